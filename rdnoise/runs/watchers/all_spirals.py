"""These watchers follow all the spirals of each run, where there may be none or several.

- A tip that lasts for a turn is a spiral, and has its own speed, sense, birth and end. A birth may be dated half a turn
  late.
- The run has `ended` once no spiral is left.
- A spiral is overrun if most of the tissue, or most of that within a wavelength of its tip, follows a train's period to
  1% in the second half of the spiral's life, or in its last six pulses. It may follow every second or third pulse, but
  that cycle must differ from its own. It then has no speed.
- A shock resets the phase, so speeds are measured after the last stimulus that ends within the run, and need four turns
  from there. A run that leaves under one and a half turns is refused, since its outcome would be open.
- The run's `omega` is that of the oldest spiral that is left and is not overrun, or null.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...analysis.fits import late_speed
from ...analysis.results.simulation import SpiralLife
from ...equations.outline import distance_to_edge
from ...equations.timed.stimulus import Stimulus, calm_from
from ...equations.tissue import Tissue
from ...interfaces.fate import Fate
from ...interfaces.spiral import DIRECTIONS, Spiral
from ...interfaces.tracker import Tip, Tracker
from ...runtime.arrays import WHOLE, Array
from ...storage.snapshot import FrameCallback, Snapshot
from ..frames import Batch, Watcher
from .rhythm import PacingCheck, has_time_for_a_speed
from .sanity import SaneRange
from .spirals import Census, Life

_EDGE = 1 / 4
"""A spiral that was last seen within this many wavelengths of the edge has met it."""


class CensusWatcher(Watcher):
    """This watcher records each run's `spirals`, and leaves its fate to another."""

    def __init__(
        self,
        tissues: Sequence[Tissue],
        stimuli: Sequence[Stimulus],
        tracker: type[Tracker],
        start: Spiral,
        time: Array,
        turn: float,
    ) -> None:
        """An undisturbed `turn` takes this long."""
        self._calm_from = calm_from((each.pulses for each in stimuli), time[-1])
        self._has_time_for_a_speed = has_time_for_a_speed(self._calm_from, time[-1], turn)
        self._grid = tissues[0].grid
        self._start = start
        self._time = time
        self._censuses = [Census(tracker, each, start, start.period / float(time[1])) for each in tissues]
        self._rhythms = [
            PacingCheck(self._grid, stimuli, each.finder.cells, start.target, time, turn) for each in self._censuses
        ]
        self._ranges = [SaneRange(start, each.inside) for each in tissues]

    def see(self, batch: Batch) -> None:
        runs = sorted(batch.live)
        for run, fields in zip(runs, batch.stepper.read_windows(dict.fromkeys(runs, WHOLE)), strict=True):
            self._look(batch, run, np.ascontiguousarray(fields))

    def _look(self, batch: Batch, run: int, fields: Array) -> None:
        if self._ranges[run].holds(fields):
            self._count(batch.frame, run, fields)

    def _count(self, frame: int, run: int, fields: Array) -> None:
        self._censuses[run].see(frame, fields)
        self._rhythms[run].see(frame, fields)

    def record(self, batch: Batch, run: int, recorded: dict[str, Any]) -> None:
        recorded["spirals"] = tuple(self._summary(run, life) for life in self._censuses[run].lives)

    def _summary(self, run: int, life: Life) -> SpiralLife:
        census, target = self._censuses[run], self._start.target
        frames = [frame for frame in life.angles if frame <= life.last]
        time, angle = self._time[frames], np.array([life.angles[frame] for frame in frames])
        is_overrun = bool(frames) and self._rhythms[run].is_paced((time[0] + time[-1]) / 2, time[-1], life.tip)
        if not census.has_ended(life):
            is_calm = (time >= self._calm_from) & self._has_time_for_a_speed
            time, angle = time[is_calm], angle[is_calm]
        speed = late_speed(time, angle) if len(time) and angle[-1] - angle[0] > 3 * math.pi else None
        path = np.full((2, life.last + 1), np.nan)
        for frame, tip in life.tips.items():
            path[:, frame] = math.nan if census.finder.in_a_scar(tip) else self._place(tip)
        return SpiralLife(
            omega=speed.value if speed and not is_overrun else math.nan,
            stderr=speed.stderr if speed and not is_overrun else math.nan,
            direction=DIRECTIONS[target.direction * target.chirality * life.tip.chirality],
            born=float(self._time[life.first]),
            ended=float(self._time[life.last]) if census.has_ended(life) else None,
            overrun=is_overrun,
            anchored=census.is_anchored(life),
            path=path,
        )

    def _place(self, tip: Tip) -> tuple[float, float]:
        """Return a tip's place in the model's lengths from the centre."""
        return (tip.x - self._grid.centres[0]) * self._grid.dx, (tip.y - self._grid.centres[1]) * self._grid.dx


class AllSpiralsWatcher(CensusWatcher):
    """This watcher holds each run to its end, unless it diverges. A run is lost only if it is left with no spiral.

    The run's track is that of the spiral with which it began.
    """

    holding: set[int]

    def __init__(
        self,
        tissues: Sequence[Tissue],
        stimuli: Sequence[Stimulus],
        tracker: type[Tracker],
        start: Spiral,
        time: Array,
        turn: float,
        finds_tips: bool,
    ) -> None:
        super().__init__(tissues, stimuli, tracker, start, time, turn)
        self.holding = set(range(len(tissues)))
        self._finds_tips = finds_tips
        self._last_sane = [0] * len(tissues)

    def _look(self, batch: Batch, run: int, fields: Array) -> None:
        """A shock may take the fields out of range for a while. Those that stay out have diverged."""
        if self._ranges[run].holds(fields):
            self._last_sane[run] = batch.frame
            if self._finds_tips:
                self._count(batch.frame, run, fields)
        elif (
            not np.isfinite(fields).all()
            or batch.frame - self._last_sane[run] > self._censuses[run].frames_per_turn
            or batch.frame == len(self._time) - 1
        ):
            batch.fates[run] = Fate.DIVERGED
            self.holding.discard(run)

    def record(self, batch: Batch, run: int, recorded: dict[str, Any]) -> None:
        super().record(batch, run, recorded)
        census, spirals = self._censuses[run], recorded["spirals"]
        lives, left = census.lives, [each for each in spirals if each.ended is None]
        lost_at = float(self._time[self._last_sane[run]]) if batch.fates[run] == Fate.DIVERGED else math.nan
        if self._start.count and not (left or census.has_a_young_tip) and math.isnan(lost_at):
            last = max(lives, key=lambda life: life.last, default=None)
            batch.fates[run], lost_at = self._way_of_ending(census, last), float(self._time[last.last if last else 0])

        angle, path = np.full(len(self._time), np.nan), np.full((2, len(self._time)), np.nan)
        has_its_own = bool(self._start.count and lives and lives[0].first == 0)
        unpinned_at = math.nan
        if has_its_own:
            own, has_ended = lives[0], spirals[0].ended is not None
            frames = [frame for frame in own.angles if frame <= own.last or not has_ended]
            angle[frames], path[:, : own.last + 1] = [own.angles[frame] for frame in frames], spirals[0].path
            if (until := census.anchored_until(own)) is not None and (
                has_ended or census.frame - until > census.frames_per_turn / 2
            ):
                unpinned_at = float(self._time[until])
        stopped = float(self._time[batch.frame])
        recorded |= {"time": self._time, "angle": angle, "tip_x": path[0], "tip_y": path[1], "path": path}
        recorded |= {"ended": stopped if math.isnan(lost_at) else lost_at, "lost_at": lost_at, "stopped": stopped}
        recorded["tip_offset"] = np.zeros(path.T.shape, np.float32)  # these tips are exact
        recorded |= {"shift": (0.0, 0.0), "unclear": 0.0, "fragmented": False, "slipped": math.nan}
        recorded |= {
            "anchored": any(each.anchored for each in left),
            "unpinned_at": unpinned_at,
            "spirals_left": len(left) if self._finds_tips else math.nan,
            "overrun": bool(left) and all(each.overrun for each in left),
            "timed": has_its_own
            and self._has_time_for_a_speed
            and bool(np.isfinite(angle).all())
            and not spirals[0].overrun,
        }

    def _way_of_ending(self, census: Census, last: Life | None) -> Fate:
        if last is None:
            return Fate.VANISHED
        from_edge = distance_to_edge(census.finder.outline)[round(last.tip.y), round(last.tip.x)]
        return Fate.MET_THE_EDGE if from_edge < _EDGE * self._start.target.wavelength else Fate.VANISHED

    def show(self, on_frame: FrameCallback, batch: Batch) -> None:
        """Pass the present frame of the batch's first run, with its spirals, to `on_frame`."""
        if 0 not in batch.live:
            return
        census, frame = self._censuses[0], batch.frame
        own = next((each for each in census.lives[:1] if self._start.count and each.first == 0), None)
        is_seen = own and own.last == frame and not census.finder.in_a_scar(own.tip)
        tip = self._place(own.tip) if own and is_seen else (math.nan, math.nan)
        others = tuple(self._place(each) for each in census.present_tips if not census.finder.in_a_scar(each))
        angle, live = (own.angles.get(frame, math.nan), own.last + 1) if own else (math.nan, 0)
        on_frame(Snapshot(float(self._time[frame]), batch.fields, angle, tip, (0.0, 0.0), live, tip, others))
