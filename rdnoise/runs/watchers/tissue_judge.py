"""This module follows a spiral that is in an uneven medium or has not settled. `RingAngle` gives the angle.

- The speed is the rate at which the phase turns at fixed points. The points lie on a ring from ⅓ to ⅔ of a wavelength
  from the core, or just outside a scar that is larger than that. If the core drifts, the ring follows it. Points that
  the waves do not excite are left out.
- The tip is found by the tracker, after each hole has been filled with values from the nearest tissue. While a spiral
  turns about a scar, its tip's path is NaN, and its `motion` is null.
- `anchored` means that the run ended with a whole turn about one hole. The hole may be a scar, a cluster of fibrosis,
  or tissue that conducts at under 2%. A rotor does not count as anchored if it is held among several holes, or by a
  patch that cannot be excited.
- Anchored and free rotors turn at different speeds, so each level has `omega_anchored` and `omega_free` beside the mean
  of all. If noise frees some rotors from a scar, or anchors some to one, the study gives no law and no slope.
- `fragmented` means that the waves broke and further tips stayed in place for two turns, while the rotor went on. Such
  a run is kept. It counts as broken up only if the rotor's own tip is lost among the others, or if six tips crowd
  within a wavelength of it for a turn.
- The edge is the outline of the tissue. A scar is part of the edge only if it is open to the outside. A run has met the
  edge when the tip's mean position over a turn comes within a quarter of a wavelength of it, or the tip itself within 3
  cells.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...equations.outline import distance_to_edge
from ...equations.tissue import Tissue
from ...interfaces.fate import Fate
from ...interfaces.spiral import Spiral
from ...interfaces.tracker import Frame, Sighting, Tip, Tracker
from ...runtime.arrays import Array, Window
from .judge import TURNS_BETWEEN_RECOUNTS, Judge
from .ring_angle import RingAngle
from .sanity import SaneRange
from .tip_finder import RIPPLE, TipFinder, charge, distance

_PAIR = 1 / 3
"""Two opposite tips that lie closer than this many wavelengths are a gap in a wave, and no spirals."""

_SEARCH = 1 / 3
"""A tip may move this many wavelengths from one frame to the next."""

_MAX_DRIFT = 3 / 4
"""A second spiral's tip may move this many wavelengths in all. The ends of a gap travel a wavelength in each turn."""

_TIPS_IN_A_CROWD = 6
"""This many tips within a wavelength of the followed tip, for a whole turn, leave no rotor to measure."""

_GRAZING = 3  # cells

_TURNS_TO_VANISH = 2

_TURNS_TO_DETACH = 1 / 5
"""A tip may seem to have left its hole for this many turns, and still count as anchored."""


class _OtherTip(NamedTuple):
    """A tip other than the followed tip was `first` seen in the frame `since`, and was seen again at `last`."""

    first: Tip
    last: Tip
    since: int


class TissueJudge(Judge):
    """This judge follows one run in the run's own `tissue`."""

    def __init__(self, tracker: Tracker, tissue: Tissue, start: Spiral, frames: int, frames_per_turn: float) -> None:
        from scipy.ndimage import find_objects

        super().__init__(tracker, tissue.grid, start, frames, frames_per_turn, SaneRange(start, tissue.inside))
        self._wavelength = start.target.wavelength
        self._finder = TipFinder(type(tracker), tissue, start)
        self._inside = self._finder.outline
        self._distance_to_edge = np.where(self._finder.scars, np.inf, distance_to_edge(self._inside))
        self._boxes = find_objects(self._finder.holes)
        self._ring = RingAngle(self._finder.cells, start.target, start.tip, frames_per_turn)

        has_no_fibrosis = tissue.medium.fibrosis is None or not tissue.medium.fibrosis.share
        self._is_uneven = not (has_no_fibrosis and tissue.medium.without_fibrosis().even)
        self._pair = _PAIR if self._is_uneven or not start.settled else 0
        self._is_crowded = False
        self._crowded_since: int | None = None
        self._copies_before_the_crowd = self._copies
        self._last_missed = -1  # the last frame in which the tip was out of reach
        self._other_tips: list[_OtherTip] = []
        self._anchor = 0  # the hole at which the tip was last seen, or 0
        self._angle_on_arrival = 0.0
        self._last_at_anchor = 0
        self._unpinned_in: int | None = None

    @property
    def anchored(self) -> bool:
        return bool(self._anchor) and self._sighting.angle - self._angle_on_arrival >= 2 * math.pi

    @property
    def unpinned_in(self) -> int | None:
        """Return the frame in which the spiral first left a hole that anchored it, or was lost there, or else None."""
        is_lost_there = self.anchored and self.fate != Fate.KEPT
        return self._unpinned_in or (self._last_at_anchor if is_lost_there else None)

    @property
    def needs_all_cells(self) -> bool:
        """Return whether the next frame is due to be counted or kept."""
        return self.frames_seen >= self.next_count or self.frames_seen % self.copy_interval == 0

    def look(self, window: Window, near: Array, read_whole: Callable[[], Array]) -> None:
        """Take in the next frame. `near` holds the fields in the `window`, and `read_whole` fetches all of them."""
        rows, columns = window
        frame = Frame(self._marking(near), self._inside[window], columns.start, rows.start)
        self.see(self._find_tip(frame) if np.isfinite(near).all() else None, read_whole)

    def next_window(self) -> Window:
        """Return the part of the next frame in which the tip is looked for."""
        x, y = self.tip
        squares = [(x, y, (_SEARCH + 1 / 4) * self._wavelength + 2), self._ring.box]
        corners = [(y + sign * reach, x + sign * reach) for x, y, reach in squares for sign in (-1, 1)]
        if hole := self._finder.hole_at(self._sighting):
            rows, columns = self._boxes[hole - 1]
            corners += [(rows.start - 8, columns.start - 8), (rows.stop + 8, columns.stop + 8)]
        rows, columns = (slice(max(int(min(each)), 0), int(max(each)) + 2) for each in zip(*corners, strict=True))
        return rows, columns

    def _find_tip(self, frame: Frame) -> Sighting:
        last = self._sighting
        hole = self._finder.hole_at(last)
        candidates = [
            (distance(tip, last), tip.x, tip.y)
            for at, tips in self._finder.by_hole(frame).items()
            for tip in tips
            if tip.chirality == self._tracker.target.chirality
            and (not at or charge(tips) * tip.chirality > 0)
            and (distance(tip, last) <= _SEARCH * self._wavelength or at == hole != 0)
        ]
        _, x, y = min(candidates, default=(0, last.x, last.y))
        if not candidates:
            self._last_missed = self.frames_seen
        self._ring.see(frame, (x, y))
        sighting = Sighting(x, y, self._ring.angle, found=bool(candidates), clear=self._ring.clear)
        self._note_the_anchor(sighting)
        return sighting

    def _core(self) -> Sighting:
        """Return the tip's mean place in the last turn. The ends of a linear core may near the edge, and turn back.

        The edge steers a tip that grazes it, so such a tip's own place is returned.
        """
        if self._sighting.found and not self._anchor and self._from_edge(self._sighting) <= _GRAZING:
            return self._sighting
        x, y, _ = self._ring.box
        return Sighting(*np.clip((x, y), 0, np.subtract(self._inside.shape[::-1], 1)))

    def _search(self, tips: list[Tip], is_last: bool) -> Fate:
        """Look a little further for the tip, which may hide in a line of block, and give up only after a few turns."""
        last = self._sighting
        nearest = self._nearest_alike(tips)
        if nearest and distance(nearest, last) <= _MAX_DRIFT * self._wavelength:
            self._sighting = replace(last, x=nearest.x, y=nearest.y)
        turns_missing = (self.frames_seen - self._last_found) / self._frames_per_turn
        if turns_missing < (1 if is_last else _TURNS_TO_VANISH):
            return Fate.PENDING
        if self._from_edge(last) < self.margin:
            return Fate.MET_THE_EDGE
        return Fate.BROKE_UP if tips else Fate.VANISHED

    def _note_the_anchor(self, sighting: Sighting) -> None:
        hole = self._finder.hole_at(sighting) if sighting.found else 0
        if hole and hole == self._anchor:
            self._last_at_anchor = self.frames_seen
        elif not self._anchor or self.frames_seen - self._last_at_anchor > _TURNS_TO_DETACH * self._frames_per_turn:
            if self.anchored and self._unpinned_in is None:
                self._unpinned_in = self._last_at_anchor
            self._anchor, self._angle_on_arrival, self._last_at_anchor = hole, sighting.angle, self.frames_seen

    def _recorded(self, sighting: Sighting) -> Sighting:
        has_no_tip = self.anchored or not sighting.found or self._finder.in_a_scar(sighting)
        return replace(sighting, x=math.nan, y=math.nan) if has_no_tip else sighting

    def _tips(self, frame: Frame) -> list[Tip]:
        """Return one tip for each spiral."""
        tips = self._finder.net_tips(frame)
        self._is_crowded = self._has_a_crowd(tips)
        return self._finder.without_pairs(tips, self._pair)

    def _copy_has_a_crowd(self, copy: Array) -> bool:
        return self._has_a_crowd(self._finder.net_tips(Frame(copy, self._inside)))

    def _has_a_crowd(self, net_tips: list[Tip]) -> bool:
        tips = self._finder.without_pairs(net_tips, RIPPLE)
        return sum(distance(tip, self._sighting) < self._wavelength for tip in tips) >= _TIPS_IN_A_CROWD

    def _judge_count(self, tips: list[Tip], is_last: bool) -> Fate:
        """Judge a count of the tips, given that a rotor can go on while tissue breaks its waves further out.

        The rotor has broken up if it is lost among those tips, or if they crowd in on the points that give its angle.
        """
        if self._crowded_since is None:
            self._copies_before_the_crowd = self._copies
        fate = super()._judge_count(tips, is_last)
        self._crowded_since = (self._crowded_since or self.frames_seen) if self._is_crowded else None
        if self._is_crowded:
            self._schedule_count(TURNS_BETWEEN_RECOUNTS)
        if self._crowded_since and self.frames_seen - self._crowded_since >= self._frames_per_turn:
            self._several_tips_since = self._crowded_since
            self._copies_before_several = {}
            self._backdate(self._copies_before_the_crowd, self._copy_has_a_crowd)
            return Fate.BROKE_UP
        if fate == Fate.BROKE_UP and self._is_uneven and self._last_missed < (self._several_tips_since or 0):
            self.fragmented = True
            return Fate.PENDING
        return fate

    def _several_since(self, tips: list[Tip]) -> int | None:
        """Count only a tip that stays as a second spiral, since obstacles tear gaps in an intact spiral's waves."""
        if not self._is_uneven:
            return super()._several_since(tips)
        others = sorted(tips, key=lambda tip: distance(tip, self._sighting))[1:]
        before, self._other_tips = self._other_tips, []
        for tip in others:
            same = (each for each in before if self._continues(each, tip))
            other = min(same, key=lambda each: each.since, default=_OtherTip(tip, tip, self.frames_seen))
            self._other_tips.append(other._replace(last=tip))
        return min((other.since for other in self._other_tips), default=None)

    def _continues(self, other: _OtherTip, tip: Tip) -> bool:
        is_near = distance(other.last, tip) <= _SEARCH * self._wavelength
        has_stayed = is_near and distance(other.first, tip) <= _MAX_DRIFT * self._wavelength
        return other.last.chirality == tip.chirality and (
            has_stayed or self._finder.hole_at(tip) == self._finder.hole_at(other.first) != 0
        )
