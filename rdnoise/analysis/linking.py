"""Links the tips of successive frames into paths, and picks the one to measure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..runtime.arrays import Array

_YOUNG = 8  # frames: a path shorter than this bridges no distance in a gap, and yields a disputed tip
_WORTH_NAMING = 0.1  # of the longest path


@dataclass(frozen=True)
class TipPath:
    """`place` is x + iy."""

    time: Array
    place: Array

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def middle(self) -> complex:
        return complex(np.median(self.place.real), np.median(self.place.imag))

    def between(self, start: float, stop: float = math.inf) -> "TipPath":
        chosen = (self.time >= start) & (self.time <= stop)
        return TipPath(self.time[chosen], self.place[chosen])

    def at(self, time: Array) -> Array:
        return np.asarray(np.interp(time, self.time, self.place))


class Linker:
    """A tip continues a path if it is within `stride` of its end, and a little more after a gap of up to `patience`."""

    def __init__(self, stride: float, interval: float, patience: float) -> None:
        self._stride, self._interval, self._patience = stride, interval, patience
        self._open: list[list[tuple[float, complex]]] = []
        self._closed: list[TipPath] = []
        self._longest = 0

    def add(self, time: float, tips: Sequence[complex]) -> None:
        self._close(before=time - self._patience)
        free = set(range(len(tips)))
        if self._open and free:
            gaps = np.array([(time - path[-1][0]) / self._interval for path in self._open])
            ends = np.array([path[-1][1] for path in self._open])
            young = np.array([len(path) < _YOUNG for path in self._open])
            reach = self._stride * np.sqrt(gaps.clip(1, np.where(young, 1, 100)))
            cost = np.abs(np.asarray(tips) - ends[:, None]) / reach[:, None]
            doubt = 0.25 * (gaps > 1.5) + 0.25 * young
            for row, column in zip(*linear_sum_assignment(np.where(cost <= 1, cost + doubt[:, None], 2)), strict=True):
                if cost[row, column] <= 1:
                    self._open[row].append((time, tips[column]))
                    free.remove(column)
        self._open += [[(time, tips[index])] for index in sorted(free)]

    def paths(self) -> list[TipPath]:
        self._close(before=math.inf)
        return self._closed

    def _close(self, before: float) -> None:
        for path in self._open:
            self._longest = max(self._longest, len(path))
            if path[-1][0] < before and len(path) >= _WORTH_NAMING * self._longest:
                self._closed.append(TipPath(*map(np.array, zip(*path, strict=True))))
        self._open = [path for path in self._open if path[-1][0] >= before]


def choose(paths: Sequence[TipPath], near: complex | None) -> tuple[int, int]:
    """The index of the longest path, or of the one `near` a point, and how many there were to choose from."""
    lengths = np.array([len(path.time) for path in paths])
    lasting = np.flatnonzero(lengths >= _WORTH_NAMING * lengths.max()).tolist()
    if near is None:
        return int(lengths.argmax()), len(lasting)
    return min(lasting, key=lambda index: np.median(np.abs(paths[index].place - near))), len(lasting)
