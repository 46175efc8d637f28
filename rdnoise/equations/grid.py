"""The grid: a disk or a square of cells, and the time step that goes with it."""

import functools
from dataclasses import dataclass

import numpy as np

from ..runtime import checks
from ..runtime.arrays import Array, Mask
from . import outline

SHAPES = ("disk", "square")
SMALLEST_SIZE = 16
LARGEST_SIZE = 4096


@dataclass(frozen=True)
class Grid:
    """A disk or square `size` cells across, of cells `dx` wide, stepped by `dt`. Its edge has no flux.

    Fields are indexed [y, x], and the origin is the centre of the medium.
    """

    size: int
    dx: float
    dt: float
    shape: str = "disk"

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", checks.whole("size", self.size, SMALLEST_SIZE, LARGEST_SIZE))
        object.__setattr__(self, "dx", checks.positive("dx", self.dx))
        object.__setattr__(self, "dt", checks.positive("dt", self.dt))
        checks.one_of("shape", self.shape, SHAPES)

    @property
    def rows(self) -> int:
        """The number of cells along y."""
        return self.size

    @property
    def axis(self) -> Array:
        """The coordinates of the cells' centres, along x or y."""
        return (np.arange(self.size) - self.centre) * self.dx

    @property
    def centre(self) -> float:
        """The index of the origin, along x or y."""
        return (self.size - 1) / 2

    @property
    def inside(self) -> Mask:
        """Which cells belong to the medium."""
        return _inside(self.size, self.shape)

    @property
    def neighbours_by_axis(self) -> Array:
        """How many of each cell's neighbours along y, and along x, belong to the medium: [axis, y, x]."""
        return neighbours_by_axis(self.inside)

    def filled(self, fields: Array) -> Array:
        """Fields [..., y, x] in which each cell outside the medium copies the nearest one inside."""
        return fields.reshape(*fields.shape[:-2], -1).take(nearest_inside(self), axis=-1)


class Line(Grid):
    """One row of cells, in which a plane wave runs along x."""

    @property
    def rows(self) -> int:
        return 1

    @property
    def inside(self) -> Mask:
        return np.ones((1, self.size), bool)


def neighbours_by_axis(inside: Mask) -> Array:
    """How many of each cell's neighbours along y, and along x, lie `inside`."""
    padded = np.pad(inside, 1).astype(np.int8)
    return np.array([padded[:-2, 1:-1] + padded[2:, 1:-1], padded[1:-1, :-2] + padded[1:-1, 2:]])


@functools.lru_cache(maxsize=8)
def nearest_inside(grid: Grid) -> Array:
    """For each cell, the flat index of the nearest one in the medium."""
    rows, columns = outline.nearest_of(grid.inside)[1]
    return np.asarray(rows * grid.size + columns, np.intp)


@functools.lru_cache(maxsize=8)
def _inside(size: int, shape: str) -> Mask:
    offset = np.arange(size) - (size - 1) / 2
    inside: Mask = (np.hypot(offset, offset[:, None]) <= size / 2) | (shape == "square")
    inside.flags.writeable = False
    return inside


@functools.lru_cache(maxsize=8)
def distance_to_edge(grid: Grid) -> Array:
    """Each cell's distance from the nearest cell outside the medium, in cells."""
    return outline.distance_to_edge(grid.inside)
