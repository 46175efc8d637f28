"""This module supplies a batch's noise to the kernel. Each feed gives the values of `rd.Realisation`, to rounding."""

import math
from collections.abc import Callable, Sequence

import numpy as np

import rdnoise as rd

from .devices import Queue
from .printer import BLOCK

LaunchPerItem = Callable[..., None]
"""Such a function takes a kernel's name, a number of items and the arguments, and launches a thread for each item."""


class DeviceFeed:
    """A feed supplies a batch's noise on a device. This base class supplies zeros, for a system without noise.

    The buffer `sources` holds each run's key, and where its medium lies in the unbounded field of its noise.
    """

    drawn = 0
    """The kernel keeps this kind of noise in registers, as `kernels.h` numbers the kinds. With 0, it reads `values`."""

    strides = (0, 0, 0)
    """Successive runs, steps and cells lie this far apart in `values`."""

    def __init__(
        self,
        system: rd.System,
        draws: Sequence[rd.Draw],
        dtype: str,
        queue: Queue,
        launch_per_item: LaunchPerItem,
        source: int = 0,
    ) -> None:
        self._system = system
        self._draws = draws
        self._keys = [draw.key_of(source) for draw in draws]
        self._dtype = dtype
        self._queue = queue
        self._launch_per_item = launch_per_item
        self._sources = np.array([(*key, 0, 0) for key in self._keys])
        self.sources = queue.upload(self._sources.astype(np.uint32))
        self.values = queue.upload(np.zeros(1, dtype))
        if system.sources:
            self._prepare(system.sources[source].process)

    def _prepare(self, process: rd.Process) -> None:
        """Make the buffers."""

    def prefetch(self, first: int, steps: int) -> None:
        """Do the work that can be done at once for the `steps` steps from `first` on, which come next."""

    def prepare_block(self, block: int, begin: int, end: int) -> int:
        """Make the noise of a block's steps from `begin` up to `end`. Return the index in `values` of its step 0."""
        return 0

    def move(self, index: int, x: int, y: int) -> None:
        """Move one run's medium by whole cells through the field of its noise."""
        self._sources[index, 4:] += x, y
        self._queue.write(self.sources, 0, self._sources.astype(np.uint32))


class _NormalOnDevice(DeviceFeed):
    """The kernel itself draws these independent normal numbers, in each cell and step."""

    drawn = 1


class _EightPointOnDevice(DeviceFeed):
    """The kernel draws eight-point numbers likewise."""

    drawn = 2


class _UniformFromHost(DeviceFeed):
    """This noise has one value for the whole medium in each step. The CPU makes it, and copies it to the device."""

    def _prepare(self, process: rd.Process) -> None:
        self._noises = [rd.Realisation(process, self._system.grid, key, self._dtype) for key in self._keys]

    def prefetch(self, first: int, steps: int) -> None:
        series = np.array([noise.take(steps) for noise in self._noises])
        if steps > self.strides[0]:
            self._queue.read(self.values, 0, 1)  # the old buffer must outlive the launches that use it
            self.values = self._queue.upload(series)
        else:
            self._queue.write(self.values, 0, series)
        self.strides = (steps, 1, 0)
        self._first = first

    def prepare_block(self, block: int, begin: int, end: int) -> int:
        return block * BLOCK - self._first


class _CorrelatedOnDevice(DeviceFeed):
    """The device makes noise that is smoothed, decaying or bounded, one block of steps at a time."""

    def _prepare(self, process: rd.Process) -> None:
        grid, runs = self._system.grid, len(self._draws)
        weights = np.array(process.weights, self._dtype)
        self._taps = len(weights)
        self._extents = [cells + len(weights) - 1 for cells in grid.extents]
        self._volume = math.prod(self._extents)
        self._persistence = np.array(process.persistence(grid.dt), self._dtype)
        self._bounded = int(process.distribution == "uniform")
        self._weights = self._queue.upload(weights)
        self._state = self._queue.upload(np.full(runs * self._volume, np.nan, self._dtype))
        self.values, self._spare = (
            self._queue.upload(np.zeros(runs * BLOCK * self._volume, self._dtype)) for _ in range(2)
        )
        self.strides = (BLOCK * grid.inside.size, grid.inside.size, 1)

    def prepare_block(self, block: int, begin: int, end: int) -> int:
        grid, margin = self._system.grid, self._taps // 2
        corner = -(grid.size // 2) - margin, -(grid.rows // 2) - margin, -margin * grid.is_slab
        box = *(*self._extents, 1)[:3], *corner
        made, other = (self._spare, self.values) if grid.is_slab else (self.values, self._spare)
        buffers, steps = (self._state, made, self.sources), (np.uint32(block), begin, end)
        self._launch_per_item(
            "advance_noise", len(self._draws) * self._volume, *buffers, *box, *self._persistence, *steps
        )
        volume = self._volume
        for axis in reversed(range(len(grid.extents))):  # each pass moves its axis from the first place to the last
            cells, columns = grid.extents[axis], volume // self._extents[axis]
            volume = cells * columns
            arguments = self._weights, self._taps, cells, columns, self._bounded * (axis == 0)
            self._launch_per_item("smooth", len(self._draws) * BLOCK * volume, made, other, *arguments)
            made, other = other, made
        return 0

    def move(self, index: int, x: int, y: int) -> None:
        super().move(index, x, y)
        place, unknown = (index, *self._extents[:2]), np.dtype(self._dtype).type("nan")
        self._launch_per_item("shift_noise", self._volume, self._state, self._spare, *place, x, y, unknown)
        self._launch_per_item("shift_noise", self._volume, self._spare, self._state, *place, 0, 0, unknown)


class _FrozenOnDevice(_CorrelatedOnDevice):
    """This noise has a value for each cell that never changes. It is made again only after the medium has moved."""

    drawn = 3

    def _prepare(self, process: rd.Process) -> None:
        super()._prepare(process)
        self.strides = (self.strides[0], 0, 1)
        self._is_made = False

    def prepare_block(self, block: int, begin: int, end: int) -> int:
        if not self._is_made:
            self._is_made = True
            super().prepare_block(0, 0, 1)
        return 0

    def move(self, index: int, x: int, y: int) -> None:
        super().move(index, x, y)
        self._is_made = False


class _SeveralOnDevice(DeviceFeed):
    """Several sources of noise are laid side by side, one block of steps at a time."""

    def _prepare(self, process: rd.Process) -> None:
        system = self._system
        arguments = system, self._draws, self._dtype, self._queue, self._launch_per_item
        self._feeds = [
            (_CorrelatedOnDevice if source.process.plain else _feed_of(source.process))(*arguments, index)
            for index, source in enumerate(system.sources)
        ]
        area = system.grid.inside.size
        self.strides = (len(self._feeds) * BLOCK * area, area, 1)
        self.values = self._queue.upload(np.zeros(len(self._draws) * self.strides[0], self._dtype))

    def prefetch(self, first: int, steps: int) -> None:
        for feed in self._feeds:
            feed.prefetch(first, steps)

    def prepare_block(self, block: int, begin: int, end: int) -> int:
        area = self.strides[1]
        for index, feed in enumerate(self._feeds):
            place = area, index, len(self._feeds), feed.prepare_block(block, begin, end), *feed.strides
            self._launch_per_item("lay_out", len(self._draws) * area, feed.values, self.values, *place, begin, end)
        return 0

    def move(self, index: int, x: int, y: int) -> None:
        for feed in self._feeds:
            feed.move(index, x, y)


def feed_for(system: rd.System) -> type[DeviceFeed]:
    """Return the class of feed that suits the noise of `system`."""
    if not system.sources:
        return DeviceFeed
    return _SeveralOnDevice if len(system.sources) > 1 else _feed_of(system.sources[0].process)


def _feed_of(process: rd.Process) -> type[DeviceFeed]:
    if process.uniform:
        return _UniformFromHost
    if process.frozen:
        return _FrozenOnDevice
    if process.distribution == "eight-point":
        return _EightPointOnDevice
    return _NormalOnDevice if process.plain else _CorrelatedOnDevice
