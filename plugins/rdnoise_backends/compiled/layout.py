"""How a medium of any shape lies in memory for the kernel."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rdnoise as rd

from .lanes import WIDE, WIDTH

_CACHE_LINE = 64  # bytes


@dataclass(frozen=True)
class Layout:
    """The shape of a medium, in rows of whole vectors."""

    vectors: int
    """How many vectors a row has, with its padding."""

    neighbours: NDArray[Any]
    """Minus each cell's neighbours in the medium: [in all, along y or along x, row, column]. It is 1 outside."""

    spans: NDArray[Any]
    """For each row, its first vector that holds a cell of the medium, and the vector after its last."""


@functools.lru_cache(maxsize=8)
def layout(grid: rd.Grid, dtype: str, lanes_are_runs: bool) -> Layout:
    """The layout of `grid`, with the counts of neighbours in the type `dtype`."""
    columns = grid.size + 1 if lanes_are_runs else padded(grid.size + 1)
    vectors = columns if lanes_are_runs else columns // WIDTH
    neighbours = aligned_zeros((3, grid.size, columns), dtype)
    neighbours[:] = 1
    neighbours[..., : grid.size] = np.where(grid.inside, -np.array([grid.neighbours, *grid.neighbours_by_axis]), 1)
    used = (neighbours[0] <= 0).reshape(grid.size, vectors, -1).any(axis=2)
    starts = used.argmax(axis=1)
    return Layout(vectors, neighbours, np.stack([starts, starts + used.sum(axis=1)], axis=1))


def padded(cells: int) -> int:
    """`cells`, rounded up to whole vectors."""
    return math.ceil(cells / WIDE) * WIDE


def aligned_zeros(shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no aligned vector straddles two."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(length + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + length].view(dtype).reshape(shape)
