"""The number of tips, and the rhythm, duration and spacing of the first variable's waves."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rdnoise as rd

Array = NDArray[Any]

_POINTS_PER_WAVELENGTH = 7
_CORE = 0.2  # how far it reaches from a tip's path, in wavelengths
_FRAMES_BETWEEN_LOOKS = 3  # for the tips
_LOOKS_REMEMBERED = 20  # two turns or more


class Tips(rd.Observable):
    """The number of spiral tips."""

    name = "tips"

    def measure(self, time: float, fields: Array) -> float:
        return len(self.scene.tips(fields))


class _OfTheWaves(rd.Observable):
    """It sees the first variable as a height, from 0 at the starting spiral's most recovered cell to 1 at its peak."""

    def __init__(self, scene: rd.Scene) -> None:
        from . import loops  # loads numba, which listing the plugins should not

        super().__init__(scene)
        self._loops = loops
        self._stride = max(1, round(scene.target.wavelength / _POINTS_PER_WAVELENGTH))
        values = scene.start[0][_away_from_the_rim(scene.inside, self._stride)]
        rest, peak = sorted((float(values.min()), float(values.max())), reverse=scene.target.spans[0] < 0)
        if (peak - scene.target.levels[0]) / scene.target.spans[0] < 0 or peak == rest:  # the run starts with no wave
            peak = rest + scene.target.spans[0]
        self._scale = rest, 1 / (peak - rest)


def _away_from_the_rim(inside: Array, margin: int) -> Array:
    """The tissue but for its outermost cells. A wave that runs into the edge rises higher than it does elsewhere."""
    y, x = (np.arange(cells) - (cells - 1) / 2 for cells in inside.shape)
    inner = inside & (np.hypot(x, y[:, None]) < min(inside.shape) / 2 - margin)
    return np.asarray(inner if inner.any() else inside)


class _OfTheBeats(_OfTheWaves):
    """It follows the beats at a lattice of points."""

    unit = "time"

    def __init__(self, scene: rd.Scene) -> None:
        super().__init__(scene)
        lattice = np.zeros_like(scene.inside)
        lattice[self._stride // 2 :: self._stride, self._stride // 2 :: self._stride] = True
        rows, columns = np.nonzero(lattice & scene.inside)
        padded = np.pad(scene.inside, ((0, 0), (1, 1)))
        self._points = np.column_stack([rows, columns, padded[rows, columns] & padded[rows, columns + 2]])
        self._state = np.full((len(self._points), self._loops.STATE), math.nan)
        self._before = math.nan

    def _beats(self, time: float, fields: Array) -> tuple[float, float]:
        before, self._before = self._before, time
        cycle, apd = self._loops.beats(fields[0], self._points, self._scale, before, time, self._state)
        return cycle, apd


class CycleLength(_OfTheBeats):
    """The mean time between upstrokes at fixed points."""

    name = "cycle-length"

    def measure(self, time: float, fields: Array) -> float:
        return self._beats(time, fields)[0]


class Apd(_OfTheBeats):
    """The mean duration of the action potential at fixed points, to 90% recovery."""

    name = "apd"

    def measure(self, time: float, fields: Array) -> float:
        return self._beats(time, fields)[1]


class Wavelength(_OfTheWaves):
    """The mean distance from one wave to the next."""

    name = "wavelength"
    unit = "length"

    def __init__(self, scene: rd.Scene) -> None:
        super().__init__(scene)
        self._states = [(each - self._scale[0]) * self._scale[1] > 0.5 for each in (scene.start[0], scene.start[0].T)]
        self._frames = 0
        self._looks_since_a_tip = np.full(scene.inside.shape, _LOOKS_REMEMBERED, np.int8)
        self._counted = scene.inside

    def measure(self, time: float, fields: Array) -> float:
        if self._frames % _FRAMES_BETWEEN_LOOKS == 0:
            self._counted = self._beyond_the_cores(fields)
        self._frames += 1
        cells = self._in_cells(fields[0], self._counted)
        return cells * self.scene.dx if cells <= 2 * max(self._counted.shape) else math.nan  # the last wave is leaving

    def _in_cells(self, field: Array, counted: Array) -> float:
        length = crossings = 0
        for values, inside, state in zip((field, field.T), (counted, counted.T), self._states, strict=True):
            found = self._loops.crossings(values, inside, self._scale, self._stride, state)
            length, crossings = length + found[0], crossings + found[1]
        # By Crofton's formula, lines of all directions meet a front or a back 4/π times in a wavelength.
        return 4 / math.pi * length / crossings if crossings else math.inf

    def _beyond_the_cores(self, fields: Array) -> Array:
        """The tissue away from the tips' recent paths, where no wave follows another. If they fill it, all counts."""
        inside, since = self.scene.inside, self._looks_since_a_tip
        radius = _CORE * min(self._in_cells(fields[0], inside), *inside.shape)
        y, x = map(np.arange, inside.shape)
        since += since < _LOOKS_REMEMBERED
        for tip in self.scene.tips(fields):
            rows, columns = np.abs(y - tip.y) < radius, np.abs(x - tip.x) < radius
            since[np.ix_(rows, columns)] *= np.hypot(x[columns] - tip.x, y[rows, None] - tip.y) >= radius
        beyond = inside & (since >= _LOOKS_REMEMBERED)
        return np.asarray(beyond if np.count_nonzero(beyond) > np.count_nonzero(inside) / 4 else inside)
