"""The `numba` backend generates a SIMD kernel from the system, and compiles the kernel once.

`kernel` is the template, `printer` fills it in, `loader` compiles and caches it, `trial` compares it with NumPy before
its first use, and `stepper` calls it with the noise from `feeds`, in the threads of `pipeline`. `lanes`, `elementary`,
`gaussians` and `eight_points` are the vector arithmetic. `runs` has a second template and its stepper, for a batch.
"""

from __future__ import annotations

from collections.abc import Sequence

import rdnoise as rd

from ..built_in import BuiltInBackend

_MIN_FILL = 0.625
"""Runs must fill this share of a vector's lanes for stepping them side by side to be faster."""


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
        from .runs.stepper import RunStepper
        from .stepper import CellStepper
        from .trial import tried_stepper

        lanes = self.batch(system)
        fills_the_lanes = lanes > 1 and _MIN_FILL * lanes <= len(draws) <= lanes
        return tried_stepper(RunStepper if fills_the_lanes else CellStepper, system, draws, dtype)

    def batch(self, system: rd.System) -> int:
        from .lanes import WIDTH
        from .runs.stepper import suits_lanes

        return WIDTH if suits_lanes(system) else 1
