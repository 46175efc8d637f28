"""A raw run goes from the model's own start in a fixed medium, with no settling and no tracker."""

import enum
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...analysis.divergence import Divergence
from ...equations.grid import Section
from ...equations.system import System
from ...interfaces.backend import Backend, Draw
from ...interfaces.model import Model
from ...loading.choosing import cpu_backend
from ...problem.problem import Problem
from ...runtime.arrays import Array
from ...storage.snapshot import FrameCallback, ReplayableRun, Snapshot
from ..frames import Batch
from ..replayable import field_info
from ..watchers.fixed_points import FixedPoints
from ..watchers.sanity import first_fault

MAX_STEPS_TO_CURL_UP = 2_000_000

_FRAMES = 240
_TURNS = 12
_SAMPLES_PER_TURN = 16
_DELAYS_PER_SAMPLE = 4

STILL = 1e-9
"""Nothing moves if the change between two samples is below this share of the first variable's span."""

_FLAT = 0.02
"""There is no wave if the first variable's range is below this share of its span."""


class State(enum.Enum):
    """The state says what the waves of a raw run are doing."""

    ALIVE = enum.auto()
    DEAD = enum.auto()
    STILL = enum.auto()
    DIVERGED = enum.auto()


@dataclass(frozen=True)
class Sample:
    """A sample shows a raw run after some `steps`. The `period` is NaN until the waves have repeated."""

    steps: int
    fields: Array

    earlier: Array
    """This is the first variable a moment before, which is far less than a wave takes to pass."""

    state: State
    period: float


@dataclass(frozen=True)
class RawRun:
    """This class holds all that decides a raw run except its length."""

    system: System
    start: Array
    backend: Backend
    dtype: str
    draw: Draw

    @classmethod
    def noise_free(cls, problem: Problem) -> Self:
        """Return the run that settles a problem's spiral. The run is the same for every backend and precision."""
        system = problem.physics.even
        return cls(system, problem.starting_fields, cpu_backend(system.required_features), "float64", Draw(0.0))

    def replayable(self, steps: int, model: Model) -> ReplayableRun:
        """Return the run's first `steps`, to be played in evenly spaced frames."""
        first = self.system.variables[0]
        values = np.r_[first.rest, first.excited, self.start[0][..., self.system.grid.sheet.inside].ravel()]
        info = field_info(model, self.system, self.draw, values)
        stride = math.ceil(steps / _FRAMES)
        strides = [0, *(min(stride, steps - done) for done in range(0, steps, stride))]
        return ReplayableRun(info, len(strides), functools.partial(self._play, strides))

    def _play(self, strides: list[int], on_frame: FrameCallback) -> None:
        """Pass each frame to `on_frame`, up to the first frame that is not finite."""
        batch = self.batch()
        for _ in batch.frames(strides):
            fields, grid = batch.fields, self.system.grid
            on_frame(Snapshot(batch.time, Section.LAYER.of(fields, grid), slab=fields if grid.is_slab else None))
            if not np.isfinite(batch.fields).all():
                return

    def samples(self, least_steps: int = 0) -> Iterator[Sample]:
        """Yield samples of the run, with nothing known of the model's scale of time.

        The samples end once nothing more happens, or else after a dozen turns and `least_steps`.
        """
        grid = self.system.grid
        batch, points = self.batch(), FixedPoints(self.system)
        period, fields, state = math.nan, self.start, State.ALIVE
        while state == State.ALIVE:
            stride = 4 + batch.steps // 100 if math.isnan(period) else math.ceil(period / grid.dt / _SAMPLES_PER_TURN)
            delay = math.ceil(stride / _DELAYS_PER_SAMPLE)
            before = fields
            earlier, fields = (np.array(batch.fields) for _ in batch.frames([stride - delay, delay]))
            state = self.state(before, fields)
            if state == State.ALIVE and math.isnan(period):
                points.see(batch)
                period = points.rough_period()
            yield Sample(batch.steps, fields, earlier[0], state, period)
            enough = MAX_STEPS_TO_CURL_UP if math.isnan(period) else _TURNS * period / grid.dt
            if batch.steps >= max(least_steps, enough):
                return

    def state(self, before: Array, fields: Array, rows: Array | slice = np.s_[:]) -> State:
        """Tell what the waves are doing, from two successive samples of these `rows`."""
        if not np.isfinite(fields).all():
            return State.DIVERGED
        span = abs(self.system.variables[0].span)
        if np.ptp(fields[0, self.system.grid.inside[rows]]) < _FLAT * span:
            return State.DEAD
        return State.STILL if np.abs(fields[0] - before[0]).max() < STILL * span else State.ALIVE

    def divergence(self, last_finite_step: int, steps: int) -> Divergence:
        """Find where the run first went wrong, given that it diverged between these steps."""
        batch = self.batch()
        batch.watch([last_finite_step])
        fault = first_fault(batch, steps - last_finite_step)
        assert fault
        return fault

    def batch(self) -> Batch:
        return Batch.of(self.system, self.backend, self.dtype, self.start, [self.draw])
