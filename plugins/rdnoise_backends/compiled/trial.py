"""A kernel must pass a comparison with NumPy, once in each process, before it steps a run."""

import threading
from collections.abc import Sequence

import rdnoise as rd

from ..agreement import agrees_with_numpy, trial_part
from .runs.stepper import RunStepper
from .stepper import CellStepper

_Kind = type[CellStepper] | type[RunStepper]

_LOCK = threading.Lock()

_from_the_cache: dict[tuple[str, str], bool] = {}
"""This records whether the cached kernel passed, for each source and precision that has been tried."""


def tried_stepper(kind: _Kind, system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> rd.Stepper:
    """Return a stepper whose kernel agrees with NumPy. A cached kernel that fails is compiled anew."""
    stepper = kind(system, draws, dtype)
    key = stepper.source, dtype
    with _LOCK:
        if key not in _from_the_cache:
            passed = _passes(kind, system, draws[0], dtype, cached=True)
            if not passed and not _passes(kind, system, draws[0], dtype, cached=False):
                raise rd.RdnoiseError(
                    "the compiled kernel gives other fields than NumPy does. Unset any NUMBA_ variables, or use "
                    "--dtype float64 or --backend numpy."
                )
            _from_the_cache[key] = passed
    return stepper if _from_the_cache[key] else kind(system, draws, dtype, cached=False)


def _passes(kind: _Kind, system: rd.System, draw: rd.Draw, dtype: str, cached: bool) -> bool:
    system = trial_part(system)
    return agrees_with_numpy(kind(system, [draw], dtype, cached), system, draw, dtype)
