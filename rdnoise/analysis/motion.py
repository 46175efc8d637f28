"""Names the way a tip moves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize_scalar

from ..runtime.arrays import Array

_RIGID, _REGULAR = 0.12, 0.3  # what a fit may leave, as shares of the tip's own circle


@dataclass(frozen=True)
class Motion:
    """A tip's path as a circle whose centre goes round a second circle. Frequencies are signed and angular."""

    name: str
    """rigid, meander-outward, meander-inward, drift or irregular."""

    centre: tuple[float, float]
    frequency: float
    radius: float
    slow_frequency: float = math.nan
    slow_radius: float = math.nan

    @classmethod
    def unknown(cls) -> Self:
        return cls("irregular", (math.nan, math.nan), math.nan, math.nan)

    @property
    def circles(self) -> dict[str, float]:
        return {name: float(getattr(self, name)) for name in ("frequency", "radius", "slow_frequency", "slow_radius")}


def classify(time: Array, x: Array, y: Array, frequency: float, resolution: float) -> Motion:
    """`frequency` is about that of the spiral, positive if counter-clockwise. `resolution` is the path's own error."""
    if not abs(frequency) > 0:
        return Motion.unknown()
    path, time = x + 1j * y, time - time.mean()
    finest = math.pi / np.ptp(time)

    def fit(*frequencies: float, drift: bool = False) -> tuple[float, Array]:
        terms = np.exp(1j * np.outer(time, [0, *frequencies]))
        terms = np.column_stack([terms, time]) if drift else terms
        amplitudes = np.linalg.lstsq(terms, path)[0]
        return float(np.sqrt(np.mean(np.abs(path - terms @ amplitudes) ** 2))), amplitudes

    def best(misfit: Callable[[float], float], near: float) -> float:
        return float(minimize_scalar(misfit, bounds=(near - finest, near + finest), method="bounded").x)

    fast = best(lambda trial: fit(trial)[0], frequency)
    left, (centre, circle) = fit(fast)
    if left < _RIGID * abs(circle) + resolution:
        return Motion("rigid", (centre.real, centre.imag), fast, abs(circle))

    def flower(fast: float, slow: float) -> tuple[float, Array]:
        """The modulation that moves the centre also has sidebands about the fast circle."""
        return fit(fast, slow, 2 * fast - slow, 2 * slow - fast)

    trials = [trial for trial in np.arange(finest / 2, 0.9 * abs(frequency), finest / 2) for trial in (trial, -trial)]
    slow = min(trials, key=lambda trial: fit(frequency, trial)[0])  # with sidebands, one could pass for it
    slow = best(lambda trial: fit(frequency, trial)[0], slow)
    fast = best(lambda trial: flower(trial, slow)[0], frequency)
    slow = best(lambda trial: flower(fast, trial)[0], slow)
    left, (centre, circle, orbit, *_) = flower(fast, slow)
    if left > _REGULAR * abs(circle) + resolution:
        return Motion("irregular", (path.real.mean(), path.imag.mean()), frequency, math.nan)
    if abs(slow) < finest:  # less than half of the second circle was seen
        return Motion("drift", (path.real.mean(), path.imag.mean()), fast, abs(fit(fast, 2 * fast, drift=True)[1][1]))
    name = "meander-inward" if slow * fast > 0 else "meander-outward"
    return Motion(name, (centre.real, centre.imag), fast, abs(circle), slow, abs(orbit))
