"""This module keeps a few frames of a run in memory, which are enough to see what happened."""

from dataclasses import replace
from typing import Self

import numpy as np

from ..runtime.arrays import Array
from .snapshot import FieldInfo, ReplayableRun, Snapshot

_PANELS = 12

_POINT = 0.7
"""The cell whose values are kept in every frame lies this far along both axes, as a share of the medium's size."""


class Filmstrip:
    """A filmstrip is a callback that keeps a few of a run's frames whole, and one cell's values in every frame."""

    last: Snapshot

    def __init__(self, info: FieldInfo) -> None:
        self.info = info
        self.row, self.column = (round(_POINT * cells) for cells in info.grid.inside.shape)
        self.times: list[float] = []
        self.values: list[Array] = []
        self.lowest = np.full(len(info.variables), np.nan)
        self.highest = np.full(len(info.variables), np.nan)
        self._kept: list[Snapshot] = []
        self._stride = 1

    @classmethod
    def of(cls, replay: ReplayableRun) -> Self:
        strip = cls(replay.info)
        replay.play(strip)
        return strip

    def __call__(self, snapshot: Snapshot) -> None:
        slab = None if snapshot.slab is None else np.array(snapshot.slab)
        self.last = replace(snapshot, fields=np.array(snapshot.fields), slab=slab)
        inside = self.last.whole[:, self.info.whole.inside]
        if np.isfinite(inside).all():
            self.lowest = np.fmin(self.lowest, inside.min(axis=1))
            self.highest = np.fmax(self.highest, inside.max(axis=1))
        if len(self.times) % self._stride == 0:
            self._kept.append(self.last_marks)
        if len(self._kept) > 3 * _PANELS:  # a run may end at any frame, so the kept frames are thinned out as it goes
            self._kept = self._kept[::2]
            self._stride *= 2
        self.times.append(snapshot.time)
        self.values.append(self.last.fields[[0, self.info.marker], self.row, self.column].copy())

    @property
    def last_marks(self) -> Snapshot:
        """This is the last frame, with only the two variables that mark the tip."""
        return replace(self.last, fields=self.last.fields[[0, self.info.marker]], slab=None)

    @property
    def panels(self) -> list[Snapshot]:
        """The panels are up to a dozen frames from the first to the last, about evenly spaced."""
        frames = [each for each in self._kept if each.time < self.last.time] + [self.last_marks]
        return [frames[index] for index in np.unique(np.linspace(0, len(frames) - 1, _PANELS).round().astype(int))]
