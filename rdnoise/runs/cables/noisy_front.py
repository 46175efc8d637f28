"""This module runs plane waves under noise. The cable moves with each front, so that a run can last for any time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...interfaces.backend import Draw
from ...interfaces.fate import Fate
from ...runtime.arrays import Array
from ..frames import Batch, Watcher
from ..run import Job, Run

_MAX_OFF_CENTRE = 1 / 10
_MAX_JUMP = 1 / 4
"""Both limits are shares of the cable's length."""

_ONSET = 1 / 10
"""This share of a run is left out, while the front adjusts to its noise."""


@dataclass(frozen=True, kw_only=True)
class NoisyCable(Job):
    """This job makes runs from the fields `start`, whose front lies in the middle. Each run has this many `samples`."""

    start: Array
    samples: int
    steps_per_sample: int

    @property
    def measured_time(self) -> float:
        return (self.samples - self.first_sample) * self.steps_per_sample * self.system.grid.dt

    @property
    def first_sample(self) -> int:
        return math.ceil(_ONSET * self.samples)

    def run(self, draws: Sequence[Draw]) -> list[Run]:
        """Make runs that each record their mean `speed`, which is NaN if the front died or another overtook it."""
        batch = Batch.of(self.system, self.backend, self.dtype, self.start, draws)
        return batch.run(1 + self.samples, self.steps_per_sample, [_FrontWatcher(self, len(draws))])


class _FrontWatcher(Watcher):
    """This watcher follows each run's front, moves the cable along, and holds the run while it has a front."""

    holding: set[int]

    def __init__(self, cable: NoisyCable, runs: int) -> None:
        self.holding = set(range(runs))
        self._cable = cable
        self._places = np.full((cable.samples + 1, runs), cable.system.grid.size / 2)
        self._origins = np.zeros(runs, int)

    def see(self, batch: Batch) -> None:
        size = batch.system.grid.size
        for run in sorted(self.holding) if batch.frame else ():
            fields = batch.stepper.read(run)
            place = self._front(fields[0, 0], self._places[batch.frame - 1, run] - self._origins[run])
            self._places[batch.frame, run] = place + self._origins[run]
            if math.isnan(place):
                self._places[-1, run] = math.nan
                batch.fates[run] = Fate.VANISHED
                self.holding.remove(run)
            elif abs(place - size / 2) > _MAX_OFF_CENTRE * size:
                shift = round(place - size / 2)
                batch.stepper.write(run, fields.take(np.arange(size) + shift, axis=2, mode="clip"))
                batch.stepper.move(run, shift, 0)
                self._origins[run] += shift

    def record(self, batch: Batch, run: int, recorded: dict[str, Any]) -> None:
        cells = self._places[-1, run] - self._places[self._cable.first_sample, run]
        recorded["speed"] = float(cells * batch.system.grid.dx / self._cable.measured_time)

    def _front(self, values: Array, last: float) -> float:
        """Return the place of the leading front in cells, or NaN unless the front lies near its `last` place."""
        first = self._cable.system.variables[0]
        height = (values - first.level) / first.span
        excited = np.flatnonzero(height >= 0)
        if not len(excited) or excited[-1] == len(values) - 1 or not np.isfinite(height).all():
            return math.nan
        cell = excited[-1]
        place = float(cell + height[cell] / (height[cell] - height[cell + 1]))
        return place if abs(place - last) < _MAX_JUMP * len(values) else math.nan
