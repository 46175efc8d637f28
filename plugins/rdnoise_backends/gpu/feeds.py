"""A batch's noise, in the form in which the kernel takes it. Each feed equals `rd.Realisation`, to rounding."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

import rdnoise as rd

from .devices import Buffer, Queue
from .printer import BLOCK

LaunchPerItem = Callable[..., None]
"""Launches a kernel with a thread for each of a number of items."""


class Feed:
    """No noise, and what all feeds share. `values` is read with the `strides` of a run, a step and a cell."""

    drawn: ClassVar[bool] = False
    strides = 0, 0, 0
    values: Buffer

    def __init__(
        self, system: rd.System, draws: Sequence[rd.Draw], dtype: str, queue: Queue, launch_per_item: LaunchPerItem
    ) -> None:
        self._system, self._draws, self._dtype, self._queue, self._launch_per_item = (
            system,
            draws,
            dtype,
            queue,
            launch_per_item,
        )
        self._sources = np.array([(*draw.key, 0, 0) for draw in draws])
        self.sources = queue.upload(self._sources.astype(np.uint32))
        self.values = queue.upload(np.zeros(1, dtype))
        if system.forcing:
            self._prepare(system.forcing.process)

    def _prepare(self, process: rd.Process) -> None:
        """Make the buffers."""

    def prefetch(self, first: int, steps: int) -> None:
        """These steps come next."""

    def prepare_block(self, block: int, begin: int, end: int) -> int:
        """Have some steps of a block ready, and say where in `values` its step 0 lies."""
        return 0

    def move(self, index: int, x: int, y: int) -> None:
        self._sources[index, 4:] += x, y
        self._queue.write(self.sources, 0, self._sources.astype(np.uint32))


class _Drawn(Feed):
    drawn = True


class _FromHost(Feed):
    def _prepare(self, process: rd.Process) -> None:
        self._noises = [rd.Realisation(process, self._system.grid, draw.key, self._dtype) for draw in self._draws]


class _Uniform(_FromHost):
    def prefetch(self, first: int, steps: int) -> None:
        series = np.array([noise.take(steps) for noise in self._noises])
        if steps > self.strides[0]:
            self._queue.read(self.values, 0, 1)  # the old buffer must outlive the launches that use it
            self.values = self._queue.upload(series)
        else:
            self._queue.write(self.values, 0, series)
        self.strides, self._first = (steps, 1, 0), first

    def prepare_block(self, block: int, begin: int, end: int) -> int:
        return block * BLOCK - self._first


class _Frozen(_FromHost):
    def _prepare(self, process: rd.Process) -> None:
        super()._prepare(process)
        self.values = self._queue.upload(np.array([noise.take(1) for noise in self._noises]))
        self.strides = self._system.grid.size**2, 0, 1

    def move(self, index: int, x: int, y: int) -> None:
        self._noises[index].move(x, y)
        self._queue.write(self.values, index * self.strides[0], self._noises[index].take(1))


class _Correlated(Feed):
    """Smoothed, decaying or bounded."""

    def _prepare(self, process: rd.Process) -> None:
        size, runs, weights = self._system.grid.size, len(self._draws), np.array(process.weights, self._dtype)
        self._taps, self._width = len(weights), size + len(weights) - 1
        self._persistence = np.array(process.persistence(self._system.grid.dt), self._dtype)
        self._bounded = int(process.distribution == "uniform")
        self._weights = self._queue.upload(weights)
        self._state = self._queue.upload(np.full(runs * self._width**2, np.nan, self._dtype))
        self.values, self._half_smoothed = (
            self._queue.upload(np.zeros(runs * BLOCK * self._width * rows, self._dtype)) for rows in (self._width, size)
        )
        self.strides = BLOCK * size**2, size**2, 1

    def prepare_block(self, block: int, begin: int, end: int) -> int:
        size, runs, width, taps = self._system.grid.size, len(self._draws), self._width, self._taps
        where = self.sources, width, -(size // 2) - taps // 2
        when = np.uint32(block), begin, end
        self._launch_per_item(
            "advance_noise", runs * width**2, self._state, self.values, *where, *self._persistence, *when
        )
        passes = (self.values, self._half_smoothed, width, 0), (self._half_smoothed, self.values, size, self._bounded)
        for planes, out, columns, bounded in passes:
            items = runs * BLOCK * size * columns
            self._launch_per_item("smooth", items, planes, out, self._weights, taps, size, columns, bounded)
        return 0

    def move(self, index: int, x: int, y: int) -> None:
        from scipy.ndimage import shift

        super().move(index, x, y)
        area = self._width**2
        state = self._queue.read(self._state, index * area, area).reshape(self._width, -1)
        self._queue.write(self._state, index * area, shift(state, (-y, -x), order=0, cval=np.nan))


def feed_for(system: rd.System) -> type[Feed]:
    if system.forcing is None:
        return Feed
    process = system.forcing.process
    return _Uniform if process.uniform else _Frozen if process.frozen else _Drawn if process.plain else _Correlated
