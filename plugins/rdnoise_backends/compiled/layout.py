"""This module lays out a medium of any shape in memory for the kernel."""

import math
from collections.abc import Sequence

import numpy as np

import rdnoise as rd

from ..planes import plane_count, planes_of
from .gaussians import BLOCK
from .lanes import WIDE, WIDTH

_CACHE_LINE = 64  # bytes
_SHORTEST_CABLE = 1024


class Layout:
    """A layout holds a kernel's arrays in rows of whole vectors, for one run, or for several in an even medium.

    Runs lie as [row, column, variable, run], and one run as [row, variable, column].
    """

    def __init__(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str, lanes_are_runs: bool) -> None:
        size = system.grid.size
        self._shape = system.grid.inside.shape
        self._dtype = dtype
        self._lanes_are_runs = lanes_are_runs
        self._columns = size + 1 if lanes_are_runs else pitch_of(system.grid)

        self.vectors = self._columns if lanes_are_runs else self._columns // WIDTH
        """A row has this many vectors, with its padding."""

        fields = self._rows(system.grid.rows + 3, len(system.state))
        self.fields = self._by_run(fields[1:])
        """This view shows the fields as [run, variable, y, x]."""

        tissue = system.tissue(draws[0].seed, draws[0].run)
        self.inside = tissue.inside

        planes = self._rows(system.grid.rows + 2, plane_count(system))
        self._by_run(planes[2:])[: len(draws)] = [planes_of(system, draw, dtype) for draw in draws]
        lines = self._rows(2 * BLOCK + 2 if system.medium.directions == 4 else BLOCK, len(system.state))

        self.arguments = fields, lines, self._neighbours(tissue.neighbours_by_axis), self._spans(system.grid), planes
        """These arrays are the kernel's first arguments."""

    def _rows(self, rows: int, planes: int) -> rd.Array:
        row = (self._columns, planes, WIDTH) if self._lanes_are_runs else (planes, self._columns)
        return aligned_zeros((rows, *row), self._dtype)

    def _by_run(self, rows: rd.Array) -> rd.Array:
        view = rows.transpose(3, 2, 0, 1) if self._lanes_are_runs else rows.swapaxes(0, 1)[None]
        return view[..., : self._shape[0], : self._shape[1]]

    def _neighbours(self, by_axis: rd.Array) -> rd.Array:
        """Return minus each cell's count of neighbours as [in all, along y or along x, row, column], or 1 outside."""
        neighbours = aligned_zeros((3, self._shape[0], self._columns), self._dtype)
        neighbours[:] = 1
        neighbours[..., : self._shape[1]] = np.where(self.inside, -np.array([by_axis.sum(axis=0), *by_axis]), 1)
        return neighbours

    def _spans(self, grid: rd.Grid) -> rd.Array:
        """Return for each row the start and the stop of the vectors that hold cells of the disk or square."""
        inside = np.pad(grid.inside, ((0, 0), (0, self._columns - grid.size)))
        used = inside.reshape(grid.rows, self.vectors, -1).any(axis=2)
        starts = used.argmax(axis=1)
        return np.stack([starts, starts + used.sum(axis=1)], axis=1)


def pitch_of(grid: rd.Grid) -> int:
    """Return the length of a padded row. Cables of most lengths have the same pitch, and so share a kernel."""
    size = grid.size if grid.rows > 1 else max(_SHORTEST_CABLE, 2 ** math.ceil(math.log2(grid.size)))
    return padded(size + 1)


def padded(cells: int) -> int:
    """Return `cells`, rounded up to whole vectors."""
    return math.ceil(cells / WIDE) * WIDE


def aligned_zeros(shape: tuple[int, ...], dtype: str) -> rd.Array:
    """Return zeros that start on a cache line, so that no aligned vector straddles two lines."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(length + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + length].view(dtype).reshape(shape)
