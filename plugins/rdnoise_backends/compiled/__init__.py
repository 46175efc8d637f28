"""The `numba` backend: a SIMD kernel, generated from the system and compiled once.

`kernel` is the template of a step, `printer` fills it in, `loader` compiles and caches it, and `stepper`
calls it with the noise from `feeds`. `lanes`, `elementary` and `gaussians` are the vector arithmetic that it is
written in. `trial` compares it with NumPy before its first use.
"""

from __future__ import annotations

from collections.abc import Sequence

import rdnoise as rd

from ..built_in import BuiltInBackend


class Numba(BuiltInBackend):
    """A vectorised kernel for the CPU, generated from the model."""

    name = "numba"
    priority = 10

    @classmethod
    def unavailable(cls) -> str | None:
        try:
            import numba
        except ImportError as error:
            return f"numba does not load ({error}). Run `pip install --upgrade numba`."
        return "NUMBA_DISABLE_JIT is set. Unset it." if numba.config.DISABLE_JIT else None

    def stepper(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> rd.Stepper:
        from .trial import tried_stepper

        return tried_stepper(system, draws, dtype)
