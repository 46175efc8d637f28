"""A protocol is the job of a spiral's runs. It says which watchers see the runs, and how often."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..analysis.divergence import Divergence
from ..interfaces.backend import Draw
from ..interfaces.model import Model
from ..interfaces.observable import Observable, ObservableFacts, facts_of
from ..interfaces.spiral import Spiral
from ..interfaces.tracker import Tracker
from ..runtime.arrays import Array
from ..storage.snapshot import FrameCallback, Snapshot
from .frames import Batch, CallbackWatcher, Watcher, from_the_start
from .run import Job, Run
from .shorter_steps import cause_of_divergence
from .watchers.noise_sums import NoiseSums
from .watchers.observables import ObservableWatcher, scene_of
from .watchers.probes import ProbeWatcher, probe_times
from .watchers.sanity import SaneRange, first_fault

_TURNS_TO_RECOVER = 1
"""If shorter steps keep a run from diverging for this many turns, its time step was at fault."""


def phase_of(run: int) -> float:
    """Return a run's share of a turn: 0, 1/2, 1/4, 3/4, 1/8 and so on. So any number of runs covers it evenly."""
    return int(f"{run:b}"[::-1], 2) / 2.0 ** max(run.bit_length(), 1)


@dataclass(frozen=True, kw_only=True)
class Protocol(Job):
    """This job makes runs from a `spiral`. Each has `frames` frames, including the start, `frame_steps` apart."""

    spiral: Spiral
    frames: int
    frame_steps: int
    tracker: type[Tracker]
    follow: bool = False
    observables: tuple[type[Observable], ...] = ()

    keep_going: bool = False
    """If this is set, a run that has lost its spiral goes on for the sake of its observables."""

    probes: tuple[tuple[float, ...], ...] = ()
    electrode: tuple[float, ...] = ()

    def unobserved(self) -> Self:
        """Return a protocol that gives the same tracks and fates, and no observables."""
        return replace(self, observables=(), keep_going=False, probes=())

    @property
    def is_steady(self) -> bool:
        """Return whether runs start from a settled spiral in its own even medium. Others are measured as in tissue."""
        return self.system.medium.even and self.spiral.settled and not self.follows_all_spirals

    @property
    def follows_all_spirals(self) -> bool:
        """Return whether runs may have any number of spirals, and so go on whatever becomes of their first."""
        return self.system.is_disturbed or self.spiral.count != 1

    @property
    def varies_the_phase(self) -> bool:
        """Return whether each run begins at its own phase of the turn, since what happens to it depends on that."""
        return self.system.is_disturbed and self.spiral.count > 0

    @property
    def probe_time(self) -> Array:
        """Return the time of each sample of a probe."""
        return probe_times(self.system, (self.frames - 1) * self.frame_steps if self.probes else 0)

    @property
    def interval(self) -> float:
        """Return the time between frames."""
        return self.frame_steps * self.system.grid.dt

    @property
    def time(self) -> Array:
        """Return the time of each frame."""
        return np.arange(self.frames) * self.interval

    def observable_facts(self, model: Model) -> dict[str, ObservableFacts]:
        """Return what a store and a report say of each observable."""
        scene = scene_of(self.system, Draw(0.0), self.spiral, self.tracker, self.electrode)
        return {each.name: facts_of(each, model, scene, self.interval) for each in self.observables}

    def run(self, draws: Sequence[Draw], on_frame: FrameCallback | None = None) -> list[Run]:
        """Step and track a batch of runs. `on_frame` is called with each frame of the first run."""
        return self._batch(draws).run(self.frames, self.frame_steps, list(self._watchers(draws, on_frame)))

    def _batch(self, draws: Sequence[Draw]) -> Batch:
        batch = Batch.of(self.system, self.backend, self.dtype, self.spiral.fields, draws)
        for run in batch.live if any(self.spiral.origin) else ():
            batch.stepper.move(run, *self.spiral.origin)
        for run, draw in enumerate(draws) if self.varies_the_phase else ():
            if steps := round(phase_of(draw.run) * self.spiral.period / self.system.grid.dt):
                batch.stepper.write(run, self._start_after(steps, draw))
        return batch

    def _start_after(self, steps: int, draw: Draw) -> Array:
        """Return the starting spiral after these steps in a run's own tissue, with no noise and no stimulus."""
        quiet = Batch.of(
            self.system.undisturbed(), self.backend, self.dtype, self.spiral.fields, [replace(draw, sigma=0)]
        )
        quiet.watch([steps])
        return quiet.fields

    def _watchers(self, draws: Sequence[Draw], on_frame: FrameCallback | None = None) -> Iterator[Watcher]:
        """Yield the watchers of a batch, in the order in which they see each frame."""
        from .watchers.all_spirals import AllSpiralsWatcher, CensusWatcher
        from .watchers.tips import EvenTipWatcher, TipWatcher, TissueTipWatcher  # this import loads numba

        tips: TipWatcher | AllSpiralsWatcher
        if self.follows_all_spirals:
            # A study of noise from rest asks for no tips, and there may be hundreds in each frame.
            counts = bool(self.spiral.count or self.system.stimuli or on_frame)
            tips = AllSpiralsWatcher(self.system, draws, self.tracker, self.spiral, self.time, counts)
        else:
            kind = EvenTipWatcher if self.is_steady else TissueTipWatcher
            tips = kind(self.system, draws, self.tracker(self.spiral.target), self.spiral, self.time)
        yield tips
        if on_frame and self.keep_going and not self.follows_all_spirals:
            yield CensusWatcher(self.system, draws, self.tracker, self.spiral, self.time)
        if self.probes:
            yield ProbeWatcher(self.system, draws, self.probes, (self.frames - 1) * self.frame_steps)
        yield NoiseSums(self.frames, self.frame_steps)
        if self.observables:
            scenes = [scene_of(self.system, draw, self.spiral, self.tracker, self.electrode) for draw in draws]
            yield ObservableWatcher(
                self.observables, scenes, self.spiral, self.time, self.keep_going or self.follows_all_spirals
            )
        if on_frame:
            yield CallbackWatcher(functools.partial(tips.show, on_frame))
        if self.follow:
            assert isinstance(tips, EvenTipWatcher)  # only a settled spiral in an even medium can be followed
            yield CallbackWatcher(tips.keep_centred)

    def divergence(self, draw: Draw) -> Divergence | None:
        """Find where a diverged run first went wrong, by repeating the run and watching from its last sane frame on."""
        sane = SaneRange(self.spiral, self.system.tissue(draw.seed, draw.run).inside)
        plain = self.unobserved()
        sound_times = [0.0]

        def check(snapshot: Snapshot) -> None:
            if sane.holds(snapshot.fields):
                sound_times.append(snapshot.time)

        def while_sound() -> Batch:
            batch = plain._batch([draw])
            frames = 1 + round(sound_times[-1] / self.interval)
            batch.watch(from_the_start(frames, self.frame_steps), *plain._watchers([draw]))
            return batch

        plain.run([draw], check)
        if (fault := first_fault(while_sound(), self.frame_steps, sane)) is None:
            return None
        if self.system.signal_symbols:  # shorter steps would have to begin at this very time
            return fault
        steps = round(_TURNS_TO_RECOVER * self.spiral.period / self.system.grid.dt)
        return replace(fault, cause=cause_of_divergence(while_sound(), self.backend, self.dtype, sane, steps))
