"""This module measures a plane wave with no noise, in one row of cells."""

import contextlib
import itertools
import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..equations.grid import SMALLEST_SIZE
from ..equations.medium import Medium
from ..equations.system import System
from ..interfaces.backend import Backend
from ..interfaces.start import Pulse
from ..runtime.arrays import Array
from ..runtime.errors import NoSpiralError
from .frames import Batch
from .watchers.upstrokes import still_ready

_FRAMES_PER_DIFFUSION_TIME = 6
"""A wave that the grid resolves takes about dx²/D, or longer, to cross a cell."""

_MAX_IDLE_FRAMES = 20_000
"""A wave has stopped if it excites no new cell in this many frames."""

_CROSSINGS = 50
"""Frames are brief on a fine grid, so a wave may also take this many times its crossing time to recover."""

MEASURED = 0.3, 0.7
"""The speed is measured between these shares of the cable's length."""

_BLOCKED = "the medium cannot follow a period of {:g}, and some beats are blocked. Use a longer one."
_SPONTANEOUS = (
    "no plane wave travels: the cells fire by themselves, or all at once. Check that the model begins at rest, and is "
    "no pacemaker."
)

_STILL = 1e-7
_MAX_BEATS = 40
_FIRST_DELAYS = (0.5, 0.3, 0.2, 0.1, 0.05, 0.02)
"""The first beats are late by these shares of a period. A medium that cannot jump to a fast rhythm may adapt to it."""

_MIN_BEATS = len(_FIRST_DELAYS) + 4
_STEADY = 1e-3


@dataclass(frozen=True)
class PlaneWave(Pulse):
    """A single wave, or the last of a train, is measured mid-cable. The `apd` of a front is NaN."""

    arrivals: Array
    """These are the times from the stimulus until the wave reached each cell."""

    snapshot: Array
    """These are the fields [variable, 1, x] as the first wave passed the middle."""

    far_apd: float
    """This is the APD at the far end of the measured stretch."""

    beats: int = 1

    speed_before: float = math.nan
    apd_before: float = math.nan
    """`speed_before` and `apd_before` belong to the previous beat."""

    @property
    def last_change(self) -> float:
        """Return the relative change in the speed or the APD since the previous beat, or NaN if there was none."""
        return float(np.fmax(abs(self.speed / self.speed_before - 1), abs(self.apd / self.apd_before - 1)))

    def speed_between(self, start: float, stop: float) -> float:
        """Return the speed between two shares of the cable's length, relative to `speed`."""
        cells = np.arange(len(self.arrivals))

        def pace(start: float, stop: float) -> float:
            part = slice(round(start * len(cells)), round(stop * len(cells)))
            return float(np.polyfit(cells[part], self.arrivals[part], 1)[0])

        return pace(*MEASURED) / pace(start, stop)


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

    def paced_cell(self, beats: int, period: float) -> Array:
        """Return the state of a single cell after so many beats."""
        first = self.system.variables[0]
        state = np.array(self.rest)
        cells = replace(self, system=in_a_line(self.system, SMALLEST_SIZE))._at_rest()
        for _ in range(beats):
            state[0] = first.excited
            cells.stepper.write(0, np.tile(state[:, None, None], SMALLEST_SIZE))
            cells.watch([round(period / self.system.grid.dt)])
            state = np.array(cells.fields[:, 0, 0], float)
            self._check(state, period)
            if (state[0] - first.level) / first.span >= 0:
                raise NoSpiralError(
                    f"a single cell has not recovered at t = {period:.4g} after its stimulus, so it cannot be paced. "
                    "Leave out --prepace."
                )
        return state

    def train(self, period: float) -> PlaneWave:
        """Return the steady wave from a stimulus in every `period`.

        Cells that are stimulated together recover more slowly than those in a wave, so a narrow stimulus is tried too.
        """
        try:
            return self.wave(period)
        except NoSpiralError as error:
            with contextlib.suppress(NoSpiralError):
                return replace(self, stimulated=0).wave(period)
            raise error

    def wave(self, period: float | None = None, *, to_recovery: bool = True) -> PlaneWave:
        """Return the wave from a stimulus at the left end, or the last of a train with this `period`."""
        trace = _Trace(self.system)
        waves: list[PlaneWave] = []
        max_idle = _MAX_IDLE_FRAMES * (self._stride * self.system.grid.dt) + (period or 0)
        for time, fields in self._frames(period):
            trace.see(time, fields)
            if period is None and trace.has_crossed(0) and (not to_recovery or trace.has_ended()):
                return trace.wave(0, 0.0)
            if period is not None and trace.has_crossed(len(waves) + 1):
                waves.append(trace.wave(len(waves), _time_of(len(waves), period)))
                if trace.interval(len(waves)) > 1.5 * (_time_of(len(waves), period) - _time_of(len(waves) - 1, period)):
                    raise NoSpiralError(_BLOCKED.format(period))
                before = waves[-2:][0]
                last = replace(waves[-1], beats=len(waves), speed_before=before.speed, apd_before=before.apd)
                if last.beats == _MAX_BEATS or (last.beats >= _MIN_BEATS and last.last_change < _STEADY):
                    return last
            if trace.most_upstrokes > (2 if period is None else _MAX_BEATS + self.system.grid.size):
                raise NoSpiralError(_SPONTANEOUS if period is None else _BLOCKED.format(period))
            has_died = period is None and not trace.has_crossed(0) and not trace.is_excited()
            # Cells that fire by themselves may all be at rest for a while.
            has_died &= trace.time_since_an_upstroke > max_idle / 10
            if has_died or trace.time_since_an_upstroke > max(max_idle, _CROSSINGS * trace.crossing_time):
                if period is None and trace.has_crossed(0):
                    return trace.wave(0, 0.0)
                raise NoSpiralError(trace.why_it_stopped(period))
        raise AssertionError

    @property
    def _stride(self) -> int:
        grid = self.system.grid
        diffusion = max(variable.diffusion for variable in self.system.variables)
        return max(1, round(grid.dx**2 / diffusion / _FRAMES_PER_DIFFUSION_TIME / grid.dt))

    def _at_rest(self) -> Batch:
        return Batch.of(self.system, self.backend, self.dtype, np.tile(self.rest[:, None, None], self.system.grid.size))

    def _frames(self, period: float | None) -> Iterator[tuple[float, Array]]:
        """Yield the time and the fields [variable, x] without end, and give a stimulus in each `period`."""
        grid, stride = self.system.grid, self._stride
        batch = self._at_rest()
        for beat in itertools.count(1):
            fields = np.array(batch.fields)
            fields[0, 0, : max(2, round(self.stimulated * grid.size))] = self.system.variables[0].excited
            batch.stepper.write(0, fields)
            stop = sys.maxsize if period is None else round(_time_of(beat, period) / grid.dt)
            for _ in batch.frames(min(stride, stop - done) for done in range(batch.steps, stop, stride)):
                fields = batch.fields[:, 0]
                self._check(fields, batch.time)
                yield batch.time, fields

    def _check(self, fields: Array, time: float) -> None:
        if not np.isfinite(fields).all():
            gates = "" if self.system.rush_larsen or not self.system.gates else "--gates rush-larsen, "
            raise NoSpiralError(
                f"the equations diverge with no noise, by t = {time:.4g}. Try {gates}a shorter step such as "
                f"--dt {self.system.grid.dt / 4:g}, or --dtype float64."
            )


def _time_of(beat: int, period: float) -> float:
    return (beat + sum(_FIRST_DELAYS[:beat])) * period


class _Trace:
    """A trace records the upstrokes in each cell, and every state of the middle cell."""

    def __init__(self, system: System) -> None:
        self.time_since_an_upstroke = 0.0
        self.most_upstrokes = 0  # of any one cell
        self._grid = system.grid
        self._variable = system.variables[0]
        self._middle = self._grid.size // 2
        self._measured = slice(*(round(share * self._grid.size) for share in MEASURED))
        self._upstrokes: list[list[float]] = [[] for _ in range(self._grid.size)]
        self._height = np.full(self._grid.size, -0.5)
        self._is_ready = np.ones(self._grid.size, bool)
        self._times: list[float] = [0.0]
        self._states: list[Array] = []
        self._far_values: list[float] = []
        self._snapshot = np.empty(0)
        self._peak = 0.0
        self._active_until = 0.0

    def see(self, time: float, fields: Array) -> None:
        height = (fields[0] - self._variable.level) / self._variable.span
        self.time_since_an_upstroke += time - self._times[-1]
        for cell in np.flatnonzero(self._is_ready & (height >= 0)):
            overshoot = height[cell] / (height[cell] - self._height[cell])
            self._upstrokes[cell].append(time - overshoot * (time - self._times[-1]))
            self.most_upstrokes = max(self.most_upstrokes, len(self._upstrokes[cell]))
            if cell >= self._measured.start or len(self._upstrokes[cell]) == 1:
                self.time_since_an_upstroke = 0.0
            if cell == self._middle and not self._snapshot.size:
                self._snapshot = np.array(fields[:, None], float)
        self._is_ready = still_ready(self._is_ready, height)
        self._height = height
        self._peak = max(self._peak, height[self._middle])
        self._times.append(time)
        self._states.append(np.array(fields[:, self._middle], float))
        self._far_values.append(float(fields[0, self._measured.stop]))

    def has_crossed(self, beat: int) -> bool:
        return len(self._upstrokes[self._measured.stop]) > beat

    @property
    def crossing_time(self) -> float:
        """Return the time at which the first wave left the measured stretch, or 0 until then."""
        return next(iter(self._upstrokes[self._measured.stop]), 0.0)

    def is_excited(self) -> bool:
        """Return whether any cell is nearer the tip level than rest."""
        first = self._variable
        return bool((2 * self._height > (first.rest - first.level) / first.span).any())

    def interval(self, beat: int) -> float:
        """Return the time between a beat and the previous beat, in the middle cell."""
        return self._upstrokes[self._middle][beat] - self._upstrokes[self._middle][beat - 1]

    def has_ended(self) -> bool:
        """Return whether the middle has had time to recover from its first wave, or has come to a halt."""
        first = self._variable
        rest = (first.rest - first.level) / first.span
        if self._height[self._middle] > rest + (self._peak - rest) / 20 and self._is_moving():
            self._active_until = self._times[-1]
        upstroke = self._upstrokes[self._middle][0]
        return self._times[-1] - upstroke > 2 * (self._active_until - upstroke)

    def _is_moving(self) -> bool:
        return bool(np.abs(self._states[-1] - self._states[-2]).max() > _STILL * abs(self._variable.span))

    def wave(self, beat: int, stimulus: float) -> PlaneWave:
        arrivals = np.array([each[beat] if len(each) > beat else np.nan for each in self._upstrokes])
        times, places = arrivals[self._measured], self._grid.axis[self._measured]
        if not (np.diff(times) > 0).all():
            raise NoSpiralError(_SPONTANEOUS)
        sign = np.sign(self._variable.span)
        time, states = self._during(beat, self._middle, self._states)
        far_time, far_values = self._during(beat, self._measured.stop, self._far_values)
        rise, fall = _rise_and_fall(time, sign * states[:, 0])
        far_rise, far_fall = _rise_and_fall(far_time, sign * far_values)
        return PlaneWave(
            speed=float(1 / np.polyfit(places, times, 1)[0]),
            apd=fall - rise,
            time=time - rise,
            states=states,
            arrivals=arrivals - stimulus,
            snapshot=self._snapshot,
            far_apd=far_fall - far_rise,
        )

    def _during(self, beat: int, cell: int, samples: Sequence[Array | float]) -> tuple[Array, Array]:
        """Return the times since a cell's upstroke, and the cell's samples, from the previous beat to the next."""
        own = self._upstrokes[cell]
        time = np.array(self._times[1:]) - own[beat]
        since = own[beat - 1] - own[beat] if beat else -math.inf
        until = own[beat + 1] - own[beat] if len(own) > beat + 1 else math.inf
        kept = (time > since) & (time < until)
        return time[kept], np.array(samples)[kept]

    def why_it_stopped(self, period: float | None) -> str:
        if period is not None and self.has_crossed(0):
            return _BLOCKED.format(period)
        outcome = "stands still" if (self._height >= 0).any() else "dies out"
        return (
            f"no plane wave travels: it {outcome} after {sum(map(bool, self._upstrokes))} cells. Use a finer --dx, or "
            "parameters that are more excitable."
        )


def _rise_and_fall(time: Array, value: Array) -> tuple[float, float]:
    """Return the start and end of APD90, as the observable `apd` does. The end is NaN if the cell never recovers.

    The beat at the time 0 rises through half of the way from its lowest value before to its peak, and falls through a
    tenth of it.
    """
    before, after = np.flatnonzero(time <= 0), np.flatnonzero(time > 0)
    if not (len(before) and len(after)):
        return 0.0, math.nan
    trough, peak = before[value[before].argmin()], after[value[after].argmax()]
    height = (value - value[trough]) / (value[peak] - value[trough])

    def crossing(level: float, index: int) -> float:
        share = (level - height[index - 1]) / (height[index] - height[index - 1])
        return float(time[index - 1] + share * (time[index] - time[index - 1]))

    rise = crossing(0.5, trough + np.argmax(height[trough:] >= 0.5))
    below = np.flatnonzero(height[peak:] < 0.1)
    return rise, crossing(0.1, peak + below[0]) if len(below) else math.nan
