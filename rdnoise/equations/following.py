"""This module decides when and how to shift a medium that moves with the spiral."""

import math

import numpy as np

from ..runtime.arrays import Array
from .grid import Grid, nearest_inside

WAVELENGTHS_ACROSS = 2.2
"""A moving disk is this many wavelengths wide. Waves run outwards, so little from further out reaches the core."""

NARROWEST_ACROSS = 1.5
"""In a medium that is fewer wavelengths wide than this, the edge can change the speed by about a per cent."""

MAX_OFF_CENTRE = 1 / 12
"""A tip may stray from the centre by this share of the medium's size before the medium follows."""


def centring_shift(grid: Grid, x: float, y: float) -> tuple[int, int] | None:
    """Return the shift in cells that centres a tip, or None if the tip is still near enough to the centre."""
    x, y = x - grid.centre, y - grid.centre
    return (round(x), round(y)) if math.hypot(x, y) > MAX_OFF_CENTRE * grid.size else None


def shifted(fields: Array, grid: Grid, x: int, y: int) -> Array:
    """Return the fields of a medium that has moved by whole cells. Each new cell copies the nearest old cell."""
    return shifted_by_map(fields, nearest_inside(grid.sheet), x, y)


def shifted_by_map(fields: Array, nearest: Array, x: int, y: int) -> Array:
    """Shift fields [..., y, x] by whole cells. `nearest` has the flat index of each cell's nearest in the medium."""
    height, width = nearest.shape
    rows, columns = np.clip(np.arange(height) + y, 0, height - 1), np.clip(np.arange(width) + x, 0, width - 1)
    sources = nearest.take(rows, axis=0).take(columns, axis=1)
    return np.asarray(fields.reshape(*fields.shape[:-2], -1).take(sources, axis=-1))
