"""Find where a track's start-up transient ends, where its rhythm breaks, and whether its speed still changes.

A new spiral has not yet reached its speed, so the start is left out: at least two turns and at most half of them.
Within those bounds, the measurement begins where the remaining turns give their mean period nearly most precisely. A
track of under 8 turns gives up a quarter. `--skip TIME` sets the start instead, and the estimator then takes all the
rest.

The error comes from the spread between blocks of whole turns. It is widened by Student's t, so that two errors make a
95% interval. That suits a phase that wanders, and overstates the error where there is only the tip's jitter.

A turn stands out if it is off by over 1%, and by ten times the usual deviation, or more where the turns are few. Frames
that are dropped in most turns, with no clock to show it, cannot be told from a faster spiral.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from rdnoise import Array, Tracks

TRUSTED_TURNS = 3
"""An error bar needs at least this many turns."""

_MIN_TURNS_SKIPPED = 2
_SHORT_TRACK_TURNS = 8
_MIN_TURNS_FOR_TREND = 6
_OUTLIER_SPREADS = 10  # in median deviations
_FEW_TURNS = 12  # below which that deviation is so rough that a turn must stand out much further
_OUTLIER_SHARE = 0.01  # of the usual period
_TURNS_IN_A_BREAK = 3
_HARMLESS_BIAS = 0.001
_NEGLIGIBLE_ERROR = 1e-5  # relative to the period: a later start need not give a smaller error


def settled_from(time: Array, angle: Array) -> float:
    """Return the time from which the remaining turns give their mean period most precisely.

    The time follows the marginal standard error rule, and skips at least two turns and at most half of the turns.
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
    """Return the relative change of speed from the first turn to the last, or 0 if scatter could explain the change."""
    periods = np.diff(_turn_ends(time, angle))
    if len(periods) < _MIN_TURNS_FOR_TREND:
        return 0.0
    (slope, _), covariance = np.polyfit(np.arange(len(periods)), periods, 1, cov=True)
    is_significant = slope**2 > 5**2 * covariance[0, 0]
    return float(-slope * len(periods) / periods.mean()) if is_significant else 0.0


def broken_spans(time: Array, angle: Array, blur: float) -> list[tuple[float, float]]:
    """Return the spans of the turns whose periods are outliers, if those turns bias the mean.

    A track whose frames mix moments `blur` turns apart spreads a break over the neighbouring turns too.
    """
    ends = _turn_ends(time, angle)
    periods = np.diff(ends)
    if len(periods) < _MIN_TURNS_FOR_TREND:
        return []
    # The usual turn is the middle of the half that lie closest together, which holds even if most turns are touched.
    ordered, half = np.sort(periods), len(periods) // 2
    first = int(np.argmin(ordered[half:] - ordered[: len(periods) - half]))
    usual, spread = np.median(ordered[first : first + half + 1]), (ordered[first + half] - ordered[first]) / 2
    deviations = np.abs(periods - usual)
    spreads = _OUTLIER_SPREADS * (1 + (_FEW_TURNS / len(periods)) ** 2)
    is_outlier = deviations > max(spreads * spread, _OUTLIER_SHARE * usual)
    if blur:
        is_outlier = ndimage.binary_dilation(is_outlier, mask=deviations > 2 * spread)
    is_outlier &= ~np.logical_and.accumulate(is_outlier)  # the first turns are the start's transient
    if (~is_outlier).sum() < TRUSTED_TURNS or abs(periods.mean() / periods[~is_outlier].mean() - 1) < _HARMLESS_BIAS:
        return []
    edges = np.flatnonzero(np.diff(np.r_[False, is_outlier, False])).reshape(-1, 2)
    # A longer stretch of outliers, or a stretch that may go on past the end, is the spiral's own change of speed.
    longest = np.where(edges[:, 1] < len(periods), _TURNS_IN_A_BREAK, 1) + (2 if blur else 0)
    if (np.ptp(edges, axis=1) > longest).any():
        return []
    return [(float(start), float(stop)) for start, stop in ends[edges]]


def without_spans(tracks: Tracks, spans: list[tuple[float, float]]) -> Tracks:
    """Return the track with the `spans` cut out, and its angle and its time closed up."""
    time = tracks.time
    is_kept = ~np.any([(time[1:] > start) & (time[:-1] < stop) for start, stop in spans], axis=0)
    angle = tracks.angle[:, :1] + np.pad(np.diff(tracks.angle)[:, is_kept].cumsum(axis=1), ((0, 0), (1, 0)))
    frames = np.r_[True, is_kept]
    tip_x, tip_y = tracks.tip_x[:, frames], tracks.tip_y[:, frames]
    return replace(tracks, time=time[: frames.sum()], angle=angle, tip_x=tip_x, tip_y=tip_y)


def longest_unbroken(whole: Tracks, spans: list[tuple[float, float]], start: float) -> tuple[float, Tracks]:
    """Convert a `start` on the track without `spans` to the `whole` track's time, and add the longest later stretch."""
    for begin, end in spans:
        start += (end - begin) * (begin <= start)
    begin, end = max(np.reshape([start, *np.ravel(spans).clip(start), whole.time[-1]], (-1, 2)), key=np.ptp)
    return start, whole.frames(slice(whole.time.searchsorted(begin), whole.time.searchsorted(end, "right")))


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
