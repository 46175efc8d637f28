"""This module follows every spiral in one run, from its birth to its end."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...equations.tissue import Tissue
from ...interfaces.spiral import Spiral
from ...interfaces.tracker import Frame, Tip, Tracker
from ...runtime.arrays import Array
from .ring_angle import RingAngle
from .tip_finder import RIPPLE, TipFinder, distance

_STEP = 1 / 3
_JUMP = 3 / 4
"""A tip may move the first number of wavelengths between frames, and the second while a pulse or a block hides it."""

_TURNS_HIDDEN = 1
"""A tip that has not been seen for this many turns has ended."""

_TURNS_TO_COUNT = 1
"""A tip that lasts fewer turns is a ripple, or the passing end of a wave."""

_FEW = 2
_TURNS_BETWEEN_COUNTS = 1 / 2
"""Beside so few spirals, the whole medium is searched only this often. So a birth may be dated that much too late."""


@dataclass
class Life:
    """A life holds one spiral's `tips` and `angles`, by the frames in which they were found."""

    tips: dict[int, Tip]
    angles: dict[int, float] = field(default_factory=dict)
    ring: RingAngle | None = None

    holes: dict[int, int] = field(default_factory=dict)
    """The tip touched these holes of the medium, in these frames."""

    @property
    def first(self) -> int:
        return next(iter(self.tips))

    @property
    def last(self) -> int:
        return next(reversed(self.tips))

    @property
    def tip(self) -> Tip:
        return self.tips[self.last]


class Census:
    """A census links the tips of successive frames into the lives of spirals."""

    def __init__(self, tracker: type[Tracker], tissue: Tissue, start: Spiral, frames_per_turn: float) -> None:
        self.finder = TipFinder(tracker, tissue, start)
        self.frames_per_turn = frames_per_turn
        self.frame = -1
        self._start = start
        self._counted_in = -math.inf
        self._alive: list[Life] = []
        self._ended: list[Life] = []

    @property
    def lives(self) -> list[Life]:
        """Return the spirals so far in the order of their births. The start's own come first, the nearest foremost."""
        spirals = [each for each in (*self._ended, *self._alive) if self._counts(each)]
        return sorted(spirals, key=lambda each: (each.first, math.dist(self._start.tip, _place(each.tips[each.first]))))

    @property
    def present_tips(self) -> list[Tip]:
        return [each.tip for each in self._alive if each.last == self.frame and self._counts(each)]

    @property
    def has_a_young_tip(self) -> bool:
        """Return whether a tip is present that has lasted half as long as a spiral must, as in fibrillation."""
        age = _TURNS_TO_COUNT * self.frames_per_turn / 2
        return any(each.last == self.frame >= each.first + age for each in self._alive)

    def has_ended(self, life: Life) -> bool:
        """Return whether a spiral is gone. One that was seen within half a turn may only be hidden."""
        return self.frame - life.last > self.frames_per_turn * _TURNS_HIDDEN / 2

    def _counts(self, life: Life) -> bool:
        is_of_the_start = life.first == 0 and self._start.count > 0
        return is_of_the_start or life.last - life.first >= _TURNS_TO_COUNT * self.frames_per_turn

    def see(self, frame: int, fields: Array) -> None:
        self.frame = frame
        fields = self._start.marking(fields)
        if not self._follow_closely(fields):
            self._counted_in = frame
            tips = self.finder.without_pairs(self.finder.net_tips(self._part(fields)), RIPPLE)
            self._alive += [Life({frame: tip}) for tip in self._not_linked(tips)]
        alive = []
        for life in self._alive:
            if life.last == frame and (hole := self.finder.hole_at(life.tip)):
                life.holes[frame] = hole
            if frame - life.last <= _TURNS_HIDDEN * self.frames_per_turn:
                self._turn(life, fields)
                alive.append(life)
            elif self._counts(life):
                life.ring = None
                self._ended.append(life)
        self._alive = alive

    def _part(self, fields: Array, x: float = 0, y: float = 0, reach: float = 1e9) -> Frame:
        """Return the part of a frame within `reach` of a place."""
        top, left = max(int(y - reach), 0), max(int(x - reach), 0)
        window = np.s_[top : int(y + reach) + 2, left : int(x + reach) + 2]
        return Frame(fields[:, *window], self.finder.outline[window], left, top)

    def _follow_closely(self, fields: Array) -> bool:
        """Find a few steady spirals near their last places, or return False if the whole medium must be searched."""
        is_due = self.frame - self._counted_in >= _TURNS_BETWEEN_COUNTS * self.frames_per_turn
        are_steady = all(each.last == self.frame - 1 and self._counts(each) for each in self._alive)
        if is_due or not (self.finder.is_plain and are_steady and len(self._alive) <= _FEW):
            return False
        reach = _STEP * self._start.target.wavelength
        near = [self.finder.net_tips(self._part(fields, *_place(each.tip), 1.5 * reach)) for each in self._alive]
        for life, tips in zip(self._alive, near, strict=True):
            if len(tips) != 1 or tips[0].chirality != life.tip.chirality or distance(tips[0], life.tip) > reach:
                return False
        for life, (tip,) in zip(self._alive, near, strict=True):
            life.tips[self.frame] = tip
        return True

    def _not_linked(self, tips: list[Tip]) -> list[Tip]:
        """Give each spiral the nearest tip of its sense, the oldest spiral first, and return the other tips."""
        wavelength, left = self._start.target.wavelength, list(tips)
        # A spiral that is hidden must not take the tip of one that was seen a moment ago.
        for life in sorted(self._alive, key=lambda each: (not self._counts(each), -each.last)):
            hole, last = life.holes.get(life.last), _place(life.tip)
            reach = wavelength * (_STEP if life.last == self.frame - 1 else _JUMP)
            distances = {
                index: 0 if hole and self.finder.hole_at(tip) == hole else math.dist(last, _place(tip))
                for index, tip in enumerate(left)
                if tip.chirality == life.tip.chirality
            }
            if min(distances.values(), default=math.inf) <= reach:
                life.tips[self.frame] = left.pop(min(distances, key=distances.__getitem__))
        return left

    def _turn(self, life: Life, fields: Array) -> None:
        if life.ring is None and self._counts(life):
            life.ring = RingAngle(self.finder.cells, self._start.target, _place(life.tip), self.frames_per_turn)
        if life.ring:
            life.ring.see(self._part(fields, *life.ring.box), _place(life.tip))
            life.angles[self.frame] = life.ring.angle

    def anchored_until(self, life: Life) -> int | None:
        """Return the last frame of a spiral's first stay at one hole for a whole turn, or None if it had none."""
        hole = since = until = 0
        for frame, at in life.holes.items():
            if at != hole or frame - until > self.frames_per_turn / 2:
                if hole and self._turns(life, since, until) >= 1:
                    return until
                hole, since = at, frame
            until = frame
        return until if hole and self._turns(life, since, until) >= 1 else None

    def is_anchored(self, life: Life) -> bool:
        """Return whether a spiral has turned about one hole for its last whole turn."""
        recent = [frame for frame in life.tips if self._turns(life, frame, life.last) <= 1]
        holes = [life.holes.get(frame, 0) for frame in recent]
        has_turned = self._turns(life, life.first, life.last) >= 1
        return has_turned and not self.has_ended(life) and holes.count(max(holes)) > 0.8 * len(holes) and max(holes) > 0

    def _turns(self, life: Life, first: int, last: int) -> float:
        return (life.angles.get(last, 0) - life.angles.get(first, 0)) / (2 * np.pi)


def _place(tip: Tip) -> tuple[float, float]:
    return tip.x, tip.y
