"""This module measures a plane wave with no noise, in one row of cells."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...equations.grid import SMALLEST_SIZE
from ...equations.medium import Medium
from ...equations.system import System
from ...interfaces.backend import Backend
from ...runtime.arrays import Array
from ...runtime.errors import NoSpiralError
from ..frames import Batch
from .trace import PlaneWave, Trace

_FRAMES_PER_DIFFUSION_TIME = 6
"""A wave that the grid resolves takes about dx²/D, or longer, to cross a cell."""

_MAX_IDLE_FRAMES = 20_000
"""A wave has stopped if it excites no new cell in this many frames."""

_CROSSINGS = 50
"""Frames are brief on a fine grid, so a wave may also take this many times its crossing time to recover."""

_FAR = 10
"""A variable that grows to this many times its usual size is diverging."""


def in_a_line(system: System, size: int) -> System:
    """Return the system in one row of `size` cells."""
    return replace(system, grid=replace(system.grid, size=size, shape="square", across=()), medium=Medium())


@dataclass(frozen=True)
class Cable:
    """A cable is a noise-free system in a line, whose cells begin in the state `rest`."""

    system: System
    backend: Backend
    dtype: str
    rest: Array

    stimulated: float = 1 / 20
    """A stimulus excites this share of the cells, from the left end."""

    def single_cell(self, dt: float, dtype: str) -> Self:
        """Return the shortest cable of these cells, with another step and precision."""
        system = in_a_line(self.system, SMALLEST_SIZE)
        own = system.grid
        # Wide cells keep diffusion stable for any step, and it moves nothing between equal cells.
        grid = replace(own, dt=dt, dx=own.dx * math.sqrt(max(1, dt / own.dt)))
        return replace(self, system=replace(system, grid=grid), dtype=dtype)

    def beat(self, state: Array, strides: Iterable[int]) -> Array:
        """Stimulate every cell at once in this state, and return a cell's state after each stride."""
        start = np.array([self.system.variables[0].excited, *state[1:]])
        batch = replace(self, rest=start).at_rest()
        return np.array([fields[:, 0] for fields in self.frames(batch, strides)], float)

    def paced_cell(self, beats: int, period: float) -> Array:
        """Return the state of a single cell after so many beats."""
        first, dt = self.system.variables[0], self.system.grid.dt
        state, cell = self.rest, self.single_cell(dt, self.dtype)
        for _ in range(beats):
            (state,) = cell.beat(state, [round(period / dt)])
            if (state[0] - first.level) / first.span >= 0:
                raise NoSpiralError(
                    f"a single cell has not recovered at t = {period:.4g} after its stimulus, so it cannot be paced. "
                    "Leave out --prepace."
                )
        return state

    def wave(self, *, to_recovery: bool = True) -> PlaneWave:
        """Return the wave from a stimulus at the left end."""
        trace = Trace(self.system)
        max_idle = _MAX_IDLE_FRAMES * (self.stride * self.system.grid.dt)
        batch = self.at_rest()
        self.stimulate(batch)
        for fields in self.frames(batch, itertools.repeat(self.stride)):
            trace.see(batch.time, fields)
            if trace.crossings and (not to_recovery or trace.has_ended()):
                break
            if not trace.crossings and trace.most_upstrokes > 2:
                raise NoSpiralError(trace.why_it_is_no_wave())
            # Cells that fire by themselves may all be at rest for a while.
            has_died = not (trace.crossings or trace.is_excited()) and trace.time_since_progress > max_idle / 10
            if has_died or trace.time_since_progress > max(max_idle, _CROSSINGS * trace.crossing_time):
                break
        if not trace.crossings:
            raise NoSpiralError(trace.why_it_stopped())
        if (wave := trace.wave(0)) is None:
            raise NoSpiralError(trace.why_it_is_no_wave())
        return wave

    @property
    def stride(self) -> int:
        """Return the steps between frames that time a front."""
        grid = self.system.grid
        diffusion = max(variable.diffusion for variable in self.system.variables)
        return max(1, round(grid.dx**2 / diffusion / _FRAMES_PER_DIFFUSION_TIME / grid.dt))

    def at_rest(self) -> Batch:
        """Return a run in which every cell is at rest."""
        return Batch.of(self.system, self.backend, self.dtype, np.tile(self.rest[:, None, None], self.system.grid.size))

    def stimulate(self, batch: Batch) -> None:
        """Excite the cells at the left end."""
        fields = np.array(batch.fields)
        fields[0, 0, : max(2, round(self.stimulated * self.system.grid.size))] = self.system.variables[0].excited
        batch.stepper.write(0, fields)

    def frames(self, batch: Batch, strides: Iterable[int]) -> Iterator[Array]:
        """Yield the fields [variable, x] after each stride, or say which variable diverged."""
        sound, steps = np.array(batch.fields), batch.steps
        for _ in batch.frames(strides):
            fields = np.array(batch.fields)
            if not np.isfinite(fields).all():
                raise NoSpiralError(self._divergence(sound, steps, batch.steps))
            sound, steps = fields, batch.steps
            yield fields[:, 0]

    def _divergence(self, sound: Array, first: int, last: int) -> str:
        """Take the steps from the `sound` fields again, and name the variable that strays furthest before they fail."""
        system = self.system
        batch = Batch.of(system, self.backend, self.dtype, sound)
        for _ in batch.frames(itertools.repeat(1, last - first)):
            if not np.isfinite(batch.fields).all():
                break
            sound = np.array(batch.fields)
        scales = np.array([max(abs(each.rest), abs(each.span), 1) for each in system.variables])
        strayed = np.abs(sound[:, 0]).max(axis=1) / scales
        failed = ~np.isfinite(batch.fields).all(axis=(1, 2))
        name = system.state[int(strayed.argmax() if strayed.max() > _FAR else failed.argmax())].name
        gates = "" if system.rush_larsen or not system.gates else "--gates rush-larsen, "
        return (
            f"the equations diverge with no noise, first in {name}, by t = {first * system.grid.dt + batch.time:.4g}. "
            f"Try {gates}a shorter step such as --dt {system.grid.dt / 4:g}, or --dtype float64."
        )
