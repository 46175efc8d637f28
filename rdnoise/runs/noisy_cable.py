"""Plane waves under noise. The cable moves with each front, so that a run can last for any time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..equations.system import System
from ..interfaces.backend import Backend, Draw
from ..runtime.arrays import Array
from ..runtime.shared_threads import check_stop
from .steppers import make_stepper

_MAX_OFF_CENTRE = 1 / 10
_MAX_JUMP = 1 / 4
"""These are shares of the cable's length."""

_ONSET = 1 / 10
"""The share of a run that is left out, while the front adjusts to its noise."""


@dataclass(frozen=True)
class NoisyCable:
    """Runs from the fields `start`, whose front lies in the middle. Each is looked at so many times."""

    system: System
    backend: Backend
    dtype: str
    start: Array
    looks: int
    steps_per_look: int

    @property
    def measured_time(self) -> float:
        return (self.looks - self._first_look) * self.steps_per_look * self.system.grid.dt

    @property
    def _first_look(self) -> int:
        return math.ceil(_ONSET * self.looks)

    def speeds(self, draws: Sequence[Draw]) -> Array:
        """Each run's mean speed, or NaN if its front died or was overtaken by another."""
        size = self.system.grid.size
        stepper = make_stepper(self.backend, self.system, draws, self.dtype)
        for index in range(len(draws)):
            stepper.write(index, self.start)
        places = np.full((self.looks + 1, len(draws)), size / 2)
        origins = np.zeros(len(draws), int)
        for look in range(1, self.looks + 1):
            check_stop()
            stepper.advance(self.steps_per_look)
            for index, last in enumerate(places[look - 1] - origins):
                fields = stepper.read(index)
                place = self._front(fields[0, 0], last)
                places[look, index] = place + origins[index]
                if abs(place - size / 2) > _MAX_OFF_CENTRE * size:
                    shift = round(place - size / 2)
                    stepper.write(index, fields.take(np.arange(size) + shift, axis=2, mode="clip"))
                    stepper.move(index, shift, 0)
                    origins[index] += shift
        return np.asarray((places[-1] - places[self._first_look]) * self.system.grid.dx / self.measured_time)

    def _front(self, values: Array, last: float) -> float:
        """The place, in cells, of the front that is furthest ahead. It is NaN unless that lies near the `last`."""
        first = self.system.variables[0]
        height = (values - first.level) / first.span
        excited = np.flatnonzero(height >= 0)
        if not len(excited) or excited[-1] == len(values) - 1 or not np.isfinite(height).all():
            return math.nan
        cell = excited[-1]
        place = float(cell + height[cell] / (height[cell] - height[cell + 1]))
        return place if abs(place - last) < _MAX_JUMP * len(values) else math.nan
