"""Follows one run's spiral in an uneven medium, or one that has not settled.

The tracker sees frames in which each hole copies the nearest tissue. A spiral that turns about a hole then has a tip in
it, and a wave that only passes one has none there, or pairs that cancel. The angle comes from `Rhythm`.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..equations.outline import distance_to_edge, nearest_of, outline, piece_near
from ..equations.tissue import Tissue
from ..interfaces.fate import Fate
from ..interfaces.spiral import Spiral
from ..interfaces.tracker import Frame, Sighting, Tip, Tracker
from ..runtime.arrays import Window
from .observer import Observer
from .rhythm import Rhythm
from .watching import SaneRange

_FAINT = 0.02
"""Tissue that conducts less than this carries no wave, and is seen as a hole."""

_TOUCH = 1 / 16
"""The distance in wavelengths, and at least a cell's diagonal, within which a tip belongs to a hole."""

_PAIR = 1 / 3
"""Two opposite tips that lie closer than so many wavelengths are a gap in a wave, and no spirals."""

_SEARCH = 1 / 3
"""How far a tip may move from one look to the next, in wavelengths."""

_ROAM = 3 / 4
"""How far a second spiral's tip may move in all. The ends of a gap in a wave travel a wavelength in each turn."""

_TURNS_TO_VANISH = 2

_TURNS_ASTRAY = 1 / 5
"""How long a tip may seem to have left its hole."""


class _Rival(NamedTuple):
    """A tip beside the one that is followed: where it was `first` seen, and `since` which frame."""

    first: Tip
    last: Tip
    since: int


class TissueObserver(Observer):
    """The watcher of one run in its own `tissue`."""

    def __init__(self, tracker: Tracker, tissue: Tissue, start: Spiral, frames: int, frames_per_turn: float) -> None:
        from scipy.ndimage import find_objects, label

        super().__init__(tracker, tissue.grid, start, frames, frames_per_turn)
        self._range = SaneRange(start, tissue.inside)
        self._wavelength = start.target.wavelength
        # A tracker's blur follows the wavelength, and would flatten the tip's path across the fibres.
        self._finder = type(tracker)(replace(start.target, wavelength=self._wavelength / tissue.medium.anisotropy))
        conductivity = tissue.medium.conductivity
        lasting = piece_near(tissue.grid.inside if conductivity is None else conductivity > _FAINT, start.tip)
        cells = piece_near(lasting & tissue.inside, start.tip)
        self._inside = outline(lasting)
        self._scars = self._inside & ~lasting
        self._distance_to_edge = np.where(self._scars, np.inf, distance_to_edge(self._inside))
        self._nearest_tissue = nearest_of(cells)[1]

        holes, _ = label(self._inside & ~cells, np.ones((3, 3)))
        distance, nearest = nearest_of(holes > 0)
        self._holes = np.where(distance <= max(1.5, _TOUCH * self._wavelength), holes[*nearest], 0)
        self._boxes = find_objects(self._holes)
        self._rhythm = Rhythm(cells, start.target, start.tip, frames_per_turn)

        self._is_uneven = not tissue.medium.even
        self._last_missed = -1  # the last frame in which the tip was out of reach
        self._rivals: list[_Rival] = []
        self._anchor = 0  # the hole at which the tip was last seen, or 0
        self._angle_on_arrival = 0.0
        self._last_at_anchor = 0

    @property
    def anchored(self) -> bool:
        return bool(self._anchor) and self._sighting.angle - self._angle_on_arrival >= 2 * math.pi

    def next_window(self) -> Window:
        x, y = self.tip
        squares = [(x, y, (_SEARCH + 1 / 4) * self._wavelength + 2), self._rhythm.box]
        corners = [(y + sign * reach, x + sign * reach) for x, y, reach in squares for sign in (-1, 1)]
        if hole := self._hole_at(self._sighting):
            rows, columns = self._boxes[hole - 1]
            corners += [(rows.start - 8, columns.start - 8), (rows.stop + 8, columns.stop + 8)]
        rows, columns = (slice(max(int(min(each)), 0), int(max(each)) + 2) for each in zip(*corners, strict=True))
        return rows, columns

    def _sight(self, frame: Frame) -> Sighting:
        last = self._sighting
        hole = self._hole_at(last)
        candidates = [
            (_distance(tip, last), tip.x, tip.y)
            for at, tips in self._tips_by_hole(frame).items()
            for tip in tips
            if tip.chirality == self._tracker.target.chirality
            and (not at or _charge(tips) * tip.chirality > 0)
            and (_distance(tip, last) <= _SEARCH * self._wavelength or at == hole != 0)
        ]
        _, x, y = min(candidates, default=(0, last.x, last.y))
        if not candidates:
            self._last_missed = self.frames_seen
        self._rhythm.see(frame, (x, y))
        sighting = Sighting(x, y, self._rhythm.angle, found=bool(candidates), clear=self._rhythm.clear)
        self._note_the_anchor(sighting)
        return sighting

    def _core(self) -> Sighting:
        """The tip's mean place in the last turn. The ends of a linear core may come near the edge, and turn back."""
        x, y, _ = self._rhythm.box
        return Sighting(*np.clip((x, y), 0, len(self._inside) - 1))

    def _search(self, tips: list[Tip], is_last: bool) -> Fate:
        """Look a little further for the tip. It may hide in a line of block, so give up only after a few turns."""
        last = self._sighting
        alike = [tip for tip in tips if tip.chirality == self._tracker.target.chirality]
        nearest = min(alike, key=lambda tip: _distance(tip, last), default=None)
        if nearest and _distance(nearest, last) <= _ROAM * self._wavelength:
            self._sighting = replace(last, x=nearest.x, y=nearest.y)
        turns_missing = (self.frames_seen - self._last_found) / self._frames_per_turn
        if turns_missing < (1 if is_last else _TURNS_TO_VANISH):
            return Fate.PENDING
        if self._from_edge(last) < self._margin:
            return Fate.MET_THE_EDGE
        return Fate.BROKE_UP if tips else Fate.VANISHED

    def _note_the_anchor(self, sighting: Sighting) -> None:
        hole = self._hole_at(sighting) if sighting.found else 0
        if hole and hole == self._anchor:
            self._last_at_anchor = self.frames_seen
        elif not self._anchor or self.frames_seen - self._last_at_anchor > _TURNS_ASTRAY * self._frames_per_turn:
            self._anchor, self._angle_on_arrival, self._last_at_anchor = hole, sighting.angle, self.frames_seen

    def _recorded(self, sighting: Sighting) -> Sighting:
        has_no_tip = self.anchored or not sighting.found or self._scars[round(sighting.y), round(sighting.x)]
        return replace(sighting, x=math.nan, y=math.nan) if has_no_tip else sighting

    def _tips(self, frame: Frame) -> list[Tip]:
        """One tip for each spiral."""
        by_hole = self._tips_by_hole(frame)
        tips = by_hole.pop(0, [])
        for group in by_hole.values():
            charge = _charge(group)
            tips += [tip for tip in group if tip.chirality * charge > 0][: abs(charge)]
        spirals: list[Tip] = []
        for tip in tips:
            opposite = {_distance(tip, each): each for each in spirals if each.chirality != tip.chirality}
            if min(opposite, default=math.inf) < _PAIR * self._wavelength:
                spirals.remove(opposite[min(opposite)])
            else:
                spirals.append(tip)
        return spirals

    def _judge_count(self, tips: list[Tip], is_last: bool) -> Fate:
        """A rotor can go on while tissue breaks its waves further out. It has broken up only if it is lost there."""
        fate = super()._judge_count(tips, is_last)
        if fate == Fate.BROKE_UP and self._is_uneven and self._last_missed < (self._several_tips_since or 0):
            self.fragmented = True
            return Fate.PENDING
        return fate

    def _several_since(self, tips: list[Tip]) -> int | None:
        """Obstacles tear gaps in the waves of a spiral that goes on as before. Only a tip that stays is another one."""
        if not self._is_uneven:
            return super()._several_since(tips)
        others = sorted(tips, key=lambda tip: _distance(tip, self._sighting))[1:]
        before, self._rivals = self._rivals, []
        for tip in others:
            same = (each for each in before if self._continues(each, tip))
            rival = min(same, key=lambda each: each.since, default=_Rival(tip, tip, self.frames_seen))
            self._rivals.append(rival._replace(last=tip))
        return min((rival.since for rival in self._rivals), default=None)

    def _continues(self, rival: _Rival, tip: Tip) -> bool:
        is_near = _distance(rival.last, tip) <= _SEARCH * self._wavelength
        has_stayed = is_near and _distance(rival.first, tip) <= _ROAM * self._wavelength
        return rival.last.chirality == tip.chirality and (
            has_stayed or self._hole_at(tip) == self._hole_at(rival.first) != 0
        )

    def _tips_by_hole(self, frame: Frame) -> dict[int, list[Tip]]:
        """The tips of the frame with its holes filled. Those that touch no hole are under 0."""
        height, width = frame.inside.shape
        rows, columns = self._nearest_tissue[:, frame.y : frame.y + height, frame.x : frame.x + width]
        sources = (rows - frame.y).clip(0, height - 1) * width + (columns - frame.x).clip(0, width - 1)
        by_hole: dict[int, list[Tip]] = {}
        for tip in self._finder.tips(replace(frame, fields=frame.fields[:2].reshape(2, -1).take(sources, axis=1))):
            by_hole.setdefault(self._hole_at(tip), []).append(tip)
        return by_hole

    def _hole_at(self, place: Tip | Sighting) -> int:
        return int(self._holes[round(place.y), round(place.x)])


def _charge(tips: list[Tip]) -> int:
    return sum(tip.chirality for tip in tips)


def _distance(first: Tip, second: Tip | Sighting) -> float:
    return math.hypot(first.x - second.x, first.y - second.y)
