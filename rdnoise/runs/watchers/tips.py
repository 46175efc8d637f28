"""These watchers follow each run's spiral. They look at every frame, and tell the run's judge what it needs."""

import functools
import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...equations.following import MAX_OFF_CENTRE, centring_shift
from ...equations.grid import Grid, distance_to_edge, nearest_inside
from ...equations.tissue import Tissue
from ...interfaces.backend import Stepper
from ...interfaces.fate import Fate
from ...interfaces.spiral import Spiral
from ...interfaces.tracker import SIGHTINGS, Sighting, Tracker
from ...runtime.arrays import WHOLE, Array, Mask
from ...storage.snapshot import FrameCallback, Snapshot
from ..frames import Batch, Watcher
from .batch_loops import all_finite, masks_and_faults, off_centre, record_frame, square_corners
from .halved_view import MIN_WAVELENGTH, HalvedView
from .judge import Judge
from .sanity import SaneRange
from .tissue_judge import TissueJudge
from .wave_count import WaveCount


class TipWatcher(Watcher):
    """This watcher holds each run until the run's judge has decided its fate, and records the spiral's track."""

    judges: Sequence[Judge]
    holding: set[int]

    def __init__(self, grid: Grid, runs: int, time: Array) -> None:
        self.holding = set(range(runs))
        self._grid = grid
        self._time = time

    @abstractmethod
    def _look(self, stepper: Stepper, frame: int) -> list[int]:
        """Look at the runs that have no fate yet, and return the runs whose fate is decided in this frame."""

    def see(self, batch: Batch) -> None:
        for run in self._look(batch.stepper, batch.frame) if self.holding else ():
            batch.fates[run] = self.judges[run].fate
            self.holding.remove(run)

    def record(self, batch: Batch, run: int, recorded: dict[str, Any]) -> None:
        judge = self.judges[run]
        tip, path = self._places(judge.path[1:]), self._places(judge.path[1:] + judge.offsets)
        ended = float(self._time[max(np.isfinite(judge.path[0]).sum() - 1, 0)])
        recorded |= {"time": self._time, "angle": judge.path[0].copy(), "tip_x": tip[0], "tip_y": tip[1]}
        recorded |= {"path": path, "tip_offset": np.nan_to_num(path - tip).T.astype(np.float32)}
        recorded |= {"ended": ended, "lost_at": math.nan if judge.fate == Fate.KEPT else ended}
        recorded |= {"stopped": float(self._time[batch.frame]), "shift": self._shift(judge), **judge.findings()}

    def show(self, on_frame: FrameCallback, batch: Batch) -> None:
        """Pass the present frame of the batch's first run, with its spiral, to `on_frame`."""
        if 0 not in batch.live:
            return
        judge, frame = self.judges[0], batch.frame
        if judge.fate == Fate.PENDING:
            judge.skip_to(frame + 1)
        angle, cells = judge.path[0, frame], judge.path[1:, frame]
        tip, exact = self._places(cells), self._places(cells + judge.offsets[:, frame])
        time = float(self._time[frame])
        on_frame(Snapshot(time, batch.fields, angle, tuple(tip), self._shift(judge), judge.live_frames, exact))

    def _places(self, cells: Array) -> Array:
        """Return the coordinates [xy, ...] of these indices, in the model's lengths from the centre."""
        return np.asarray((cells.T - self._grid.centres).T * self._grid.dx)

    def _shift(self, judge: Judge) -> tuple[float, float]:
        x, y = judge.origin
        return x * self._grid.dx, y * self._grid.dx


class TissueTipWatcher(TipWatcher):
    """This watcher follows runs in tissue, where each run's judge looks for its own tip."""

    judges: Sequence[TissueJudge]

    def __init__(self, tissues: Sequence[Tissue], tracker: Tracker, start: Spiral, time: Array) -> None:
        super().__init__(tissues[0].grid, len(tissues), time)
        frames_per_turn = start.period / float(time[1])
        self.judges = [TissueJudge(tracker, tissue, start, len(time), frames_per_turn) for tissue in tissues]

    def record(self, batch: Batch, run: int, recorded: dict[str, Any]) -> None:
        super().record(batch, run, recorded)
        frame = self.judges[run].unpinned_in
        recorded["unpinned_at"] = math.nan if frame is None else float(self._time[frame])

    def _look(self, stepper: Stepper, frame: int) -> list[int]:
        live = {run: self.judges[run] for run in sorted(self.holding)}
        windows = {run: each.next_window() for run, each in live.items()}
        asked = {run: WHOLE if live[run].needs_all_cells else window for run, window in windows.items()}
        # A copy costs one pass over scattered rows, after which the tracker's passes are fast.
        read = [np.require(fields, requirements=["C", "W"]) for fields in stepper.read_windows(asked)]
        for (run, window), fields in zip(windows.items(), read, strict=True):
            if asked[run] is WHOLE:
                live[run].look(window, fields[:, *window].copy(), fields.view)
            else:
                live[run].look(window, fields, functools.partial(stepper.read, run))
        return [run for run, each in live.items() if each.fate != Fate.PENDING]


class EvenTipWatcher(TipWatcher):
    """This watcher tracks all runs in an even medium in one call, and shows a judge only the eventful frames."""

    def __init__(self, tissues: Sequence[Tissue], tracker: Tracker, start: Spiral, time: Array) -> None:
        grid, runs, frames, frames_per_turn = tissues[0].grid, len(tissues), len(time), start.period / float(time[1])
        super().__init__(grid, runs, time)
        self._start = start
        self._sane = SaneRange(start, grid.inside)
        self._reach = tracker.reach
        self._side = min(2 * tracker.reach + 1, *grid.extents)
        self._last_corner = grid.size - self._side, grid.rows - self._side
        self._inside = grid.inside.copy()
        has_batches = _has_its_own_batches(type(tracker))
        self._follow = tracker.follow_batch if has_batches else functools.partial(Tracker.follow_batch, tracker)
        halved = HalvedView(tracker, grid.inside) if has_batches and start.target.wavelength >= MIN_WAVELENGTH else None
        self._is_halved = halved is not None
        self._waves = WaveCount(tracker.target, tracker.reach, runs, frames) if start.countable else None

        self.judges = [Judge(tracker, grid, start, frames, frames_per_turn, self._sane, halved) for _ in range(runs)]
        self._paths = np.full((runs, 3, frames), np.nan)
        self._offsets = np.zeros((runs, 2, frames), np.float32)
        self._in_doubt = np.zeros((runs, frames), bool)
        for run, each in enumerate(self.judges):
            each.path, each.offsets, each.in_doubt = self._paths[run], self._offsets[run], self._in_doubt[run]
        self._near_the_edge = distance_to_edge(grid) < self.judges[0].margin
        self._origins = np.array([start.origin] * runs, np.int64)
        self._next_counts = np.full(runs, min(self.judges[0].next_count, frames - 1), float)

        # These have a row for each run that is still live.
        self._live = np.arange(runs)
        self._sightings = np.array([(*start.tip, 0, 0, 0, True, True)] * runs, SIGHTINGS)
        self._memory: Array | None = None

    def _look(self, stepper: Stepper, frame: int) -> list[int]:
        corners = square_corners(self._sightings, self._reach, self._last_corner)
        fields = stepper.read_squares(self._live, corners, self._side)
        inside, diverged = masks_and_faults(fields, corners, self._inside, self._sightings, self._reach)
        ended = self._live[diverged].tolist() if len(diverged) else []
        for run in ended:
            self.judges[run].skip_to(frame)
            self.judges[run].see(None, functools.partial(stepper.read, run))
        if ended:
            kept = self._drop_ended()
            fields, inside, corners = fields[kept], inside[kept], corners[kept]
            if not len(self._live):
                return ended

        fields = fields if self._start.marker == 1 else fields.take([0, self._start.marker], axis=1)
        if self._waves:
            self._waves.see(frame, self._live, fields, inside, corners, self._sightings, self._origins)
        self._memory = self._follow(fields, inside, corners, self._sightings, self._memory)
        records = self._paths, self._offsets, self._in_doubt
        eventful = record_frame(
            *records, frame, self._live, self._sightings, self._origins, self._near_the_edge, self._next_counts
        )
        if len(eventful) or frame % self.judges[0].copy_interval == 0:
            ended += self._judge(stepper, frame, eventful.tolist())
        return ended

    def keep_centred(self, batch: Batch) -> None:
        """Move the medium after each tip that has left its middle."""
        for row in off_centre(self._sightings, self._grid.centre, MAX_OFF_CENTRE * self._grid.size).tolist():
            run, sighting = int(self._live[row]), self._sightings[row]
            x, y = float(sighting["x"]), float(sighting["y"])
            if shift := centring_shift(self._grid, x, y):
                batch.stepper.shift_medium(run, *shift, nearest_inside(self._grid))
                self.judges[run].moved(*shift, tip=(x - shift[0], y - shift[1]))
                self._origins[run] += shift
                sighting["x"], sighting["y"] = self.judges[run].tip

    def _judge(self, stepper: Stepper, frame: int, eventful: list[int]) -> list[int]:
        """Show the frame to the judges of the `eventful` rows, and let the other judges keep a copy if one is due."""
        live = self._live.tolist()
        is_copied = frame % self.judges[0].copy_interval == 0
        means = self._halved_fields(stepper, self._live) if is_copied else [None] * len(live)
        for row in sorted(set(range(len(live))) - set(eventful)) if is_copied else ():
            self.judges[live[row]].keep_a_copy(frame, functools.partial(stepper.read, live[row]), means[row])
        wholes = stepper.read_windows({live[row]: WHOLE for row in eventful}) if eventful else []
        ended = []
        for row, fields in zip(eventful, wholes, strict=True):
            run, judge = live[row], self.judges[live[row]]
            x, y, angle, *offset, found, clear = self._sightings[row].item()
            judge.skip_to(frame)
            judge.see(Sighting(x, y, angle, found, clear, None, tuple(offset)), fields.view, means[row])
            self._sightings[row]["x"], self._sightings[row]["y"] = judge.tip
            self._next_counts[run] = min(judge.next_count, self._paths.shape[2] - 1)
            if judge.fate == Fate.KEPT and self._waves:
                judge.slipped = float(np.rint(angle / (2 * math.pi) - self._waves.turns(run))) + 0.0
            if judge.fate != Fate.PENDING:
                ended.append(run)
        if ended:
            self._drop_ended()
        return ended

    def _halved_fields(self, stepper: Stepper, runs: Array) -> Sequence[Array | None]:
        """Return each run's halved fields that mark the tip, or None if they are not sane or not used."""
        if not self._is_halved:
            return [None] * len(runs)
        means = stepper.read_halved(runs, self._sane.limits)
        marking = means if means.shape[1] == 2 else means.take(self._sane.variables, axis=1)
        return [each if is_sane else None for each, is_sane in zip(marking, all_finite(means).tolist(), strict=True)]

    def _drop_ended(self) -> Mask:
        """Forget the runs that have a fate, and return which rows are kept."""
        kept = np.array([self.judges[run].fate == Fate.PENDING for run in self._live.tolist()])
        self._live, self._sightings = self._live[kept], self._sightings[kept]
        self._memory = None if self._memory is None else self._memory[kept]
        return kept


def _has_its_own_batches(tracker: type[Tracker]) -> bool:
    """Return whether a tracker overrides `follow_batch`, and no subclass has changed how it follows since."""
    for owner in tracker.__mro__:
        if "follow_batch" in vars(owner):
            return owner is not Tracker
        if {"follow", "tips", "reach"} & vars(owner).keys():
            break
    return False
