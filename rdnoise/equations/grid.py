"""The medium: a mask of square cells, and the time step that goes with it."""

import functools
from dataclasses import dataclass

import numpy as np

from ..runtime import checks
from ..runtime.arrays import Array, Mask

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
    def neighbours(self) -> Array:
        """How many of each cell's four neighbours belong to the medium."""
        along_y, along_x = self.neighbours_by_axis
        return np.asarray(along_y + along_x)

    @property
    def neighbours_by_axis(self) -> Array:
        """How many of them lie along y, and how many along x: [axis, y, x]."""
        padded = np.pad(self.inside, 1).astype(np.int8)
        return np.array([padded[:-2, 1:-1] + padded[2:, 1:-1], padded[1:-1, :-2] + padded[1:-1, 2:]])

    def filled(self, fields: Array) -> Array:
        """Fields [..., y, x] in which each cell outside the medium copies the nearest one inside."""
        return fields.reshape(*fields.shape[:-2], -1).take(nearest_inside(self), axis=-1)


@functools.lru_cache(maxsize=8)
def nearest_inside(grid: Grid) -> Array:
    """For each cell, the flat index of the nearest one in the medium."""
    from scipy.ndimage import distance_transform_edt

    rows, columns = distance_transform_edt(~grid.inside, return_distances=False, return_indices=True)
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
    from scipy.ndimage import distance_transform_edt

    return np.asarray(distance_transform_edt(np.pad(grid.inside, 1))[1:-1, 1:-1])
