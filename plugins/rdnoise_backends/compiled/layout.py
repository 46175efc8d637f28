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
    """The shape of a medium, in rows that are padded to whole vectors."""

    pitch: int
    """The length of a row with its padding."""

    neighbours: NDArray[Any]
    """How many neighbours each cell [row, column] has in the medium, or −1 for a cell outside it."""

    spans: NDArray[Any]
    """Four columns for each row: the start of its vectors, the start and the stop of a stretch of them that touches
    no edge, and the stop of its vectors."""


@functools.lru_cache(maxsize=8)
def layout(grid: rd.Grid, dtype: str) -> Layout:
    """The layout of `grid`, with the counts of neighbours in the type `dtype`."""
    pitch = padded(grid.size + 1)
    neighbours = aligned_zeros((grid.size, pitch), dtype)
    neighbours[:] = -1
    neighbours[:, : grid.size] = np.where(grid.inside, grid.neighbours, -1)
    spans = np.zeros((grid.size, 4), np.int64)
    for span, vectors in zip(spans, neighbours.reshape(grid.size, -1, WIDTH), strict=True):
        used = np.flatnonzero((vectors >= 0).any(axis=1))
        if len(used):
            # The first vector of a row always touches the edge, so the changes come in pairs.
            changes = 1 + np.flatnonzero(np.diff((vectors == 4).all(axis=1)))
            interior = changes[:2] if len(changes) else (0, 0)
            span[:] = WIDTH * np.array([used[0], *interior, used[-1] + 1])
    return Layout(pitch, neighbours, spans)


def padded(cells: int) -> int:
    """`cells`, rounded up to whole vectors."""
    return math.ceil(cells / WIDE) * WIDE


def aligned_zeros(shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no aligned vector straddles two."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(length + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + length].view(dtype).reshape(shape)
