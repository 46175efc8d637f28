"""Where a track's start-up transient ends."""

import math

import numpy as np

from ..runtime.arrays import Array

TRUSTED_TURNS = 3
"""The fewest that give an error bar."""

_ALWAYS = 2  # turns
_FINE = 1e-5  # a relative error that no cut needs to improve on


def turn_ends(time: Array, angle: Array) -> Array:
    """The times at which the angle first reaches each whole turn."""
    turns = np.maximum.accumulate(angle - angle[0]) / (2 * math.pi)
    return np.asarray(np.interp(np.arange(math.floor(turns[-1]) + 1), turns, time))


def settled_from(time: Array, angle: Array) -> float:
    """After two turns at least and half of all at most: where the turns that remain pin their mean period best.

    This is the marginal standard error rule.
    A short track gives up its first quarter, or less if that saves its error bar.
    """
    ends = turn_ends(time, angle)
    periods = np.diff(ends)[::-1]
    if len(periods) < 4 * _ALWAYS:
        quarter, latest = (
            time[len(time) // 4],
            time[-1] - (TRUSTED_TURNS + 0.15) * 2 * math.pi * np.ptp(time) / np.ptp(angle),
        )
        return float(min(quarter, latest) if latest >= time[0] else quarter)
    kept = np.arange(1, len(periods) + 1)
    periods = periods - periods[0]
    variance = (np.cumsum(periods**2) / kept - (np.cumsum(periods) / kept) ** 2)[::-1]
    merit = (variance / kept[::-1])[_ALWAYS : len(periods) // 2 + 1]
    # Only a clear gain moves the cut: following every chance dip would make the error bar too small.
    return float(ends[_ALWAYS + np.argmax(merit <= 2 * merit.min() + (_FINE * np.diff(ends).mean()) ** 2)])


def trend(time: Array, angle: Array) -> float:
    """The relative change of speed from the first turn to the last, or 0 if the scatter could explain it."""
    periods = np.diff(turn_ends(time, angle))
    if len(periods) < 6:
        return 0.0
    (slope, _), covariance = np.polyfit(np.arange(len(periods)), periods, 1, cov=True)
    return float(-slope * len(periods) / periods.mean()) if slope**2 > 25 * covariance[0, 0] else 0.0
