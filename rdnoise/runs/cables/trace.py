"""This module records the upstrokes in a cable, and finds the waves among them."""

import bisect
import itertools
import math
from dataclasses import dataclass

import numpy as np

from ...equations.system import System
from ...interfaces.start import Pulse
from ...runtime.arrays import Array
from ..watchers.upstrokes import still_ready

MEASURED = 0.3, 0.7
"""The speed is measured between these shares of the cable's length."""

_STILL = 1e-7


@dataclass(frozen=True)
class PlaneWave(Pulse):
    """A single wave, or one of a train, is measured mid-cable. The `apd` of a front is NaN."""

    arrivals: Array
    """These are the times at which the wave reached each cell."""

    snapshot: Array
    """These are the fields [variable, 1, x] as the first wave passed the middle."""

    far_apd: float
    """This is the APD at the far end of the measured stretch."""

    diastolic_interval: float = math.nan
    """This is the time from the end of the previous beat's APD until this beat, if there was such a beat."""

    cycle_length: float = math.nan
    """This is the time since the previous beat."""

    def speed_between(self, start: float, stop: float) -> float:
        """Return the speed between two shares of the cable's length, relative to `speed`."""
        cells = np.arange(len(self.arrivals))

        def pace(start: float, stop: float) -> float:
            part = slice(round(start * len(cells)), round(stop * len(cells)))
            return float(np.polyfit(cells[part], self.arrivals[part], 1)[0])

        return pace(*MEASURED) / pace(start, stop)


class Trace:
    """A trace records the upstrokes in each cell, and every state of the middle cell."""

    def __init__(self, system: System, start: Array | None = None) -> None:
        """The cells begin at rest, or in the fields `start`."""
        self.time_since_any_upstroke = 0.0
        self.time_since_progress = 0.0
        self.most_upstrokes = 0  # of any one cell
        self._grid = system.grid
        self._variable = system.variables[0]
        self._middle = self._grid.size // 2
        self._measured = slice(*(round(share * self._grid.size) for share in MEASURED))
        self._upstrokes: list[list[float]] = [[] for _ in range(self._grid.size)]
        self._height = np.full(self._grid.size, -0.5)
        if start is not None:
            self._height = (start[0, 0] - self._variable.level) / self._variable.span
        self._is_ready = self._height < 0
        self._times: list[float] = [0.0]
        self._states: list[Array] = []
        self._far_values: list[float] = []
        self._snapshot = np.empty(0)
        self._peak = 0.0
        self._active_until = 0.0

    def see(self, time: float, fields: Array) -> None:
        height = (fields[0] - self._variable.level) / self._variable.span
        self.time_since_progress += time - self._times[-1]
        self.time_since_any_upstroke += time - self._times[-1]
        for cell in np.flatnonzero(self._is_ready & (height >= 0)):
            self.time_since_any_upstroke = 0.0
            overshoot = height[cell] / (height[cell] - self._height[cell])
            self._upstrokes[cell].append(time - overshoot * (time - self._times[-1]))
            self.most_upstrokes = max(self.most_upstrokes, len(self._upstrokes[cell]))
            if cell >= self._measured.start or len(self._upstrokes[cell]) == 1:
                self.time_since_progress = 0.0
            if cell == self._middle and not self._snapshot.size:
                self._snapshot = np.array(fields[:, None], float)
        self._is_ready = still_ready(self._is_ready, height)
        self._height = height
        self._peak = max(self._peak, height[self._middle])
        self._times.append(time)
        self._states.append(np.array(fields[:, self._middle], float))
        self._far_values.append(float(fields[0, self._measured.stop]))

    @property
    def crossings(self) -> int:
        """Return how many waves have left the measured stretch."""
        return len(self._upstrokes[self._measured.stop])

    @property
    def crossing_time(self) -> float:
        """Return the time at which the first wave left the measured stretch, or 0 until then."""
        return next(iter(self._upstrokes[self._measured.stop]), 0.0)

    def is_excited(self) -> bool:
        """Return whether any cell is nearer the tip level than rest."""
        first = self._variable
        return bool((2 * self._height > (first.rest - first.level) / first.span).any())

    def has_ended(self) -> bool:
        """Return whether the middle has recovered from its first wave, has come to a halt, or has fired again."""
        if self.crossings > 1 and len(self._upstrokes[self._middle]) > 1:
            return True
        first = self._variable
        rest = (first.rest - first.level) / first.span
        if self._height[self._middle] > rest + (self._peak - rest) / 20 and self._is_moving():
            self._active_until = self._times[-1]
        upstroke = self._upstrokes[self._middle][0]
        return self._times[-1] - upstroke > 2 * (self._active_until - upstroke)

    def _is_moving(self) -> bool:
        return bool(np.abs(self._states[-1] - self._states[-2]).max() > _STILL * abs(self._variable.span))

    def wave(self, crossing: int) -> PlaneWave | None:
        """Return the wave that made one of the `crossings`, or None if no wave led to that upstroke."""
        far = self._measured.stop
        arrivals = self._arrivals(self._upstrokes[far][crossing])
        times, places = arrivals[self._measured], self._grid.axis[self._measured]
        if np.isnan(times).any():
            return None
        sign = np.sign(self._variable.span)
        time, states = self._during(arrivals[self._middle], self._middle, self._states)
        far_time, far_values = self._during(arrivals[far], far, self._far_values)
        rise, fall = _rise_and_fall(time, sign * states[:, 0])
        far_rise, far_fall = _rise_and_fall(far_time, sign * far_values)
        interval = cycle = math.nan
        if earlier := [each for each in self._upstrokes[self._middle] if each < arrivals[self._middle]]:
            cycle = float(arrivals[self._middle] - earlier[-1])
            before, values = self._during(earlier[-1], self._middle, self._states)
            interval = cycle + rise - _rise_and_fall(before, sign * values[:, 0])[1]
        speed = float(1 / np.polyfit(places, times, 1)[0])
        return PlaneWave(
            speed, fall - rise, time - rise, states, arrivals, self._snapshot, far_fall - far_rise, interval, cycle
        )

    def _arrivals(self, at_the_far_end: float) -> Array:
        """Follow a wave from the far end of the measured stretch to each cell, until the trail is lost.

        Near the stimulus there may be more upstrokes, of waves that were blocked.
        """
        far, arrivals = self._measured.stop, np.full(self._grid.size, np.nan)
        arrivals[far] = at_the_far_end
        for cell in range(far - 1, -1, -1):
            own, later = self._upstrokes[cell], arrivals[cell + 1]
            # Stimulated cells fire together, and no others do in a wave.
            found = (bisect.bisect_left if cell >= self._measured.start else bisect.bisect_right)(own, later)
            following = self._upstrokes[cell + 1]
            if not found or any(own[found - 1] < each < later for each in following):
                break
            arrivals[cell] = own[found - 1]
        for before, cell in itertools.pairwise(range(far, self._grid.size)):
            arrivals[cell] = next((each for each in self._upstrokes[cell] if each >= arrivals[before]), np.nan)
        return arrivals

    def _during(self, upstroke: float, cell: int, samples: list[Array] | list[float]) -> tuple[Array, Array]:
        """Return the times since a cell's upstroke, and the cell's samples, from the previous beat to the next."""
        own = [-math.inf, *self._upstrokes[cell], math.inf]
        at = own.index(upstroke)
        first, stop = bisect.bisect_right(self._times, own[at - 1], 1), bisect.bisect_left(self._times, own[at + 1], 1)
        return np.array(self._times[first:stop]) - upstroke, np.array(samples[first - 1 : stop - 1])

    def why_it_stopped(self) -> str:
        """Say how far a wave came that never crossed the measured stretch."""
        outcome = "stands still" if (self._height >= 0).any() else "dies out"
        return (
            f"no plane wave travels: it {outcome} after {sum(map(bool, self._upstrokes))} cells. Use a finer --dx, or "
            "parameters that are more excitable."
        )

    def why_it_is_no_wave(self) -> str:
        """Say when the cells fired that no wave had reached."""
        firsts = [each[0] for each in self._upstrokes[self._measured.start :] if each]
        when = f", by t = {max(firsts):.3g}," if len(firsts) > self._grid.size / 2 else ""
        return (
            f"no plane wave travels: the cells fire by themselves{when} before a wave can cross the cable. That is no "
            "failure of conduction. For a pacemaker, use a smaller --width or more diffusion. Otherwise check that the "
            "model begins at rest."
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
