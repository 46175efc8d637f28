"""Steps and tracks a run, as a pure function of the protocol, σ and the run's index."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..analysis.divergence import Divergence
from ..equations.noise.realisation import Realisation, field_of
from ..equations.system import System
from ..interfaces.backend import Backend, Draw, Stepper
from ..interfaces.estimator import Tracks
from ..interfaces.fate import Fate
from ..interfaces.observable import Observable
from ..interfaces.spiral import Spiral
from ..interfaces.tracker import Tracker
from ..runtime.arrays import WHOLE, Array
from ..storage.snapshot import FrameCallback, Snapshot
from .shorter_steps import cause_of_divergence
from .slices import slices
from .steppers import make_stepper
from .watchers.judge import Judge
from .watchers.observables import Recorder, scene_of
from .watchers.sanity import SaneRange, WatchedStepper
from .watchers.tissue_judge import TissueJudge

if TYPE_CHECKING:
    from .watchers.tips import BatchWatch

_FRAMES_OF_NOISE_AT_ONCE = 256

_TURNS_TO_RECOVER = 1
"""A run that stays sound for this long with shorter steps owed its divergence to its step."""


@dataclass(frozen=True)
class Run:
    """The outcome of one run. Its `tracks` hold that one run, and NaN after its last live frame."""

    draw: Draw
    fate: Fate
    tracks: Tracks

    unclear: float
    """The share of frames in which the tracker was in doubt."""

    fields: Array
    """The last frame, [variable, y, x]. In a batch it is empty, but for a level's first run."""

    shift: tuple[float, float]
    """Where the medium's centre lies in that frame."""

    stopped: float
    """The time of that frame."""

    path: Array
    """The tip's x and y in each frame, to a fraction of a cell whatever the tracker."""

    anchored: bool = False
    """Whether it was kept, and ended with a whole turn about one hole."""

    fragmented: bool = False
    """Whether its waves broke, with tips that lasted, while its own rotor went on."""

    slipped: float = math.nan
    """By how many whole turns its angle is ahead of the waves at fixed points. It is NaN if that was not checked."""

    further_tips: float = math.nan
    """The mean number of tips beside its own, if it was kept and had any."""

    observed: Mapping[str, Array] = field(default_factory=dict)
    """Each observable's value in each frame, or NaN."""

    diverged_later: bool = False
    """Whether it went on past its loss, and then diverged."""

    @property
    def offset(self) -> Array:
        """The way [time, xy] from its `tracks` to its `path`."""
        return np.asarray(np.nan_to_num(self.path - [self.tracks.tip_x[0], self.tracks.tip_y[0]]).T, np.float32)

    @property
    def lost_at(self) -> float:
        return math.nan if self.fate == Fate.KEPT else self.ended

    @property
    def ended(self) -> float:
        """The time of the last frame in which it had its one spiral."""
        return float(self.tracks.time[max(np.isfinite(self.tracks.angle).sum() - 1, 0)])


@dataclass(frozen=True)
class Protocol:
    """All that decides a run but σ and its index. A run has `frames` frames, the start among them."""

    system: System
    spiral: Spiral
    frames: int
    frame_steps: int
    dtype: str
    backend: Backend
    tracker: type[Tracker]
    follow: bool = False
    observables: tuple[type[Observable], ...] = ()

    keep_going: bool = False
    """Whether a run that has lost its spiral goes on for its observables."""

    def unobserved(self) -> Self:
        """The protocol for the same tracks and fates alone."""
        return replace(self, observables=(), keep_going=False)

    @property
    def is_steady(self) -> bool:
        """Whether runs go on from a settled spiral in its own even medium. If not, they are measured as in tissue."""
        return self.system.medium.even and self.spiral.settled

    @property
    def interval(self) -> float:
        """The time between frames."""
        return self.frame_steps * self.system.grid.dt

    @property
    def time(self) -> Array:
        """The time of each frame."""
        return np.arange(self.frames) * self.interval

    def run(self, draws: Sequence[Draw], on_frame: FrameCallback | None = None) -> list[Run]:
        """Step and track a batch of runs. `on_frame` is shown each frame of the first."""
        return self._run_with(self._started_stepper(draws), draws, on_frame)

    def _run_with(self, stepper: Stepper, draws: Sequence[Draw], on_frame: FrameCallback | None) -> list[Run]:
        watch = self._watch(draws)
        recorders = {index: self._recorder(draw) for index, draw in enumerate(draws) if self.observables}
        runs: dict[int, Run] = {}
        for frame in range(self.frames):
            ending = watch.look(stepper, frame)
            is_sound = self._record(stepper, recorders, frame) if recorders else {}
            if on_frame and 0 not in runs:
                on_frame(self._snapshot(frame, watch.judges[0], stepper.read(0)))
            if self.keep_going and recorders:
                ending = [index for index in recorders if self._stops(watch.judges[index].fate, is_sound[index], frame)]
            for index in ending:
                # Only the first run's fields are kept by a store, and a device would have to send the others'.
                fields = np.array(stepper.read(index)) if draws[index].run == 0 or len(draws) == 1 else np.empty(0)
                run = self._finished(draws[index], watch.judges[index], fields, frame)
                runs[index] = self._with_series(run, recorders.pop(index), is_sound[index]) if recorders else run
            if len(runs) == len(draws):
                break
            if self.follow:
                watch.keep_centred(stepper)
            for steps in slices(self.frame_steps, self.system.grid):
                stepper.advance(steps)
        return [runs[index] for index in sorted(runs)]

    def _record(self, stepper: Stepper, recorders: Mapping[int, Recorder], frame: int) -> dict[int, bool]:
        """Show the whole frame to each run's recorder, and return whether it was sound."""
        wholes = zip(recorders.items(), stepper.read_windows(dict.fromkeys(recorders, WHOLE)), strict=True)
        time = frame * self.interval
        return {index: each.see(frame, time, np.ascontiguousarray(fields)) for (index, each), fields in wholes}

    def _stops(self, fate: Fate, is_sound: bool, frame: int) -> bool:
        """Whether a run that may go on past its loss ends with this frame."""
        return fate != Fate.PENDING and (not is_sound or fate == Fate.DIVERGED or frame == self.frames - 1)

    def play(self, draw: Draw, on_frame: FrameCallback) -> None:
        """Make one run only to show its frames."""
        self.run([draw], on_frame=on_frame)

    def divergence(self, draw: Draw) -> Divergence | None:
        """Where a run that diverged first went wrong. It is made again, and watched from its last sound frame on."""
        sane = SaneRange(self.spiral, self.system.tissue(draw.seed, draw.run).inside)
        sound_times = [0.0]

        def check(snapshot: Snapshot) -> None:
            if sane.holds(snapshot.fields):
                sound_times.append(snapshot.time)

        plain = self.unobserved()
        plain.play(draw, check)
        sound_steps = round(sound_times[-1] / self.system.grid.dt)
        watched = WatchedStepper(self._started_stepper([draw]), self.system, sane, sound_steps)
        plain._run_with(watched, [draw], None)
        if watched.found is None:
            return None
        stepper = self._started_stepper([draw])
        replace(plain, frames=1 + sound_steps // self.frame_steps)._run_with(stepper, [draw], None)
        steps = round(_TURNS_TO_RECOVER * self.spiral.period / self.system.grid.dt)
        cause = cause_of_divergence(stepper, self.system, self.backend, self.dtype, draw, sane, steps)
        return replace(watched.found, cause=cause)

    def frozen_field(self, draw: Draw, shift: tuple[float, float]) -> Array | None:
        """ξ [y, x] of the first source that has a frozen field, where the medium lies at this `shift`."""
        grid = self.system.grid
        for index, source in enumerate(self.system.sources):
            process, key = source.process, draw.key_of(index)
            field = field_of(process, grid, key) if process.field else None
            if process.frozen and not process.uniform:
                noise = Realisation(process, grid, key)
                noise.move(*(round(each / grid.dx) for each in shift))
                return np.asarray(noise.take(1)[0] * (1 if field is None else field))
            if field is not None:
                return field
        return None

    def _watch(self, draws: Sequence[Draw]) -> "BatchWatch":
        from .watchers.tips import SteadyWatch, TissueWatch  # which loads numba

        tracker, grid = self.tracker(self.spiral.target), self.system.grid
        timing = self.frames, self.spiral.period / self.interval
        if self.is_steady:
            return SteadyWatch(tracker, grid, self.spiral, len(draws), *timing)
        tissues = (self.system.tissue(draw.seed, draw.run) for draw in draws)
        return TissueWatch(grid, [TissueJudge(tracker, tissue, self.spiral, *timing) for tissue in tissues])

    def _recorder(self, draw: Draw) -> Recorder:
        scene = scene_of(self.system, draw, self.spiral, self.tracker)
        return Recorder(self.observables, scene, SaneRange(self.spiral, scene.inside), self.frames)

    def _with_series(self, run: Run, recorder: Recorder, is_sound: bool) -> Run:
        """The run with its observables. Unless it keeps going, they end where its tracks do."""
        counts = self.keep_going | np.isfinite(run.tracks.angle[0])
        observed = {name: np.where(counts, values, np.nan) for name, values in recorder.series.items()}
        diverged_later = self.keep_going and not is_sound and run.fate != Fate.DIVERGED
        return replace(run, observed=observed, diverged_later=diverged_later)

    def _started_stepper(self, draws: Sequence[Draw]) -> Stepper:
        stepper = make_stepper(self.backend, self.system, draws, self.dtype)
        for index in range(len(draws)):
            stepper.write(index, self.spiral.fields)
            if any(self.spiral.origin):
                stepper.move(index, *self.spiral.origin)
        return stepper

    def _snapshot(self, frame: int, judge: Judge, fields: Array) -> Snapshot:
        if judge.fate == Fate.PENDING:
            judge.skip_to(frame + 1)
        angle, x, y = judge.path[:, frame]
        exact = self._place(judge.path[1:, frame] + judge.offsets[:, frame])
        tip = self._place(x), self._place(y)
        return Snapshot(frame * self.interval, fields, angle, tip, self._shift(judge), judge.live_frames, exact)

    def _finished(self, draw: Draw, judge: Judge, fields: Array, frame: int) -> Run:
        angle, x, y = judge.path[:, None].copy()
        tracks = Tracks(self.time, angle, self._place(x), self._place(y), self._noise_sums(draw), self.system.memory)
        anchored = judge.fate == Fate.KEPT and judge.anchored
        return Run(
            draw,
            judge.fate,
            tracks,
            judge.unclear,
            fields,
            self._shift(judge),
            frame * self.interval,
            self._place(judge.path[1:] + judge.offsets),
            anchored,
            judge.fragmented,
            judge.slipped,
            judge.further_tips,
        )

    def _place(self, cells: Any) -> Any:
        """The coordinate, in the model's lengths from the centre, of an index along x or y."""
        return (cells - self.system.grid.centre) * self.system.grid.dx

    def _shift(self, judge: Judge) -> tuple[float, float]:
        x, y = judge.origin
        return x * self.system.grid.dx, y * self.system.grid.dx

    def _noise_sums(self, draw: Draw) -> Array | None:
        """For noise that is uniform in space, the sum of ξ·√dt between each frame and the one before."""
        forcing = next(iter(self.system.sources), None)
        grid = self.system.grid
        if forcing is None or not forcing.process.uniform or forcing.process.is_its_field:
            return None
        noise = Realisation(forcing.process, grid, draw.key_of(0))
        counts = np.diff([*range(1, self.frames, _FRAMES_OF_NOISE_AT_ONCE), self.frames])
        sums = [noise.take(count * self.frame_steps).reshape(count, -1).sum(axis=1) for count in counts]
        return np.array([np.concatenate([[0.0], *sums]) * math.sqrt(grid.dt)])
