"""This module keeps a batch of runs on a device, and launches the kernels."""

import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np

import rdnoise as rd

from ..planes import plane_count, planes_of
from ..tracing import coefficients
from .devices import Buffer, Device
from .feeds import feed_for
from .printer import BLOCK, Tiling, source_of

Window = tuple[slice, slice]

_CELLS_PER_LAUNCH = 2**22  # enough to fill a large GPU, and far too few for a small one to trip a display's watchdog
_MAX_RUNS = 256
_MAX_VALUES = 2**31 - 1  # the kernels count them in an int
_STEPS_AHEAD = 2**14
_SHARE_OF_MEMORY = 1 / 4

_int32 = functools.cache(np.int32)  # a launch takes only microseconds, so even making its arguments counts


def batch_size(system: rd.System, device: Device) -> int:
    """Return the most runs that keep a launch short and fit in the device's memory, in either precision."""
    taps = max((len(source.process.weights or (1,)) for source in system.sources), default=1)
    cells = math.prod(each + taps - 1 for each in system.grid.extents)
    values_per_cell = 3 * len(system.state) + 2 * BLOCK + 2  # three copies of the fields, and the noise's buffers
    values_per_cell += plane_count(system) + 1 + (3 * BLOCK + 1) * len(system.sources[1:])
    needed = np.dtype(np.float64).itemsize * cells * values_per_cell
    free = device.memory()
    if cells * max(len(system.state), BLOCK) > _MAX_VALUES:
        raise rd.InputError(f"a run on a device holds at most {_MAX_VALUES:,} values. Use --backend numba.")
    if needed > free:
        raise rd.InputError(
            f"one run needs {needed / 1e9:.2g} GB, and {device.name} has {free / 1e9:.2g} GB. "
            "Use a smaller --size, or --backend numba."
        )
    cells_per_launch = _CELLS_PER_LAUNCH if device.gpu else _CELLS_PER_LAUNCH // 64
    runs_per_launch = cells_per_launch // (cells * (1 + taps // 16))
    runs_in_memory = int(_SHARE_OF_MEMORY * free / needed)
    return max(1, min(_MAX_RUNS, runs_per_launch, runs_in_memory))


class DeviceStepper(rd.Stepper):
    """This stepper keeps a batch's fields on a device. Each launch takes one block of steps in all the runs."""

    def __init__(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str, device: Device) -> None:
        grid = system.grid
        self._system = system
        self._grid = grid
        self._dtype = dtype
        self._threads = device.threads
        self._step = 0
        self._tiling = Tiling.of(system)
        self._runs = len(draws)
        self._shape = (len(system.state), *grid.inside.shape)
        feed = feed_for(system)
        self._queue = device.queue(source_of(system, dtype, device.preamble, feed.drawn))
        self._feed = feed(system, draws, dtype, self._queue, self._launch_per_item)

        upload = self._queue.upload
        zeros = np.zeros((len(draws), *self._shape), dtype)
        self._now = upload(zeros)
        self._next = upload(zeros)
        self._gathered = upload(zeros)
        self._places = upload(np.zeros(3 * len(draws), np.int32))
        self._limits = upload(np.zeros(2 * len(system.state), dtype))
        self._signals = upload(np.zeros(1, dtype))
        self._signals_for = range(0)
        self._nearest: Buffer | None = None
        self._coefficients = upload(coefficients(system, draws, dtype))
        tissues = [system.tissue(draw.seed, draw.run) for draw in (draws if system.medium.fibrosis else draws[:1])]
        self._inside = np.broadcast_to([tissue.inside for tissue in tissues], (len(draws), *grid.inside.shape))
        self._tissue_stride = grid.inside.size if len(tissues) > 1 else 0
        self._neighbours = upload(np.array([_neighbour_codes(tissue) for tissue in tissues], np.int32))
        border = [(0, 0)] * grid.inside.ndim + [(1, 1)] * 2
        planes = np.pad([planes_of(system, draw, dtype) for draw in draws], border)
        self._planes = upload(planes if planes.size else np.zeros(1, dtype))
        corners = _tile_corners(grid.sheet, self._tiling)
        self._corners = upload(corners)
        self._tiles = len(corners)
        self._sizes = tuple(map(np.int32, (self._tiles, grid.size, grid.rows, grid.layers, self._tissue_stride)))

    def advance(self, steps: int) -> None:
        steps = int(steps)  # a NumPy integer would reach the kernel with its own size, and not as an int32
        if steps == 0:
            return
        first, stop = self._step, self._step + steps
        self._feed.prefetch(first, steps)
        if self._system.signal_symbols and stop > self._signals_for.stop:
            self._signals_for = range(first, stop + _STEPS_AHEAD)
            self._queue.read(self._signals, 0, 1)  # the old buffer must outlive the launches that use it
            self._signals = self._queue.upload(self._system.signals(first, len(self._signals_for)).astype(self._dtype))
        for block in range(first // BLOCK, math.ceil(stop / BLOCK)):
            begin, end = max(first - block * BLOCK, 0), min(stop - block * BLOCK, BLOCK)
            for at in range(begin, end, self._tiling.steps):
                self._advance_block(block, at, min(at + self._tiling.steps, end))
        self._step = stop

    def _advance_block(self, block: int, begin: int, end: int) -> None:
        """Take the steps from `begin` up to `end` of one block, in every run."""
        feed = self._feed
        noise_start = np.int32(feed.prepare_block(block, begin, end))
        medium = (self._neighbours, self._planes, self._corners)
        buffers = (self._now, self._next, self._coefficients, feed.sources, *medium, feed.values, self._signals)
        noise = (noise_start, *map(_int32, feed.strides))
        steps = (np.int32(block * BLOCK - self._signals_for.start), np.uint32(block), _int32(begin), _int32(end))
        self._queue.launch(
            "advance", self._runs * self._tiles * self._grid.layers, [*buffers, *self._sizes, *noise, *steps]
        )
        self._now, self._next = self._next, self._now

    def read(self, index: int, window: Window = np.s_[:, :]) -> rd.Array:
        return self.read_windows({index: window})[0]

    def read_windows(self, windows: Mapping[int, Window]) -> list[rd.Array]:
        spans = [(range(self._grid.rows)[rows], range(self._grid.size)[columns]) for rows, columns in windows.values()]
        height = max(1, *(len(rows) for rows, _ in spans))
        width = max(1, *(len(columns) for _, columns in spans))
        corners = np.array([(columns.start, rows.start) for rows, columns in spans])
        gathered = self._gather(np.array(list(windows)), corners, height, width)
        return [
            fields[..., : len(rows), : len(columns)] for fields, (rows, columns) in zip(gathered, spans, strict=True)
        ]

    def read_squares(self, runs: rd.Array, corners: rd.Array, side: int) -> rd.Array:
        return self._gather(runs, corners, side, side)

    def read_halved(self, runs: rd.Array, limits: rd.Array) -> rd.Array:
        width, height = ((each + 1) // 2 for each in self._grid.extents)
        items = len(runs) * self._shape[0] * width * height
        self._set_places(runs, np.zeros((len(runs), 2)))
        self._queue.write(self._limits, 0, limits.astype(self._dtype))
        buffers = self._now, self._gathered, self._places, self._limits
        self._launch_per_item("halve", items, *buffers, *self._grid.extents, np.dtype(self._dtype).type("nan"))
        with np.errstate(over="ignore"):
            return self._queue.read(self._gathered, 0, items).reshape(len(runs), -1, height, width).astype(np.float32)

    def _gather(self, runs: rd.Array, corners: rd.Array, height: int, width: int) -> rd.Array:
        self._set_places(runs, corners)
        planes = math.prod(self._shape[:-2])
        items, buffers = len(runs) * planes * height * width, (self._now, self._gathered, self._places)
        self._launch_per_item("gather", items, *buffers, *self._grid.extents[:2], planes, width, height)
        return self._queue.read(self._gathered, 0, items).reshape(len(runs), *self._shape[:-2], height, width)

    def _set_places(self, runs: rd.Array, corners: rd.Array) -> None:
        self._queue.write(self._places, 0, np.column_stack([runs, corners]).astype(np.int32))

    def shift_medium(self, index: int, x: int, y: int, nearest: rd.Array) -> None:
        if self._nearest is None:
            self._nearest = self._queue.upload(nearest.astype(np.int32))
        where = self._nearest, self._neighbours, int(index), self._tissue_stride, *self._grid.extents[:2]
        self._launch_per_item("shift_fields", math.prod(self._shape), self._now, self._gathered, *where, int(x), int(y))
        self._launch_per_item("shift_fields", math.prod(self._shape), self._gathered, self._now, *where, 0, 0)
        self.move(index, x, y)

    def write(self, index: int, fields: rd.Array) -> None:
        values = np.broadcast_to(np.where(self._inside[index], fields, 0), self._shape).astype(self._dtype)
        self._queue.write(self._now, index * values.size, values)

    def move(self, index: int, x: int, y: int) -> None:
        self._feed.move(int(index), int(x), int(y))

    def _launch_per_item(self, kernel: str, items: int, *arguments: Buffer | np.generic | int) -> None:
        """Launch a kernel with at least one thread for each item, and the number of items as its first argument."""
        numbers = [np.int32(each) if isinstance(each, int) else each for each in (items, *arguments)]
        self._queue.launch(kernel, math.ceil(items / self._threads), numbers)


def _neighbour_codes(tissue: rd.Tissue) -> rd.Array:
    *_, along_y, along_x = tissue.neighbours_by_axis
    return np.where(tissue.inside, 4 * along_y + along_x, -1)


def _tile_corners(grid: rd.Grid, tiling: Tiling) -> rd.Array:
    """Return the first cell (x, y) of each tile whose inner part holds some of the medium."""
    inner = tiling.side - 2 * tiling.rim
    columns, rows = (range(0, cells, inner) for cells in grid.extents)
    used = [(x, y) for y in rows for x in columns if grid.inside[y : y + inner, x : x + inner].any()]
    return np.array(used, np.int32) - tiling.rim
