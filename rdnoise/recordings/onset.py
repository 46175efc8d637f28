"""Finds where a track's start-up transient ends, and whether its speed still changes."""

import math

import numpy as np

from ..runtime.arrays import Array

TRUSTED_TURNS = 3
"""The fewest turns that give an error bar."""

_MIN_TURNS_SKIPPED = 2
_SHORT_TRACK_TURNS = 8
_MIN_TURNS_FOR_TREND = 6
_ODD_TURN_SPREADS = 15  # in median deviations, which are rough when the turns are few
_ODD_TURN_SHARE = 0.04  # of the usual period
_NEGLIGIBLE_ERROR = 1e-5  # relative to the period: a later start need not improve on it


def settled_from(time: Array, angle: Array) -> float:
    """Return the time from which the remaining turns give their mean period most precisely.

    This is the marginal standard error rule. It skips at least two turns, and at most half of them.
    """
    ends = _turn_ends(time, angle)
    periods = np.diff(ends)
    if len(periods) < _SHORT_TRACK_TURNS:
        return _start_of_short_track(time, angle)
    squared_errors = _squared_errors_of_tails(periods)[_MIN_TURNS_SKIPPED : len(periods) // 2 + 1]
    # Only a clear gain moves the start: following every chance dip would make the error bar too small.
    good_enough = squared_errors <= 2 * squared_errors.min() + (_NEGLIGIBLE_ERROR * periods.mean()) ** 2
    return float(ends[_MIN_TURNS_SKIPPED + np.argmax(good_enough)])


def trend(time: Array, angle: Array) -> float:
    """Return the relative change of speed from the first turn to the last, or 0 if the scatter could explain it."""
    periods = np.diff(_turn_ends(time, angle))
    if len(periods) < _MIN_TURNS_FOR_TREND:
        return 0.0
    (slope, _), covariance = np.polyfit(np.arange(len(periods)), periods, 1, cov=True)
    is_significant = slope**2 > 5**2 * covariance[0, 0]
    return float(-slope * len(periods) / periods.mean()) if is_significant else 0.0


def odd_turn(time: Array, angle: Array, min_bias: float) -> tuple[float, float] | None:
    """Return the time of a turn that stands out and the usual period, if the mean is off that by the share given."""
    ends = _turn_ends(time, angle)
    periods = np.diff(ends)
    if len(periods) < _MIN_TURNS_FOR_TREND:
        return None
    usual = float(np.median(periods))
    deviations = np.abs(periods - usual)
    odd = int(deviations.argmax())
    stands_out = deviations[odd] > max(_ODD_TURN_SPREADS * np.median(deviations), _ODD_TURN_SHARE * usual)
    if not stands_out or abs(periods.mean() / usual - 1) < min_bias:
        return None
    return float(ends[odd : odd + 2].mean()), usual


def _turn_ends(time: Array, angle: Array) -> Array:
    """Return the times at which the angle first reaches each whole turn."""
    turns = np.maximum.accumulate(angle - angle[0]) / (2 * math.pi)
    return np.asarray(np.interp(np.arange(math.floor(turns[-1]) + 1), turns, time))


def _start_of_short_track(time: Array, angle: Array) -> float:
    """Return the end of the first quarter, or an earlier time if that leaves enough turns for an error bar."""
    quarter = time[len(time) // 4]
    latest = time[-1] - (TRUSTED_TURNS + 0.15) * 2 * math.pi * np.ptp(time) / np.ptp(angle)
    return float(min(quarter, latest) if latest >= time[0] else quarter)


def _squared_errors_of_tails(values: Array) -> Array:
    """Return the squared standard error of the mean of `values[k:]` for each k."""
    backwards = values[::-1] - values[-1]  # the shift keeps the variance from cancelling
    counts = np.arange(1, len(values) + 1)
    variances = np.cumsum(backwards**2) / counts - (np.cumsum(backwards) / counts) ** 2
    return np.asarray(variances / counts)[::-1]
