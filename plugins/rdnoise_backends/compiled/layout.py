"""This module lays out a medium of any shape in memory for the kernel."""

import math

import numpy as np

import rdnoise as rd

from ..planes import plane_count, planes_of
from .gaussians import BLOCK
from .lanes import WIDE, WIDTH

_CACHE_LINE = 64  # bytes
_SHARED_PITCH = 1024

MANY_VARIABLES = 7
"""With this many variables, the kinetics take nearly all the time, and a kernel takes long to compile."""


class Layout:
    """A layout holds one run's arrays for the kernel, in rows of whole vectors: [row, layer, variable, column]."""

    def __init__(self, system: rd.System, draw: rd.Draw, dtype: str) -> None:
        self._grid = grid = system.grid
        self._dtype = dtype
        self._columns = pitch_of(grid, _shares_its_kernel(system))

        self.vectors = self._columns // WIDTH
        """A row has this many vectors, with its padding."""

        self._fields = self._rows(grid.rows + 3, len(system.state))
        self.fields = self._by_plane(self._fields[1:])
        """This view shows the fields as [variable, y, x], or with z before y."""

        self.inside = system.tissue(draw.seed, draw.run).inside
        planes = self._rows(grid.rows + 2, plane_count(system))
        if planes.size:
            self._by_plane(planes[2:])[:] = planes_of(system, draw, dtype)
        outline = np.pad(grid.sheet.inside, ((0, 0), (0, self._columns - grid.size)))
        self._medium = self._neighbours(system), spans_of(outline.reshape(grid.rows, -1, WIDTH)), planes
        self._line_count = 2 * BLOCK + 2 if system.medium.directions == 4 else BLOCK
        self._lines: dict[int, rd.Array] = {}

    def arguments(self, worker: int = 0) -> tuple[rd.Array, ...]:
        """Return the kernel's first arguments. Each of the workers that share a run has lines of its own."""
        if worker not in self._lines:
            self._lines[worker] = aligned_zeros((self._line_count, *self._fields.shape[1:]), self._dtype)
        return self._fields, self._lines[worker], *self._medium

    def _rows(self, rows: int, planes: int) -> rd.Array:
        return aligned_zeros((rows, self._grid.layers, planes, self._columns), self._dtype)

    def _by_plane(self, rows: rd.Array) -> rd.Array:
        layers = np.s_[:] if self._grid.is_slab else 0
        return rows.transpose(2, 1, 0, 3)[:, layers, : self._grid.rows, : self._grid.size]

    def _neighbours(self, system: rd.System) -> rd.Array:
        """Return the `neighbour_counts` as [row, layer, kind, column].

        If all layers have the same cells, the first stands for the outer two and the second for the others.
        """
        grid = self._grid
        inside = self.inside.reshape(grid.layers, grid.rows, grid.size)
        is_alike = grid.layers > 3 and (inside == inside[0]).all()
        counts = neighbour_counts(inside[:3], system)[:, :2] if is_alike else neighbour_counts(inside, system)
        neighbours = aligned_zeros((grid.rows, counts.shape[1], len(counts), self._columns), self._dtype)
        neighbours[:] = 1
        neighbours[..., : grid.size] = counts.transpose(2, 1, 0, 3)
        return neighbours


def neighbour_counts(inside: rd.Array, system: rd.System) -> rd.Array:
    """Return minus each cell's count of neighbours, or 1 outside, as [kind, layer, row, column].

    The kinds are along x, y and z for sweeps, and otherwise there is only their sum.
    """
    inside = np.pad(inside, 1).astype(np.int8)
    counts = np.array([np.roll(inside, 1, axis) + np.roll(inside, -1, axis) for axis in (2, 1, 0)])
    counts = counts[: 2 + system.grid.is_slab] if system.step.sweeps else counts.sum(0, np.int8, keepdims=True)
    return np.where(inside, np.negative(counts), np.int8(1))[:, 1:-1, 1:-1, 1:-1]


def spans_of(inside: rd.Array) -> rd.Array:
    """Return the start and the stop of the vectors that hold a part of a disk or square [row, vector, cell]."""
    used = np.count_nonzero(inside, axis=2) > 0
    starts = used.argmax(axis=1)
    return np.stack([starts, starts + used.sum(axis=1)], axis=1)


def pitch_of(grid: rd.Grid, is_shared: bool = False) -> int:
    """Return the length of a padded row. Cables of most lengths have the same pitch, and so share a kernel."""
    size = max(_SHARED_PITCH, 2 ** math.ceil(math.log2(grid.size))) if grid.rows == 1 or is_shared else grid.size
    return padded(size + 1)


def _shares_its_kernel(system: rd.System) -> bool:
    """Return whether a sheet takes the cables' pitch. Noise in each cell would have to be drawn for the padding too."""
    is_uniform = len(system.sources) < 2 and all(source.process.uniform for source in system.sources)
    is_costly = len(system.state) >= MANY_VARIABLES
    return is_costly and is_uniform and not system.grid.is_slab and system.grid.size <= _SHARED_PITCH


def padded(cells: int) -> int:
    """Return `cells`, rounded up to whole vectors."""
    return math.ceil(cells / WIDE) * WIDE


def aligned_zeros(shape: tuple[int, ...], dtype: str) -> rd.Array:
    """Return zeros that start on a cache line, so that no aligned vector straddles two lines."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(length + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + length].view(dtype).reshape(shape)
