"""A protocol is the job of a spiral's runs. It says which watchers see the runs, and how often."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..analysis.divergence import Divergence
from ..equations.grid import Grid
from ..equations.timed.stimulus import calm_from
from ..interfaces.backend import Draw
from ..interfaces.model import Model
from ..interfaces.observable import Observable, ObservableFacts, Scene, facts_of
from ..interfaces.spiral import Spiral
from ..interfaces.tracker import Tracker
from ..runtime.arrays import Array
from ..storage.snapshot import FrameCallback, Snapshot
from .frames import Batch, CallbackWatcher, Watcher, from_the_start
from .run import Job, Run
from .shorter_steps import cause_of_divergence
from .watchers.filaments import FilamentWatcher
from .watchers.noise_sums import NoiseSums
from .watchers.observables import ObservableWatcher, scene_of
from .watchers.probes import ProbeWatcher, probe_times
from .watchers.rhythm import TURNS_FOR_A_SPEED, has_time_for_a_speed
from .watchers.sanity import SaneRange, first_fault
from .watchers.sections import InASection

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

    turn_in_tissue: float | None = None
    """An undisturbed turn takes this long in an uneven medium, if that has been measured."""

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
    def turn(self) -> float:
        """Return the time of an undisturbed turn, which a scar can make far longer than the starting spiral's."""
        return self.turn_in_tissue or self.spiral.period

    @property
    def calm_from(self) -> float:
        """Return the time from which speeds are measured, since a shock resets the spiral's phase."""
        return calm_from((each.pulses for each in self.system.stimuli), self.time[-1])

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.spiral.count or has_time_for_a_speed(self.calm_from, self.time[-1], self.turn):
            return ()
        needed = self.calm_from + TURNS_FOR_A_SPEED * self.turn
        return (
            f"The last pulse comes too late to measure a speed after it. That takes --duration {needed + 0.5:.0f}.",
        )

    @property
    def sheet(self) -> Grid:
        """Return the grid in which tips are followed: the medium's own, or that of a slab's section."""
        return self.spiral.section.grid_in(self.system.grid)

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
        scenes = self._scenes(Draw(0.0))
        return {each.name: facts_of(each, model, scene, self.interval) for each, scene in scenes.items()}

    def _scenes(self, draw: Draw) -> dict[type[Observable], Scene]:
        scene = functools.cache(
            functools.partial(scene_of, self.system, draw, self.spiral, self.tracker, self.electrode)
        )
        return {each: scene(whole=each.three_dimensional) for each in self.observables}

    def run(self, draws: Sequence[Draw], on_frame: FrameCallback | None = None) -> list[Run]:
        """Step and track a batch of runs. `on_frame` is called with each frame of the first run."""
        return self._batch(draws).run(self.frames, self.frame_steps, list(self._watchers(draws, on_frame)))

    def _batch(self, draws: Sequence[Draw]) -> Batch:
        batch = Batch.of(self.system, self.backend, self.dtype, self.spiral.start, draws)
        batch.use_threads(self.threads)
        for run in batch.live if any(self.spiral.origin) else ():
            batch.stepper.move(run, *self.spiral.origin)
        for run, draw in enumerate(draws) if self.varies_the_phase else ():
            if steps := round(phase_of(draw.run) * self.turn / self.system.grid.dt):
                batch.stepper.write(run, self._start_after(steps, draw))
        return batch

    def _start_after(self, steps: int, draw: Draw) -> Array:
        """Return the starting spiral after these steps in a run's own tissue, with no noise and no stimulus."""
        quiet = Batch.of(
            self.system.undisturbed(), self.backend, self.dtype, self.spiral.start, [replace(draw, sigma=0)]
        )
        quiet.watch([steps])
        return quiet.fields

    def _watchers(self, draws: Sequence[Draw], on_frame: FrameCallback | None = None) -> Iterator[Watcher]:
        """Yield the watchers of a batch, in the order in which they see each frame."""
        from .watchers.all_spirals import AllSpiralsWatcher, CensusWatcher
        from .watchers.tips import EvenTipWatcher, TipWatcher, TissueTipWatcher  # this import loads numba

        system, spiral, time = self.system, self.spiral, self.time
        tissues = [system.tissue(draw.seed, draw.run) for draw in draws]
        sheets = [each.section(spiral.section) for each in tissues]

        def in_the_sheet(watcher: Watcher) -> Watcher:
            return InASection(watcher, spiral.section) if system.grid.is_slab else watcher

        tips: TipWatcher | AllSpiralsWatcher
        # A study of noise from rest asks for no tips, and there may be hundreds in each frame.
        counts = bool(spiral.count or system.stimuli or on_frame)
        if self.follows_all_spirals:
            tips = AllSpiralsWatcher(sheets, system.stimuli, self.tracker, spiral, time, self.turn, counts)
        else:
            tips = (EvenTipWatcher if self.is_steady else TissueTipWatcher)(
                sheets, self.tracker(spiral.target), spiral, time
            )
        yield in_the_sheet(tips)
        if on_frame and self.keep_going and not self.follows_all_spirals:
            yield in_the_sheet(CensusWatcher(sheets, system.stimuli, self.tracker, spiral, time, self.turn))
        if system.grid.is_slab and counts:
            is_noisy = not all(each.process.uniform for each in system.sources)
            yield (filaments := FilamentWatcher(tissues, spiral, time, is_noisy, every_frame=bool(on_frame)))
            on_frame = on_frame and functools.partial(filaments.show, on_frame)
        if self.probes:
            yield ProbeWatcher(system, draws, self.probes, (self.frames - 1) * self.frame_steps)
        yield NoiseSums(self.frames, self.frame_steps)
        if self.observables:
            goes_on = self.keep_going or self.follows_all_spirals
            are_alike = system.medium.fibrosis is None
            scenes = [self._scenes(draws[0])] * len(draws) if are_alike else list(map(self._scenes, draws))
            yield ObservableWatcher(scenes, tissues, spiral, time, goes_on)
        if on_frame:
            yield in_the_sheet(CallbackWatcher(functools.partial(tips.show, on_frame)))
        if self.follow:
            assert isinstance(tips, EvenTipWatcher)  # only a settled spiral in an even medium can be followed
            yield in_the_sheet(CallbackWatcher(tips.keep_centred))

    def divergence(self, draw: Draw) -> Divergence | None:
        """Find where a diverged run first went wrong, by repeating the run and watching from its last sane frame on."""
        sane = SaneRange(self.spiral, self.system.tissue(draw.seed, draw.run).inside)
        plain = self.unobserved()
        sound_times = [0.0]

        def check(snapshot: Snapshot) -> None:
            if sane.holds(snapshot.whole):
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
