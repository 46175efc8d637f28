"""Follows one run's spiral from frame to frame, and judges its fate."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..equations.grid import Grid, depth
from ..interfaces.fate import Fate
from ..interfaces.spiral import Spiral
from ..interfaces.tracker import Frame, Sighting, Tracker
from ..runtime.arrays import Array, Window

_EDGE = 1 / 4  # of a wavelength: nearer than this, the edge steers the tip
_RUNAWAY = 3  # ranges of the noise-free spiral beyond it: Euler's method can blow up and still stay finite
_TURNS_BETWEEN_COUNTS = 3
_TURNS_TO_BREAK_UP = 2  # noise makes pairs of tips that last a moment; only those that stay are spirals
_TURNS_TO_VANISH = 1


class Observer:
    def __init__(self, tracker: Tracker, grid: Grid, start: Spiral, frames: int, per_turn: float) -> None:
        self.fate = Fate.PENDING
        self.path = np.full((3, frames), np.nan)
        """The angle, and the tip's x and y in cells, at each frame. NaN from the frame at which it was lost."""
        self.seen = self.unclear = 0
        self._tracker, self._inside, self._depth, self._per_turn = tracker, grid.inside, depth(grid), per_turn
        self._margin = _EDGE * tracker.target.wavelength
        self._last = Sighting(*start.tip)
        self.origin = start.origin
        values = start.fields[:2, grid.inside, None, None].astype(np.float32)
        low, high = values.min(axis=1), values.max(axis=1)
        self._middle, self._far = (low + high) / 2, (0.5 + _RUNAWAY) * (high - low)
        self._found_at = 0
        self._crowded_since: int | None = None
        self._plan_count(_TURNS_BETWEEN_COUNTS)

    @property
    def window(self) -> Window:
        """The part of the next frame in which the tip is looked for."""
        x, y, reach = round(self._last.x), round(self._last.y), self._tracker.reach
        return slice(max(y - reach, 0), y + reach + 1), slice(max(x - reach, 0), x + reach + 1)

    def see(self, near: Array, whole: Callable[[], Array]) -> None:
        """Take in the next frame, from its `window`. Now and then it asks for the whole."""
        self.fate = self._follow(near)
        final = self.seen == self.path.shape[1] - 1
        if not self.fate and (final or self.seen >= self._next_count or not self._last.found):
            self.fate = self._count_tips(whole(), final)
        if not self.fate:
            self.path[:, self.seen] = (self._last.angle, self._last.x + self.origin[0], self._last.y + self.origin[1])
            self.unclear += not self._last.clear
            self.seen += 1
            self.fate = Fate.KEPT if final else Fate.PENDING

    @property
    def tip(self) -> tuple[float, float]:
        """Where in the medium the tip was last seen."""
        return self._last.x, self._last.y

    def moved(self, x: int, y: int) -> None:
        """The medium has moved by these cells. The path stays absolute."""
        self.origin = self.origin[0] + x, self.origin[1] + y
        self._last = replace(self._last, x=self._last.x - x, y=self._last.y - y)

    def _follow(self, fields: Array) -> Fate:
        window = self.window
        if not np.isfinite(fields).all():
            return Fate.DIVERGED
        self._last = self._tracker.follow(
            Frame(fields, self._inside[window], window[1].start, window[0].start), self._last
        )
        if self._last.found:
            self._found_at = self.seen
        return Fate.MET_THE_EDGE if self._depth_at(self._last.x, self._last.y) < self._margin else Fate.PENDING

    def _count_tips(self, fields: Array, final: bool) -> Fate:
        runaway = (np.abs(fields[:2] - self._middle) > self._far) & self._inside
        if runaway.any() or not np.isfinite(fields).all():
            return Fate.DIVERGED
        tips = self._tracker.tips(Frame(fields, self._inside))
        if not self._last.found:
            last = self._last
            alike = [tip for tip in tips if tip.chirality == self._tracker.target.chirality]
            if alike:  # it jumped out of the tracker's reach
                tip = min(alike, key=lambda tip: math.hypot(tip.x - last.x, tip.y - last.y))
                self._last = replace(last, x=tip.x, y=tip.y)
            if (final and not alike) or self.seen - self._found_at >= _TURNS_TO_VANISH * self._per_turn:
                if self._depth_at(last.x, last.y) < 2 * self._margin:
                    return Fate.MET_THE_EDGE
                return Fate.BROKE_UP if tips else Fate.VANISHED
        if sum(self._depth_at(tip.x, tip.y) >= self._margin for tip in tips) <= 1:
            self._crowded_since = None
            self._plan_count(_TURNS_BETWEEN_COUNTS)
            return Fate.PENDING
        if self._crowded_since is None:
            self._crowded_since = self.seen
        self._plan_count(1 / 5)
        enough = 1 if final else _TURNS_TO_BREAK_UP
        return Fate.BROKE_UP if self.seen - self._crowded_since >= enough * self._per_turn else Fate.PENDING

    def _plan_count(self, turns: float) -> None:
        """Count the tips again after some turns, and in any case a turn before the end."""
        last_turn = self.path.shape[1] - 2 - self._per_turn
        self._next_count = min(self.seen + turns * self._per_turn, last_turn if self.seen < last_turn else math.inf)

    def _depth_at(self, x: float, y: float) -> float:
        return float(self._depth[round(y), round(x)])
