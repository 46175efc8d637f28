"""Fit the speeds of several recordings against their own wandering, and follow that line to no wandering.

The wandering has an error of its own, which flattens the line. The speed shares part of that error, since a recording
that by chance wanders more is also slowed more. In simulations, the slope among recordings of one σ is 0.3 to 0.85 of
the true slope. So the fit takes the middle of that range, and its interval holds both ends. For the same reason, the
windows of one recording give no ω0.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from rdnoise import Array, Estimate

from ..intercepts import student_factor

MIN_RECORDINGS = 5

_SHARED, _SHARED_RANGE = 0.6, 0.35

_BEND = 0.2
"""Under strong noise the slope changes by about this share, which the interval allows for."""

_BY_CHANCE = 0.001
"""The wanderings must differ so much that their errors would give as great a variance only this seldom."""

_POWER, _FLOOR = 1.5, 0.1
"""The variance about the line grows as this power of the wandering. A share of the mean stands for all other errors."""


class GaugeLine(NamedTuple):
    """A line has the `slope` K, and meets no wandering at `omega0`. Its error times 1.96 reaches the `interval`."""

    omega0: Estimate = Estimate()
    interval: tuple[float, float] = (math.nan, math.nan)
    slope: Estimate = Estimate()


def fit_line(omega: Array, wandering: Array, errors: Array, turns: Array) -> GaugeLine | None:
    """Return the line through speeds and wanderings with these `errors`, or None if the wanderings are too alike."""
    weights = turns / (wandering.clip(0) + _FLOOR * np.abs(wandering).mean()) ** _POWER
    points, count = np.array([omega, wandering, errors, weights]), len(omega)
    omega0, slope, chance = _fit(points, _SHARED)
    if not chance * chdtri(count - 1, _BY_CHANCE) < count - 1:
        return None
    without_one = np.array([_fit(np.delete(points, index, axis=1), _SHARED)[:2] for index in range(count)])
    scatter = np.sqrt((count - 1) * without_one.var(axis=0)) * student_factor(count - 2)
    unshared = np.subtract(_fit(points, _SHARED - _SHARED_RANGE)[:2], (omega0, slope))
    bend = _BEND * slope * np.array([np.average(wandering, weights=weights), 1])
    reach = np.linalg.norm([scatter, unshared, bend], axis=0)
    omega0_error, slope_error = (reach / student_factor()).tolist()
    interval = omega0 - float(reach[0]), omega0 + float(reach[0])
    return GaugeLine(Estimate(omega0, omega0_error), interval, Estimate(slope, slope_error))


def _fit(points: Array, shared: float) -> tuple[float, float, float]:
    """Return ω0, the slope, and the share of the wanderings' variance that their errors explain."""
    omega, wandering, errors, weights = points
    (variance, covariance), _ = np.cov(wandering, omega, aweights=weights)
    if not variance > 0:
        return math.nan, math.nan, math.nan
    chance = np.average(errors**2, weights=weights) / variance
    slope = covariance / variance / (1 - (1 - shared) * min(chance, 1))
    return float(np.average(omega - slope * wandering, weights=weights)), float(slope), float(chance)
