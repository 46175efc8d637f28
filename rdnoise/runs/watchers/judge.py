"""A judge keeps one run's path from frame to frame, and decides the run's fate.

These are the fates:

- kept: None of the others happened.
- broke up: There was more than one tip away from the edge, for two turns or for the whole last turn.
- vanished: There was no tip for a turn, or none at the end.
- met the edge: The tip came within a quarter of a wavelength of the edge, or was lost within half a wavelength of it.
- diverged: A value was not finite, or one of the first two variables left its noise-free range by three times that
  range's width.

A run also counts as broken up if its tip meets the edge while there are three or more tips away from the edge, or if
its tip is lost while others remain. `tissue_judge.py` has further rules.

Break-up and divergence are dated to within half a turn. In an even medium, a break-up is dated from fields of half the
resolution, so it begins only once its further tips lie more than a cell or two apart.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...equations.grid import Grid, distance_to_edge
from ...interfaces.fate import Fate
from ...interfaces.spiral import Spiral
from ...interfaces.tracker import Frame, Sighting, Target, Tip, Tracker
from ...runtime.arrays import Array
from .halved_view import HalvedView
from .sanity import SaneRange
from .tip_finder import distance

_EDGE_MARGIN = 1 / 4
"""The edge steers a tip that comes within this many wavelengths."""

_TURNS_BETWEEN_COUNTS = 3
TURNS_BETWEEN_RECOUNTS = 1 / 5
_TURNS_TO_VANISH = 1

_TURNS_BETWEEN_COPIES = 1 / 2
"""Frames are kept from one count to the next, and searched only if there is a break-up to be dated."""

_TURNS_TO_BREAK_UP = 2
"""A second tip must last this many turns. Noise makes pairs of tips that last a moment, and are no spirals."""

TIPS_OF_A_BREAK_UP = 3
"""With this many tips away from the edge, a tip that meets the edge is only one of the fragments."""


def tips_inside(tips: list[Tip], distance_to_edge: Array, target: Target) -> list[Tip]:
    """Return the tips that lie away from the edge."""
    return [tip for tip in tips if distance_to_edge[round(tip.y), round(tip.x)] >= _EDGE_MARGIN * target.wavelength]


class Judge:
    """A judge decides one run's fate. The judge is told where the tip is, and counts all tips now and then.

    A count, which decides the fate, takes whole fields. The copies that date a loss may come from a `halved` view.
    """

    def __init__(
        self,
        tracker: Tracker,
        grid: Grid,
        start: Spiral,
        frames: int,
        frames_per_turn: float,
        sane: SaneRange,
        halved: HalvedView | None = None,
    ) -> None:
        self.fate = Fate.PENDING

        self.path = np.full((3, frames), np.nan)
        """Each frame has the angle, and the tip's x and y in cells. A lost run has NaN after its `live_frames`."""

        self.offsets = np.zeros((2, frames), np.float32)
        """Each frame has its sighting's `offset`."""

        self.in_doubt = np.zeros(frames, bool)
        """This is true for the frames whose angle was not clear."""

        self.origin = start.origin
        """The medium has moved to this place, in cells."""

        self.fragmented = False
        self.slipped = math.nan
        self.frames_seen = 0
        self.margin = _EDGE_MARGIN * tracker.target.wavelength
        self.copy_interval = math.ceil(_TURNS_BETWEEN_COPIES * frames_per_turn)

        self._tracker = tracker
        self._halved = halved
        self._marking = start.marking
        self._inside = grid.inside
        self._distance_to_edge = distance_to_edge(grid)
        self._frames_per_turn = frames_per_turn
        self._last_frame = frames - 1
        self._range = sane

        self._sighting = Sighting(*start.tip)
        self._last_found = 0
        self._several_tips_since: int | None = None
        self._unsound_since: int | None = None
        self._further_tips: dict[int, int] = {}
        self._schedule_count(_TURNS_BETWEEN_COUNTS)
        self._copies: dict[int, Array] = {}
        self._copies_before_several: dict[int, Array] = {}

    @property
    def tip(self) -> tuple[float, float]:
        """Return where in the medium the tip was last seen."""
        return self._sighting.x, self._sighting.y

    @property
    def anchored(self) -> bool:
        """Return whether the spiral has turned about one hole for its last whole turn."""
        return False

    @property
    def live_frames(self) -> int:
        """Return how many frames count. The turn or two that it takes to confirm a loss do not count."""
        if self.fate in (Fate.PENDING, Fate.KEPT):
            return self.frames_seen
        ends = self.frames_seen, self._last_found + 1, self._several_tips_since, self._unsound_since
        return min(filter(None, ends)) if self.frames_seen else 0

    def findings(self) -> dict[str, float]:
        """Return the numbers found for a finished run. `storage/quantities.py` says what each number means."""
        is_kept, counts = self.fate == Fate.KEPT, list(self._further_tips.values())
        return {
            "unclear": float(self.in_doubt[: max(self.live_frames, 1)].mean()),
            "anchored": is_kept and self.anchored,
            "fragmented": self.fragmented,
            "slipped": self.slipped,
            "further_tips": float(np.mean(counts)) if is_kept and any(counts) else math.nan,
        }

    def skip_to(self, frame: int) -> None:
        """Record that the tip was found, away from the edge, in every earlier frame that the judge did not see."""
        if self.frames_seen < frame:
            self.frames_seen, self._last_found = frame, frame - 1

    def see(self, sighting: Sighting | None, read_whole: Callable[[], Array], means: Array | None = None) -> None:
        """Take in the next frame's sighting, or None if the fields about the tip are not finite.

        `read_whole` fetches the fields. `means` are the halved fields that mark the tip, if they are at hand and sane.
        """
        is_last = self.frames_seen == self._last_frame
        self.fate = Fate.DIVERGED if sighting is None else self._follow(sighting)
        must_count = is_last or self.frames_seen >= self.next_count or not self._sighting.found
        if self.fate == Fate.PENDING and must_count:
            self.fate = self._count_tips(np.ascontiguousarray(read_whole()), is_last)
        elif self.fate == Fate.PENDING and self.frames_seen % self.copy_interval == 0:
            self.keep_a_copy(self.frames_seen, read_whole, means)
        if self.fate == Fate.MET_THE_EDGE and self._has_broken_up(read_whole().copy()):
            self.fate = Fate.BROKE_UP
        if self.fate != Fate.PENDING:
            self._backdate(self._copies_before_several, self._has_several_tips)
            self.path[:, self.live_frames :] = np.nan
            self.offsets[:, self.frames_seen :] = 0
            return
        sighting = self._recorded(self._sighting)
        self.path[:, self.frames_seen] = (sighting.angle, sighting.x + self.origin[0], sighting.y + self.origin[1])
        self.offsets[:, self.frames_seen] = sighting.offset
        self.in_doubt[self.frames_seen] = not sighting.clear
        self.frames_seen += 1
        if is_last:
            self.fate = Fate.KEPT

    def keep_a_copy(self, frame: int, read_whole: Callable[[], Array], means: Array | None) -> None:
        """Keep a copy of a frame, so that a loss which a later count finds can be dated."""
        if means is not None:
            self._copies[frame], self._unsound_since = means, None
            return
        fields = read_whole()
        with np.errstate(over="ignore"):
            self._copies[frame] = self._marking(fields)[:2].astype(np.float32, order="C")
        self._unsound_since = None if self._range.holds(fields) else self._unsound_since or frame

    def moved(self, x: int, y: int, tip: tuple[float, float]) -> None:
        """Record that the medium has moved by these cells, and where in it the tip is now. The path stays absolute."""
        self.origin = (self.origin[0] + x, self.origin[1] + y)
        self._sighting = replace(self._sighting, x=tip[0], y=tip[1])

    def _recorded(self, sighting: Sighting) -> Sighting:
        """Return what the path keeps of a sighting."""
        return sighting

    def _tips(self, frame: Frame) -> list[Tip]:
        return self._tracker.tips(frame)

    def _follow(self, sighting: Sighting) -> Fate:
        self._sighting = sighting
        if sighting.found:
            self._last_found = self.frames_seen
        return Fate.MET_THE_EDGE if self._from_edge(self._core()) < self.margin else Fate.PENDING

    def _core(self) -> Sighting:
        """Return the place that must keep away from the edge."""
        return self._sighting

    def _has_several_tips(self, copy: Array) -> bool:
        halved = self._halved if copy.shape[1:] != self._inside.shape else None
        tips = halved.tips(copy) if halved else self._tips(Frame(copy, self._inside))
        return len(self._away_from_the_edge(tips)) > 1

    def _has_broken_up(self, fields: Array) -> bool:
        if not self._range.holds(fields):
            return False
        tips = self._tips(Frame(self._marking(fields), self._inside))
        return len(self._away_from_the_edge(tips)) >= TIPS_OF_A_BREAK_UP

    def _count_tips(self, fields: Array, is_last: bool) -> Fate:
        if not self._range.holds(fields):
            return Fate.DIVERGED
        self._unsound_since = None
        tips = self._tips(Frame(self._marking(fields), self._inside))
        # Further tips bring further counts, and only one in each stretch of the run goes into their mean.
        stretch = int(self.frames_seen / (_TURNS_BETWEEN_COUNTS * self._frames_per_turn))
        self._further_tips.setdefault(stretch, max(len(self._away_from_the_edge(tips)) - 1, 0))
        fate = Fate.PENDING if self._sighting.found else self._search(tips, is_last)
        return self._judge_count(tips, is_last) if fate == Fate.PENDING else fate

    def _search(self, tips: list[Tip], is_last: bool) -> Fate:
        """Look among all tips for the tip that jumped out of the tracker's reach, and give up after a turn."""
        last = self._sighting
        if nearest := self._nearest_alike(tips):
            self._sighting = replace(last, x=nearest.x, y=nearest.y)
        is_overdue = self.frames_seen - self._last_found >= _TURNS_TO_VANISH * self._frames_per_turn
        if not (is_overdue or (is_last and not nearest)):
            return Fate.PENDING
        if self._from_edge(last) < 2 * self.margin:
            return Fate.MET_THE_EDGE
        return Fate.BROKE_UP if tips else Fate.VANISHED

    def _nearest_alike(self, tips: list[Tip]) -> Tip | None:
        """Return the tip with the spiral's chirality that is nearest the last sighting, if there is any."""
        alike = [tip for tip in tips if tip.chirality == self._tracker.target.chirality]
        return min(alike, key=lambda tip: distance(tip, self._sighting), default=None)

    def _judge_count(self, tips: list[Tip], is_last: bool) -> Fate:
        """Declare a break-up once there have been several tips, away from the edge, for long enough."""
        self._several_tips_since = self._several_since(self._away_from_the_edge(tips))
        if self._several_tips_since == self.frames_seen:
            self._copies_before_several = self._copies
        self._copies = {}
        if self._several_tips_since is None:
            self._schedule_count(_TURNS_BETWEEN_COUNTS)
            return Fate.PENDING
        self._schedule_count(TURNS_BETWEEN_RECOUNTS)
        turns_needed = 1 if is_last else _TURNS_TO_BREAK_UP
        has_lasted = self.frames_seen - self._several_tips_since >= turns_needed * self._frames_per_turn
        return Fate.BROKE_UP if has_lasted else Fate.PENDING

    def _away_from_the_edge(self, tips: list[Tip]) -> list[Tip]:
        return tips_inside(tips, self._distance_to_edge, self._tracker.target)

    def _backdate(self, copies: dict[int, Array], is_broken_up: Callable[[Array], bool]) -> None:
        """Move the time of the break-up back through the `copies` of earlier frames, for as long as they show it."""
        for frame, fields in reversed(copies.items()):
            if not (0 < frame < (self._several_tips_since or 0) and is_broken_up(fields)):
                return
            self._several_tips_since = frame

    def _several_since(self, tips: list[Tip]) -> int | None:
        """Return the frame since which there has been more than one spiral, given the present tips, or None."""
        if len(tips) <= 1:
            return None
        return self.frames_seen if self._several_tips_since is None else self._several_tips_since

    def _schedule_count(self, turns: float) -> None:
        """Count the tips again after some turns, and in any case a turn before the end."""
        self.next_count = self.frames_seen + turns * self._frames_per_turn
        last_turn = self._last_frame - 1 - self._frames_per_turn
        if self.frames_seen < last_turn:
            self.next_count = min(self.next_count, last_turn)

    def _from_edge(self, place: Sighting) -> float:
        return float(self._distance_to_edge[round(place.y), round(place.x)])
