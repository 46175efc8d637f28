"""This module has the only loop of frames. The loop steps a batch of runs, and shows each frame to watchers."""

import itertools
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ..equations.system import System
from ..interfaces.backend import Backend, Draw, Stepper
from ..interfaces.fate import Fate
from ..runtime.arrays import Array
from ..runtime.shared_threads import check_stop
from .run import Run
from .steppers import make_stepper

_CELL_STEPS_AT_ONCE = 8_000_000
"""Even a slow backend takes this many steps of a cell in a moment, after which Ctrl-C is seen."""

PASS = 4
"""Kernels take this many steps in one pass over the fields, so a long stride is cut only at its multiples."""

_PASSES_FOR_A_THREAD = 8
"""Threads that share a run begin and end one after another, so each is given this many passes at once."""

_SECONDS_OF_TIMING = 0.15


class Watcher(ABC):
    """A watcher looks at each frame of a batch. It may also act on the fields, and record what it has found."""

    holding: Set[int] = frozenset()
    """This watcher needs these runs to go on. `Batch.run` ends a run once no watcher holds the run."""

    samples_each_pass: ClassVar[bool] = False
    """If this is true, `see_pass` is also called between the frames, after every `PASS` steps."""

    def see_pass(self, batch: "Batch") -> None:  # noqa: B027
        """Take in a few of the batch's present values."""

    @abstractmethod
    def see(self, batch: "Batch") -> None:
        """Take in the batch's present frame."""

    def record(self, batch: "Batch", run: int, recorded: dict[str, Any]) -> None:  # noqa: B027
        """Add this watcher's quantities for a run that has just ended to those that earlier watchers `recorded`."""


@dataclass
class CallbackWatcher(Watcher):
    """This watcher passes the batch to a function at each frame."""

    callback: Callable[["Batch"], None]

    def see(self, batch: "Batch") -> None:
        self.callback(batch)


class Batch:
    """A batch holds runs that are stepped together, and counts their steps and frames. A sheet may start a slab."""

    def __init__(self, system: System, stepper: Stepper, draws: Sequence[Draw], start: Array) -> None:
        self.system = system
        self.stepper = stepper
        self.draws = draws
        self._threads = 1
        self.frame = -1
        self.steps = 0
        self.live = set(range(len(draws)))

        self.fates = [Fate.PENDING] * len(draws)
        """Each run's fate is pending until a watcher sets it."""

        for run in self.live:
            stepper.write(run, start[:, None] if start.ndim == system.grid.inside.ndim else start)

    @classmethod
    def of(
        cls, system: System, backend: Backend, dtype: str, start: Array, draws: Sequence[Draw] = (Draw(0.0),)
    ) -> Self:
        """Make a batch whose runs all begin from the fields `start`. By default there is one run, with no noise."""
        return cls(system, make_stepper(backend, system, draws, dtype), draws, start)

    def use_threads(self, count: int) -> None:
        self._threads = count
        self.stepper.use_threads(count)

    @property
    def time(self) -> float:
        return self.steps * self.system.grid.dt

    @property
    def fields(self) -> Array:
        """Return the first run's fields, which are valid until the next frame."""
        return self.stepper.read(0)

    def frames(self, strides: Iterable[int], *watchers: Watcher) -> Iterator[None]:
        """Advance by each number of steps in `strides`, show the frame to the watchers, and yield.

        A stride of 0 shows the present frame. `strides` is read one at a time, so it may follow what has been seen.
        """
        samplers = [each for each in watchers if each.samples_each_pass]
        passes = max(
            (self._threads - 1) * _PASSES_FOR_A_THREAD, _CELL_STEPS_AT_ONCE / PASS / self.system.grid.inside.size
        )
        longest = PASS if samplers else PASS * math.ceil(passes)
        for stride in strides:
            stop = self.steps + stride
            while self.steps < stop:
                check_stop()
                steps = min(longest - self.steps % PASS, stop - self.steps)
                self.stepper.advance(steps)
                self.steps += steps
                for watcher in samplers if self.steps % PASS == 0 else ():
                    watcher.see_pass(self)
            self.frame += 1
            for watcher in watchers:
                watcher.see(self)
            yield

    def watch(self, strides: Iterable[int], *watchers: Watcher) -> None:
        """Go through all the frames that `frames` would yield."""
        for _ in self.frames(strides, *watchers):
            pass

    def run(self, frames: int, stride: int, watchers: Sequence[Watcher]) -> list[Run]:
        """Watch each run for this many `frames`, including the start, or until no watcher holds the run."""
        runs = {}
        for _ in self.frames(from_the_start(frames, stride), *watchers):
            held = [each.holding for each in watchers] if self.frame < frames - 1 else []
            for run in self.live.difference(*held):
                runs[run] = self._ended(run, watchers)
            if not self.live:
                break
        return [runs[run] for run in sorted(runs)]

    def _ended(self, run: int, watchers: Sequence[Watcher]) -> Run:
        self.live.remove(run)
        recorded: dict[str, Any] = {}
        # A store keeps only each level's first run's fields, and a device would have to send the others'.
        if self.draws[run].run == 0 or len(self.draws) == 1:
            is_done_with = self.system.grid.is_slab and not self.live  # so a large slab needs no copy
            recorded["last_frame"] = np.array(self.stepper.read(run), copy=None if is_done_with else True)
        for watcher in watchers:
            watcher.record(self, run, recorded)
        return Run(self.draws[run], self.fates[run] or Fate.KEPT, recorded)


def from_the_start(frames: int, stride: int) -> Iterator[int]:
    """Return the strides to this many evenly spaced `frames`, of which the first is the start itself."""
    return itertools.chain([0], itertools.repeat(stride, frames - 1))


def warm_up(backend: Backend, system: System, dtype: str, runs: int, fields: Array | None = None) -> Batch:
    """Return a batch of `runs` runs that has taken a step, so that its kernel is compiled."""
    fields = np.zeros((len(system.state), *system.grid.inside.shape)) if fields is None else fields
    batch = Batch.of(system, backend, dtype, fields, [Draw(0.0)] * runs)
    batch.watch([1])
    return batch


def step_seconds(backend: Backend, system: System, fields: Array, dtype: str, *, in_batches: bool = False) -> float:
    """Measure the seconds that one step of one run takes from these fields."""
    batch = warm_up(backend, system, dtype, backend.batch(system) if in_batches else 1, fields)
    began = time.perf_counter()
    while time.perf_counter() - began < _SECONDS_OF_TIMING:
        batch.watch([batch.steps])
        batch.stepper.read(0, np.s_[:1, :1])  # a device works on after `advance` has returned
    return (time.perf_counter() - began) / (batch.steps - 1) / len(batch.draws)
