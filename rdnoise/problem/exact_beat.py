"""This module follows one cell through a beat with SciPy's solver for stiff equations, which chooses its own steps."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..equations.printing import digest
from ..equations.system import System
from ..runtime.arrays import Array
from ..runtime.cache import CacheEntry
from .tracing import evaluate

_LONGEST_BEAT = 50_000
"""A beat is followed for at most so many of the model's own steps."""

_SAMPLES = 100

_MAX_CALLS = 10_000
"""A beat needs a few thousand calls of the rates, unless the solver is caught at a jump in them."""


class ExactBeat(NamedTuple):
    """A beat lasts from a jump of the first variable to its excited value until the cell has recovered."""

    stride: int

    voltages: Array
    """This is the first variable after every `stride` of the system's steps. It is empty if the solver failed."""

    states: Array
    """The cell passed through these states [variable, sample]. Most of them lie where it changed quickly."""


def exact_beat(system: System) -> ExactBeat:
    """Return the beat of a system's cell with no noise."""
    start = np.array([system.variables[0].excited, *(each.rest for each in system.variables[1:])])
    values = [(symbol.name, value) for symbol, value in system.parameters]
    key = ["beat", list(map(digest, system.reaction)), values, repr(system.variables), system.grid.dt]
    entry = CacheEntry("waves", key, made_by=[ExactBeat])
    if (saved := entry.get()) is None:
        saved = _followed(system, start)._asdict()
        entry.put(saved)
    return ExactBeat(int(saved["stride"]), saved["voltages"], saved["states"])


def _followed(system: System, start: Array) -> ExactBeat:
    from scipy.integrate import solve_ivp

    first, dt = system.variables[0], system.grid.dt

    def past_recovery(time: float, state: Array) -> float:
        return float((state[0] - first.rest) / first.span - 0.1)

    calls = itertools.count()

    def rates(time: float, states: Array) -> Array:
        if next(calls) > _MAX_CALLS:
            raise ValueError("the solver is stuck")
        return evaluate(system, system.rates, states)

    past_recovery.terminal = True  # type: ignore[attr-defined]
    try:
        with np.errstate(all="ignore"):
            beat = solve_ivp(
                rates,
                (0, _LONGEST_BEAT * dt),
                start,
                "BDF",
                events=past_recovery,
                dense_output=True,
                vectorized=True,
                rtol=1e-5,
                atol=1e-6 * np.abs(start).clip(1e-3),
            )
    except ValueError:  # or a rate is not finite
        return ExactBeat(1, np.empty(0), start[:, None])
    stride = math.ceil(beat.t[-1] / dt / _SAMPLES)
    times = stride * dt * np.arange(1, beat.t[-1] / (stride * dt)) if beat.success else []
    states = beat.y[:, :: math.ceil(len(beat.t) / _SAMPLES)]
    return ExactBeat(stride, beat.sol(times)[0] if len(times) else np.empty(0), states)
