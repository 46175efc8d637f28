"""A medium that moves with the spiral: when and how it is shifted."""

import math

import numpy as np

from ..runtime.arrays import Array
from .grid import Grid, nearest_inside

WAVELENGTHS_ACROSS = 2.2
"""The width of a followed disk. Waves run outwards, so little from beyond a wavelength reaches the core."""

NARROWEST_ACROSS = 1.5
"""The width in wavelengths below which a medium's edge can change the speed by a per cent or so."""

MAX_OFF_CENTRE = 1 / 12
"""How far a tip may stray before the medium follows, as a share of its size."""


def centring_shift(grid: Grid, x: float, y: float) -> tuple[int, int] | None:
    """The shift in cells that centres a tip, or None if the tip is still near enough to the centre."""
    x, y = x - grid.centre, y - grid.centre
    return (round(x), round(y)) if math.hypot(x, y) > MAX_OFF_CENTRE * grid.size else None


def shifted(fields: Array, grid: Grid, x: int, y: int) -> Array:
    """The fields of a medium that has moved by whole cells. New cells copy the nearest old one."""
    return shifted_by_map(fields, nearest_inside(grid), x, y)


def shifted_by_map(fields: Array, nearest: Array, x: int, y: int) -> Array:
    """The same, where `nearest` holds the flat index of the cell inside the medium that is nearest to each."""
    height, width = nearest.shape
    rows, columns = np.clip(np.arange(height) + y, 0, height - 1), np.clip(np.arange(width) + x, 0, width - 1)
    sources = nearest.take(rows, axis=0).take(columns, axis=1)
    return np.asarray(fields.reshape(len(fields), -1).take(sources, axis=1))
