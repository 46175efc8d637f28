"""The comparison with NumPy that a kernel must pass, once in each process, before it steps a run."""

import threading
from collections.abc import Sequence

import numpy as np

import rdnoise as rd

from ..reference import NumPyStepper
from .stepper import CellStepper, RunStepper

_Kind = type[CellStepper] | type[RunStepper]

_TOLERANCE = 1e-2
"""As a share of the largest change. It lies far above rounding, and far below what a wrong kernel gives."""

_MIN_AGREEING = 0.999
"""The share of the cells that must agree. In a few, rounding may tip a comparison the other way."""

_LOCK = threading.Lock()

_from_the_cache: dict[tuple[str, str], bool] = {}
"""For each source and precision that has been tried, whether the kernel in the cache passed."""


def tried_stepper(kind: _Kind, system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> rd.Stepper:
    """A stepper whose kernel has passed. One from the cache that fails is compiled anew."""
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
    """Whether one step changes fields between rest and excitation as NumPy's does. One cannot amplify rounding."""
    rest, span = np.array([(variable.rest, variable.span) for variable in system.variables]).T[..., None, None]
    inside = system.tissue(draw.seed, draw.run).inside
    start = (rest + span * np.random.default_rng(0).random((len(rest), *inside.shape))).astype(dtype) * inside
    steppers = kind(system, [draw], dtype, cached), *(NumPyStepper(system, [draw], each) for each in (dtype, "float64"))
    for stepper in steppers:
        stepper.write(0, start)
        stepper.advance(1)
    comparable = np.isfinite(steppers[1].read(0)).all(axis=0)
    before, found, expected, exact = (fields[:, comparable] for fields in (start, *(each.read(0) for each in steppers)))
    with np.errstate(all="ignore"):  # a very strong noise overflows
        change = np.abs(expected - before).max(axis=1, keepdims=True, initial=0)
        # Near a balance of large currents, a change is mostly rounding.
        rounding = np.abs(expected - exact).max(axis=1, keepdims=True, initial=0)
        allowed = _TOLERANCE * change + 16 * rounding + 16 * np.finfo(dtype).eps * np.abs(before)
        agreeing = (np.abs(found - expected) <= allowed).all(axis=0)
    return bool(agreeing.sum() >= _MIN_AGREEING * agreeing.size)
