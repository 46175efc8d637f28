"""`--sigma-max auto`: the highest σ at which the single spiral survives.

σ is tried on a ladder whose rungs are √2 apart. A rung holds if at most 1 of the study's first 8 runs is lost.
The answer is a rung that holds below one that does not, found in strides of 4 and then by bisection.
"""

import math
from collections.abc import Callable

import numpy as np

from ..problem.tracing import evaluate, sample_states
from ..runtime.errors import NoSpiralError
from .protocol import Protocol

RUNS, MOST_LOST = 8, 1
_STRIDE, _MOST_STRIDES = 4, 7


def highest_sigma(protocol: Protocol, count_lost: Callable[[float], int]) -> float:
    """`count_lost` gives the number of the `RUNS` runs that are lost at a σ."""

    def holds(rung: int) -> bool:
        return count_lost(_sigma(rung)) <= MOST_LOST

    rung = round(2 * math.log2(_guess(protocol)))
    upward = holds(rung)
    for _ in range(_MOST_STRIDES):
        before, rung = rung, rung + (_STRIDE if upward else -_STRIDE)
        if holds(rung) != upward:
            break
    else:
        verdict = "survives even" if upward else "is lost even at"
        raise NoSpiralError(f"the spiral {verdict} σ = {_sigma(rung):g}. Give the levels with --sigma-max or --sigma.")
    low, high = sorted((before, rung))
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return _sigma(low)


def _sigma(rung: int) -> float:
    return float(f"{2 ** (rung / 2):.2g}")


def _guess(protocol: Protocol) -> float:
    """The σ that moves a front-sized patch by a fifth of its range in a turn, if nothing opposed it."""
    system, forcing, period = protocol.system, protocol.system.forcing, protocol.spiral.period
    assert forcing is not None
    process = forcing.process
    if forcing.parameter is not None:
        return abs(dict(system.parameters)[forcing.parameter]) / 10 or 0.01
    strengths = np.abs(evaluate(system, forcing.coupling, sample_states(system))).mean(axis=1)
    strength = max(h / (abs(variable.span) or 1) for h, variable in zip(strengths, system.variables, strict=True))
    in_time = math.sqrt(period * (1 if process.white else min(2 * process.memory, period / 30)))
    patch = protocol.spiral.target.wavelength / 6
    in_space = 1 if process.weights is None else min(1, sum(process.weights) ** 2 / patch)
    return 0.2 / (float(strength * process.amplitude * in_time * in_space) or 1)
