"""Link the tips of successive frames into paths, and pick the path to measure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from rdnoise import Array

_MIN_ESTABLISHED_FRAMES = 8  # a shorter path reaches no further after a gap, and loses a disputed tip
_MIN_LASTING_SHARE = 0.1  # of the longest path's frames


@dataclass(frozen=True)
class TipPath:
    """A path holds the positions of one tip, as x + iy, at increasing times."""

    time: Array
    position: Array

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def median_position(self) -> complex:
        return complex(np.median(self.position.real), np.median(self.position.imag))

    @property
    def wandering(self) -> float:
        """Return the distance from the median position within which the tip stays for nine tenths of the time."""
        return float(np.quantile(np.abs(self.position - self.median_position), 0.9))

    def between(self, start: float, stop: float = math.inf) -> "TipPath":
        """Return the part of the path from the time `start` to the time `stop`, both included."""
        chosen = (self.time >= start) & (self.time <= stop)
        return TipPath(self.time[chosen], self.position[chosen])

    def at(self, time: Array) -> Array:
        """Return the positions at these times, interpolated linearly."""
        return np.asarray(np.interp(time, self.time, self.position))


class _OpenPath(NamedTuple):
    """An open path may still grow."""

    times: list[float]
    positions: list[complex]


class Linker:
    """A linker builds paths from the tips of frames that are about `interval` apart in time.

    A tip within `max_step` of a path's end continues the path, and may be a little further after a gap. A path ends
    after the time `max_gap` with no tip.
    """

    def __init__(self, max_step: float, interval: float, max_gap: float) -> None:
        self._max_step = max_step
        self._interval = interval
        self._max_gap = max_gap
        self._open: list[_OpenPath] = []
        self._closed: list[TipPath] = []
        self._longest = 0

    def add(self, time: float, tips: Sequence[complex]) -> None:
        """Add the tips of the next frame. Each tip continues a path or starts a new path."""
        self._close(before=time - self._max_gap)
        path_of_tip = self._match(time, tips)
        for index, tip in enumerate(tips):
            if index in path_of_tip:
                path = self._open[path_of_tip[index]]
                path.times.append(time)
                path.positions.append(tip)
            else:
                self._open.append(_OpenPath([time], [tip]))

    def extend(self, times: Array, tips: Array) -> None:
        """Add frames with `tips` [frame, tip], in which each column is known to be one path."""
        self.add(float(times[0]), tips[0].tolist())
        current = [path for path in self._open if path.times[-1] == times[0]]
        for column in tips.T:
            path = current.pop([path.positions[-1] for path in current].index(column[0]))
            path.times.extend(times[1:].tolist())
            path.positions.extend(column[1:].tolist())

    def paths(self) -> list[TipPath]:
        """End all paths and return them, except the paths that were far shorter than an earlier path."""
        self._close(before=math.inf)
        return self._closed

    def _match(self, time: float, tips: Sequence[complex]) -> dict[int, int]:
        """Return, by the index of each tip that continues an open path, the index of that path."""
        if not self._open or not tips:
            return {}
        frames_since = np.array([(time - path.times[-1]) / self._interval for path in self._open])
        ends = np.array([path.positions[-1] for path in self._open])
        is_new = np.array([len(path.times) < _MIN_ESTABLISHED_FRAMES for path in self._open])
        reach = self._max_step * np.sqrt(frames_since.clip(1, np.where(is_new, 1, 100)))
        distance = np.abs(np.asarray(tips) - ends[:, None]) / reach[:, None]
        within_reach = distance <= 1
        penalty = np.where(frames_since > 1.5, 0.25, 0.0) + np.where(is_new, 0.25, 0.0)
        paths, matched_tips = linear_sum_assignment(np.where(within_reach, distance + penalty[:, None], 2))
        return {tip: path for path, tip in zip(paths, matched_tips, strict=True) if within_reach[path, tip]}

    def _close(self, before: float) -> None:
        """End the paths whose last tip came before this time."""
        for path in self._open:
            self._longest = max(self._longest, len(path.times))
            if path.times[-1] < before and len(path.times) >= _MIN_LASTING_SHARE * self._longest:
                self._closed.append(TipPath(np.array(path.times), np.array(path.positions)))
        self._open = [path for path in self._open if path.times[-1] >= before]


def choose_path(paths: Sequence[TipPath], near: complex | None) -> tuple[int, int]:
    """Return the index of the longest path, or of the lasting path `near` a point, and the count of lasting paths."""
    lengths = np.array([len(path.time) for path in paths])
    lasting = np.flatnonzero(lengths >= _MIN_LASTING_SHARE * lengths.max()).tolist()
    if near is None:
        return int(lengths.argmax()), len(lasting)
    nearest = min(lasting, key=lambda index: np.median(np.abs(paths[index].position - near)))
    return nearest, len(lasting)
