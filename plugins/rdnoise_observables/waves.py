"""The number of tips, and the rhythm, duration and spacing of the first variable's waves."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rdnoise as rd

Array = NDArray[Any]

_POINTS_PER_WAVELENGTH = 7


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
        values = scene.start[0][scene.inside]
        rest, peak = sorted((float(values.min()), float(values.max())), reverse=scene.target.spans[0] < 0)
        self._scale = rest, 1 / (peak - rest)
        self._stride = max(1, round(scene.target.wavelength / _POINTS_PER_WAVELENGTH))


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

    def measure(self, time: float, fields: Array) -> float:
        scene = self.scene
        length = crossings = 0
        for field, inside in ((fields[0], scene.inside), (fields[0].T, scene.inside.T)):
            counted = self._loops.crossings(field, inside, self._scale, self._stride)
            length, crossings = length + counted[0], crossings + counted[1]
        # By Crofton's formula, lines of all directions meet a front or a back 4/π times in a wavelength.
        cells = 4 / math.pi * length / crossings if crossings else math.inf
        return cells * scene.dx if cells <= 2 * len(scene.inside) else math.nan  # the last wave is leaving
