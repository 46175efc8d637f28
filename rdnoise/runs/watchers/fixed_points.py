"""The upstrokes at a few fixed points give a spiral's period without its tip."""

import math

import numpy as np

from ...analysis.probes import upstrokes_in
from ...equations.system import System
from ...runtime.arrays import Array
from ..frames import Batch, Watcher

_POINTS = 8
_RADIUS = 0.7  # as a share of the medium's


class FixedPoints(Watcher):
    """This watcher counts the upstrokes of the first variable on a ring about the medium's centre."""

    def __init__(self, system: System) -> None:
        angles = 2 * np.pi * (np.arange(_POINTS) + 0.25) / _POINTS
        ring = np.array(system.grid.centres)[::-1, None] * (1 + _RADIUS * np.array([np.sin(angles), np.cos(angles)]))
        self._rows, self._columns = np.rint(ring).astype(int)
        self._levels, self._spans = np.array([(v.level, v.span) for v in system.variables[:2]]).T[:, :, None]
        self._times: list[float] = []
        self._samples: list[Array] = []

    def see(self, batch: Batch) -> None:
        self.sample(batch.time, batch.fields)

    def sample(self, time: float, fields: Array) -> None:
        """Take a sample at each point."""
        self._times.append(time)
        self._samples.append(fields[:2, self._rows, self._columns])

    def intervals(self) -> list[Array]:
        """Return the times between upstrokes, at each point."""
        times = np.array(self._times)
        intervals = []
        for signal in self._signals()[:, 0].T:
            after = upstrokes_in(signal)
            overshoot = signal[after] / (signal[after] - signal[after - 1])
            intervals.append(np.diff(times[after] - overshoot * (times[after] - times[after - 1])))
        return intervals

    def rough_period(self) -> float:
        """Return the median interval, or NaN until most points have had three."""
        intervals = self.intervals()
        if np.median([len(point) for point in intervals]) < 3:
            return math.nan
        return float(np.median(np.concatenate(intervals)))

    def period(self, *, followed: bool = False) -> float:
        """Return the median over the points of their mean time for a turn, or NaN if most have no interval.

        A `followed` medium is shifted so often that a point may meet one front twice in every few turns.
        """
        points = [intervals for intervals in self.intervals() if len(intervals)]
        if 2 * len(points) <= _POINTS:
            return math.nan
        # A shift of the medium can carry a point past a wave, or back to one, so an interval need not be one turn.
        usual = float(np.median(np.concatenate(points)))
        if followed:
            points = [_rejoined(point, usual) for point in points]
        return float(np.median([point.sum() / max(1, np.rint(point / usual).sum()) for point in points]))

    def phase_turned(self) -> float:
        """Return the angle through which the first two variables went about their tip levels, with its sign."""
        signals = self._signals()
        phase = np.unwrap(np.arctan2(signals[:, 1], signals[:, 0]), axis=0)
        return float(np.median(phase[-1] - phase[0]))

    def _signals(self) -> Array:
        """Return the samples [time, variable, point], measured from the tip levels in spans."""
        return np.asarray((np.array(self._samples) - self._levels) / self._spans)


def _rejoined(intervals: Array, usual: float) -> Array:
    """Return the intervals, with any two neighbours joined whose sum is nearer one turn than two."""
    while len(intervals) > 1:
        sums = intervals[:-1] + intervals[1:]
        shortest = int(np.argmin(sums))
        if sums[shortest] >= 1.5 * usual:
            break
        intervals = np.array([*intervals[:shortest], sums[shortest], *intervals[shortest + 2 :]])
    return intervals
