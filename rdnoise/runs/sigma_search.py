"""`--sigma-max auto` searches for the highest σ at which the single spiral survives.

The values tried are powers of √2. The spiral survives a σ if at most 1 of the study's first 8 runs is lost there.
The answer is a survived σ directly below a σ that is not survived, found in strides of 4 and then by bisection.
"""

import math
from collections.abc import Callable

import numpy as np

from ..interfaces.backend import Draw
from ..interfaces.model import Model
from ..problem.tracing import evaluate, sample_states
from ..runtime.errors import NoSpiralError
from .protocol import Protocol
from .replayable import replayable

RUNS = 8
MAX_LOST = 1
_STRIDE = 4
_MAX_STRIDES = 7


def highest_sigma(model: Model, protocol: Protocol, count_lost: Callable[[float], int]) -> float:
    """Find the highest σ that the spiral survives. `count_lost` makes `RUNS` runs at a σ, and counts the lost runs."""

    def survives(power: int) -> bool:
        return count_lost(_sigma(power)) <= MAX_LOST

    power = round(2 * math.log2(_guess(protocol)))
    upward = survives(power)
    for _ in range(_MAX_STRIDES):
        before = power
        power += _STRIDE if upward else -_STRIDE
        if survives(power) != upward:
            break
    else:
        verdict = "survives even" if upward else "is lost even at"
        raise NoSpiralError(
            f"the spiral {verdict} σ = {_sigma(power):g}. Give the levels with --sigma-max or --sigma.",
            None if upward else replayable(model, protocol, Draw(_sigma(power))),
        )
    low, high = sorted((before, power))
    while high - low > 1:
        middle = (low + high) // 2
        if survives(middle):
            low = middle
        else:
            high = middle
    return _sigma(low)


def _sigma(power: int) -> float:
    """Return √2 to this power, to two digits."""
    return float(f"{2 ** (power / 2):.2g}")


def _guess(protocol: Protocol) -> float:
    """Return the σ that would move a front-sized patch by a fifth of its range in a turn, if nothing opposed it."""
    system = protocol.system
    period = protocol.spiral.period
    forcing = system.sources[0]
    process = forcing.process
    if forcing.of_channels:
        return 0.1  # a hundred channels
    if forcing.parameter is not None:
        return abs(dict(system.parameters)[forcing.parameter]) / 10 or 0.01
    strengths = np.abs(evaluate(system, forcing.coupling, sample_states(system))).mean(axis=1)
    strength = max(h / (abs(variable.span) or 1) for h, variable in zip(strengths, system.variables, strict=True))
    in_time = math.sqrt(period * (1 if process.white else min(2 * process.memory, period / 30)))
    patch = protocol.spiral.target.wavelength / 6
    in_space = 1 if process.weights is None else min(1, sum(process.weights) ** 2 / patch)
    return 0.2 / (float(strength * process.amplitude * in_time * in_space) or 1)
