"""One run, as a pure function of the protocol, σ and the run's index."""

import functools
import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..equations.noise_field import Realisation
from ..equations.system import System
from ..interfaces.backend import Backend, Draw
from ..interfaces.estimator import Tracks
from ..interfaces.fate import Fate
from ..interfaces.following import centring_shift, shifted
from ..interfaces.spiral import Spiral
from ..interfaces.tracker import Tracker
from ..problem.limits import slices
from ..runtime.arrays import Array
from .observer import Observer


@dataclass(frozen=True)
class Snapshot:
    """One frame of a run. Its `fields` hold only until the next, and `shift` is where the medium's centre lies."""

    time: float
    fields: Array
    angle: float
    tip: tuple[float, float]
    shift: tuple[float, float]


FrameCallback: TypeAlias = Callable[[Snapshot], object]


@dataclass(frozen=True)
class Run:
    """The outcome of one run. Its `tracks` hold that one run, and NaN from the frame at which it was lost."""

    draw: Draw
    fate: Fate
    tracks: Tracks

    unclear: float
    """The share of frames in which the tracker was in doubt."""

    fields: Array
    """The last frame, [variable, y, x]."""

    shift: tuple[float, float]
    """Where the medium's centre lies in that frame."""

    @property
    def ended(self) -> float:
        """The time of the last frame that was looked at."""
        time = self.tracks.time
        return float(time[min(np.isfinite(self.tracks.angle).sum(), len(time) - 1)])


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

    @property
    def interval(self) -> float:
        """The time between frames."""
        return self.frame_steps * self.system.grid.dt

    @property
    def time(self) -> Array:
        return np.arange(self.frames) * self.interval

    def run(
        self, draws: Sequence[Draw], stop: threading.Event | None = None, watch: FrameCallback | None = None
    ) -> list[Run]:
        """Step and track a batch of runs. `watch` is shown each frame of the first."""
        grid, tracker = self.system.grid, self.tracker(self.spiral.target)
        stepper = self.backend.stepper(self.system, draws, self.dtype)
        per_turn = self.spiral.period / self.interval
        observers = [Observer(tracker, grid, self.spiral, self.frames, per_turn) for _ in draws]
        active, runs = dict(enumerate(observers)), {}
        for index in active:
            stepper.write(index, self.spiral.fields)
            if any(self.spiral.origin):
                stepper.move(index, *self.spiral.origin)
        while True:
            # Copied: one pass over scattered rows, after which all others are fast.
            windows = [near.copy() for near in stepper.read_windows({i: each.window for i, each in active.items()})]
            for (index, observer), near in zip(list(active.items()), windows, strict=True):
                frame = observer.seen
                observer.see(near, functools.partial(stepper.read, index))
                if watch and index == 0:
                    watch(self._snapshot(frame, observer, stepper.read(0)))
                if observer.fate:
                    runs[index] = self._outcome(draws[index], active.pop(index), np.array(stepper.read(index)))
                elif self.follow and (shift := centring_shift(grid, *observer.tip)):
                    stepper.write(index, shifted(stepper.read(index), grid, *shift))
                    stepper.move(index, *shift)
                    observer.moved(*shift)
            if not active:
                return [runs[index] for index in sorted(runs)]
            for steps in slices(self.frame_steps, grid):
                if stop and stop.is_set():
                    raise CancelledError
                stepper.advance(steps)

    def _snapshot(self, frame: int, observer: Observer, fields: Array) -> Snapshot:
        grid, (angle, x, y) = self.system.grid, observer.path[:, frame]
        tip = (x - grid.centre) * grid.dx, (y - grid.centre) * grid.dx
        return Snapshot(frame * self.interval, fields, angle, tip, self._shift(observer))

    def _shift(self, observer: Observer) -> tuple[float, float]:
        (x, y), dx = observer.origin, self.system.grid.dx
        return x * dx, y * dx

    def _outcome(self, draw: Draw, observer: Observer, fields: Array) -> Run:
        grid, (angle, x, y) = self.system.grid, observer.path[:, None]
        tip_x, tip_y = (x - grid.centre) * grid.dx, (y - grid.centre) * grid.dx
        memory = self.system.forcing.process.memory if self.system.forcing else 0.0
        tracks = Tracks(self.time, angle, tip_x, tip_y, self._noise_sums(draw), memory)
        return Run(draw, observer.fate, tracks, observer.unclear / max(observer.seen, 1), fields, self._shift(observer))

    def _noise_sums(self, draw: Draw) -> Array | None:
        forcing, grid = self.system.forcing, self.system.grid
        if forcing is None or not forcing.process.uniform:
            return None
        noise = Realisation(forcing.process, grid, draw.key)
        counts = np.diff([*range(1, self.frames, 256), self.frames])
        sums = [noise.take(count * self.frame_steps).reshape(count, -1).sum(axis=1) for count in counts]
        return np.array([np.concatenate([[0.0], *sums]) * math.sqrt(grid.dt)])
