"""A run from the model's own start, in a medium that stays put: no settling, and no tracker."""

import enum
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...analysis.divergence import Divergence
from ...equations.system import System
from ...interfaces.backend import Backend, Draw, Stepper
from ...interfaces.model import Model
from ...loading.choosing import cpu_backend
from ...problem.problem import Problem
from ...runtime.arrays import Array
from ...storage.snapshot import FrameCallback, ReplayableRun, Snapshot
from ..replayable import field_info
from ..slices import slices
from ..steppers import make_stepper
from ..watchers.fixed_points import FixedPoints
from ..watchers.sanity import WatchedStepper

MAX_STEPS_TO_CURL_UP = 2_000_000

_FRAMES = 240
_TURNS = 12
_LOOKS_PER_TURN = 16
_DELAYS_PER_LOOK = 4

STILL = 1e-9
"""A change between two looks, as a share of the first variable's span, below which nothing moves."""

_FLAT = 0.02
"""A range of the first variable, as a share of its span, below which there is no wave."""


class State(enum.Enum):
    """What the waves of a raw run are doing."""

    ALIVE = enum.auto()
    DEAD = enum.auto()
    STILL = enum.auto()
    DIVERGED = enum.auto()


@dataclass(frozen=True)
class Sample:
    """A raw run after so many `steps`. Its `period` is NaN until the waves have repeated."""

    steps: int
    fields: Array

    earlier: Array
    """The first variable a moment before, which is far less than a wave takes to pass."""

    state: State
    period: float


@dataclass(frozen=True)
class RawRun:
    """All that decides such a run but its length."""

    system: System
    start: Array
    backend: Backend
    dtype: str
    draw: Draw

    @classmethod
    def noise_free(cls, problem: Problem) -> Self:
        """The run from which a problem's spiral is settled. It is the same for every backend and precision."""
        system = problem.physics.even
        return cls(system, problem.start, cpu_backend(system.required_features), "float64", Draw(0.0))

    def replayable(self, steps: int, model: Model) -> ReplayableRun:
        """The first `steps` of it, in evenly spaced frames."""
        first = self.system.variables[0]
        values = np.array([first.rest, first.excited, *self.start[0, self.system.grid.inside]])
        info = field_info(model, self.system, self.draw, values)
        return ReplayableRun(info, 1 + math.ceil(steps / _stride(steps)), functools.partial(self._play, steps))

    def _play(self, steps: int, on_frame: FrameCallback) -> None:
        """Show the frames, up to the first that is not finite."""
        stepper = self._stepper()
        stride = _stride(steps)
        for done in (*range(0, steps, stride), steps):
            fields = stepper.read(0)
            on_frame(Snapshot(done * self.system.grid.dt, fields))
            if not np.isfinite(fields).all():
                return
            self._advance(stepper, min(stride, steps - done))

    def samples(self, least_steps: int = 0) -> Iterator[Sample]:
        """Looks at the run, with nothing known of the model's scale of time.

        They end once nothing more happens, or else after a dozen turns and `least_steps`.
        """
        grid = self.system.grid
        stepper = self._stepper()
        probes = FixedPoints(self.system)
        steps = 0
        period = math.nan
        fields = self.start
        state = State.ALIVE
        while state == State.ALIVE:
            stride = 4 + steps // 100 if math.isnan(period) else math.ceil(period / grid.dt / _LOOKS_PER_TURN)
            delay = math.ceil(stride / _DELAYS_PER_LOOK)
            self._advance(stepper, stride - delay)
            earlier = np.array(stepper.read(0)[0])
            self._advance(stepper, delay)
            steps += stride
            before = fields
            fields = np.array(stepper.read(0))
            state = self.state(before, fields)
            if state == State.ALIVE and math.isnan(period):
                probes.record(steps * grid.dt, fields)
                period = probes.rough_period()
            yield Sample(steps, fields, earlier, state, period)
            if steps >= max(least_steps, MAX_STEPS_TO_CURL_UP if math.isnan(period) else _TURNS * period / grid.dt):
                return

    def state(self, before: Array, fields: Array) -> State:
        """What its waves are doing, from two looks."""
        if not np.isfinite(fields).all():
            return State.DIVERGED
        span = abs(self.system.variables[0].span)
        if np.ptp(fields[0, self.system.grid.inside]) < _FLAT * span:
            return State.DEAD
        return State.STILL if np.abs(fields[0] - before[0]).max() < STILL * span else State.ALIVE

    def divergence(self, last_finite_step: int, steps: int) -> Divergence:
        """Where it first went wrong, given that it did so between these steps."""
        watched = WatchedStepper(self._stepper(), self.system, None, last_finite_step)
        self._advance(watched, steps)
        assert watched.found
        return watched.found

    def _stepper(self) -> Stepper:
        stepper = make_stepper(self.backend, self.system, [self.draw], self.dtype)
        stepper.write(0, self.start)
        return stepper

    def _advance(self, stepper: Stepper, steps: int) -> None:
        for part in slices(steps, self.system.grid):
            stepper.advance(part)


def _stride(steps: int) -> int:
    return math.ceil(steps / _FRAMES)
