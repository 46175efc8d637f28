"""This module finds the upstrokes in a cell's values over time, and what probes measure from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..interfaces.estimator import Estimate
from ..runtime.arrays import Array

RECOVERY = 0.1
"""A height is the first variable's distance above its tip level, in spans. Between beats it falls this far below 0."""


def upstrokes_in(heights: Array) -> Array:
    """Return the index of the first sample of each upstroke, in one cell's heights over time."""
    decided = np.flatnonzero((heights >= 0) | (heights < -RECOVERY))
    return decided[1:][np.diff((heights[decided] >= 0).astype(int)) > 0]


def upstroke_times(time: Array, heights: Array) -> Array:
    """Return the times at which one cell's heights rise through 0, between the samples."""
    after = upstrokes_in(heights)
    overshoot = np.nan_to_num(heights[after] / (heights[after] - heights[after - 1]))
    return np.asarray(time[after] - overshoot * (time[after] - time[after - 1]))


@dataclass(frozen=True)
class Probe:
    """A probe `at` a place has the time of its first upstroke, and its mean cycle in the run's second half, or NaN."""

    at: tuple[float, ...]
    first_upstroke: float
    cycle_length: float

    @classmethod
    def of(cls, at: Sequence[float], time: Array, heights: Array) -> "Probe":
        upstrokes = upstroke_times(time, heights)
        late = upstrokes[upstrokes >= time[np.isfinite(heights)].max(initial=0) / 2]
        cycle = np.ptp(late) / (len(late) - 1) if len(late) > 1 else math.nan
        return cls(tuple(at), float(next(iter(upstrokes), math.nan)), float(cycle))


@dataclass(frozen=True)
class ProbeEstimates:
    """These are a probe's means over the runs that have such a value. A wave `reached` it in a share of the runs."""

    at: tuple[float, ...]
    first_upstroke: Estimate
    cycle_length: Estimate
    reached: Estimate

    @classmethod
    def of(cls, at: Sequence[float], runs: Sequence[Probe]) -> "ProbeEstimates":
        first, cycle = np.reshape([(each.first_upstroke, each.cycle_length) for each in runs], (-1, 2)).T
        means = (Estimate.of_mean(each[np.isfinite(each)]) for each in (first, cycle))
        return cls(tuple(at), next(means), next(means), Estimate.of_mean(np.isfinite(first)))
