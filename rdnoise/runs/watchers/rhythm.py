"""This module tells whether a train of pulses has taken over the tissue's rhythm from a spiral."""

from collections.abc import Sequence

import numpy as np

from ...analysis.probes import upstroke_times
from ...equations.grid import Grid
from ...equations.timed.stimulus import Stimulus
from ...interfaces.tracker import Target, Tip
from ...runtime.arrays import Array, Mask

TURNS_FOR_A_SPEED = 4
"""A speed is measured only if the run goes on for this many turns after the last pulse."""

_POINTS_ACROSS = 12

_LOCKED = 0.01
"""A point follows a train if its mean cycle is within this share of the train's period, or of a multiple."""

_SLOWEST_RESPONSE = 3
_MIN_BEATS = 3

_LAST_PULSES = 6
"""A train may take over late, so its last pulses are also judged by themselves."""


def has_time_for_a_speed(calm_from: float, duration: float, turn: float) -> bool:
    """Return whether a run goes on for long enough after its last pulse, if it has one."""
    return not calm_from or duration - calm_from >= TURNS_FOR_A_SPEED * turn


class PacingCheck:
    """This class samples the first variable at a lattice of points, in the frames of one run."""

    def __init__(
        self, grid: Grid, stimuli: Sequence[Stimulus], cells: Mask, target: Target, time: Array, turn: float
    ) -> None:
        self._turn = turn
        lattice = grid.lattice(_POINTS_ACROSS)
        self._rows, self._columns = (each[cells[lattice]] for each in lattice)
        self._trains = [each.pulses for each in stimuli if each.pulses.every and each.pulses.count != 1]
        self._target = target
        self._time = time
        self._heights = np.full((len(time) if self._trains else 0, len(self._rows)), np.nan, np.float32)

    def see(self, frame: int, fields: Array) -> None:
        if self._trains:
            values = fields[0, self._rows, self._columns]
            self._heights[frame] = (values - self._target.levels[0]) / self._target.spans[0]

    def is_paced(self, start: float, stop: float, tip: Tip) -> bool:
        """Return whether most points follow a train between two times, in all or within a wavelength of the tip."""
        near = np.hypot(self._columns - tip.x, self._rows - tip.y) <= self._target.wavelength
        for train in self._trains:
            assert train.every
            first, end = max(start, train.at), min(stop, train.at + train.every * (train.count or np.inf))
            for since in {first, max(first, end - _LAST_PULSES * train.every)}:
                during = (self._time >= since) & (self._time <= end)
                beats = [upstroke_times(self._time[during], heights) for heights in self._heights[during].T]
                locked = np.array([_follows(each, train.every, self._turn, self._time[1]) for each in beats])
                if 2 * locked.sum() > len(locked) or 2 * locked[near].sum() > near.sum():
                    return True
        return False


def _follows(beats: Array, period: float, turn: float, interval: float) -> bool:
    """Return whether a point's beats follow a train, and differ from the spiral's own `turn`.

    Frames `interval` apart time each beat only to a part of that.
    """
    if len(beats) < _MIN_BEATS:
        return False
    cycle = np.ptp(beats) / (len(beats) - 1)
    pulses, error = round(cycle / period), _LOCKED + interval / 2 / np.ptp(beats)
    return 1 <= pulses <= _SLOWEST_RESPONSE and bool(abs(cycle / period / pulses - 1) < error < abs(cycle / turn - 1))
