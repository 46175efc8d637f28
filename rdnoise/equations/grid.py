"""A grid holds the cells of a line, a sheet or a slab, and the time step that goes with them."""

import enum
import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..runtime import checks
from ..runtime.arrays import Array, Mask
from ..runtime.errors import InputError
from . import outline

SHAPES = ("disk", "square")
SMALLEST_SIZE = 16
LARGEST_SIZE = 4096


@dataclass(frozen=True)
class Grid:
    """A grid is `size` cells wide, with the cell width `dx` and the time step `dt`. Its edge has no flux.

    Fields are indexed [y, x], or [z, y, x] in a slab. The origin is the centre of the medium.
    """

    size: int
    dx: float
    dt: float

    shape: str = "disk"
    """The shape is `disk`, or `square` for a medium that fills its extents."""

    across: tuple[int, ...] | None = None
    """This tuple counts the cells along y and z: () for a line, (rows,) for a rectangle. None means (size,)."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", checks.whole("size", self.size, SMALLEST_SIZE, LARGEST_SIZE))
        object.__setattr__(self, "dx", checks.positive("dx", self.dx))
        object.__setattr__(self, "dt", checks.positive("dt", self.dt))
        checks.one_of("shape", self.shape, SHAPES)
        if self.across is None:
            return
        if not isinstance(self.across, Sequence) or len(self.across) > 2:
            raise InputError(f"across holds the cells along y and z, as in (100,), unlike {self.across!r}.")
        across = tuple(checks.whole("each of across", cells, 1, LARGEST_SIZE) for cells in self.across)
        object.__setattr__(self, "across", None if across == (self.size,) else across)
        if across and across[0] != self.size and self.shape == "disk":
            raise InputError("a disk has as many rows as columns. Give a rectangle the shape 'square'.")

    @property
    def extents(self) -> tuple[int, ...]:
        """Return the number of cells along x, y and z, for as many dimensions as the medium has."""
        return self.size, *((self.size,) if self.across is None else self.across)

    @property
    def rows(self) -> int:
        """Return the number of cells along y. A line has one row."""
        return (*self.extents, 1)[1]

    @property
    def layers(self) -> int:
        """Return the number of cells along z. A sheet has one layer."""
        return (*self.extents, 1, 1)[2]

    @property
    def is_slab(self) -> bool:
        return len(self.extents) == 3

    @property
    def is_rectangle(self) -> bool:
        return self.rows not in (1, self.size)

    @property
    def sheet(self) -> "Grid":
        """Return the grid of one of a slab's layers. Any other grid is its own."""
        return replace(self, across=(self.rows,)) if self.is_slab else self

    def with_layers(self, layers: int) -> "Grid":
        """Return a slab of so many layers, each of which is this grid's `sheet`."""
        return replace(self, across=(self.rows, layers))

    @property
    def axes(self) -> tuple[Array, ...]:
        """Return the coordinates of the cells' centres along x, y and any z."""
        return tuple((np.arange(cells) - (cells - 1) / 2) * self.dx for cells in self.inside.shape[::-1])

    @property
    def axis(self) -> Array:
        """Return the coordinates of the cells' centres along x."""
        return self.axes[0]

    @property
    def coordinates(self) -> tuple[Array, ...]:
        """Return each cell's x, y and any z, as arrays in the shape of a field."""
        return tuple(np.meshgrid(*self.axes[::-1], indexing="ij", copy=not self.is_slab)[::-1])

    @property
    def centres(self) -> tuple[float, ...]:
        """Return the index of the origin along x, y and any z."""
        return tuple((cells - 1) / 2 for cells in self.inside.shape[::-1])

    @property
    def centre(self) -> float:
        """Return the index of the origin along x."""
        return (self.size - 1) / 2

    @property
    def inside(self) -> Mask:
        """Return the mask of the cells that belong to the medium."""
        return _inside((self.size, self.rows, *self.extents[2:]), self.shape)

    @property
    def neighbours_by_axis(self) -> Array:
        """Count each cell's neighbours in the medium along each axis, as [axis, y, x]."""
        return neighbours_by_axis(self.inside)

    def filled(self, fields: Array) -> Array:
        """Return fields [..., y, x] in which each cell outside the medium copies the nearest cell inside."""
        return fields.reshape(*fields.shape[: -self.inside.ndim], -1).take(nearest_inside(self), axis=-1)

    def lattice(self, points: int) -> tuple[Array, ...]:
        """Return the rows and the columns of evenly spaced cells, with so many `points` along each axis."""
        cells = (np.linspace(0, length, 2 * points + 1)[1::2].astype(int) for length in self.inside.shape)
        return tuple(each.ravel() for each in np.meshgrid(*cells, indexing="ij"))


def neighbours_by_axis(inside: Mask) -> Array:
    """Count how many of each cell's two neighbours along each axis lie `inside`."""
    padded = np.pad(inside, 1).astype(np.int8)
    sums = (np.roll(padded, 1, axis) + np.roll(padded, -1, axis) for axis in range(inside.ndim))
    return np.array([each[(slice(1, -1),) * inside.ndim] for each in sums])


@functools.lru_cache(maxsize=8)
def nearest_inside(grid: Grid) -> Array:
    """Return, for each cell, the flat index of the nearest cell in the medium."""
    return np.asarray(np.ravel_multi_index(tuple(outline.nearest_of(grid.inside)[1]), grid.inside.shape))


@functools.lru_cache(maxsize=8)
def _inside(extents: tuple[int, ...], shape: str) -> Mask:
    x, y = (np.arange(cells) - (cells - 1) / 2 for cells in extents[:2])
    sheet = (np.hypot(x, y[:, None]) <= extents[0] / 2) | (shape == "square")
    return np.broadcast_to(sheet, (*extents[2:], *sheet.shape))


@functools.lru_cache(maxsize=8)
def distance_to_edge(grid: Grid) -> Array:
    """Return each cell's distance from the nearest cell outside the medium, in cells."""
    return outline.distance_to_edge(grid.inside)


class Section(enum.StrEnum):
    """A section is the sheet of a slab in which a scroll is seen as a spiral. A sheet is its own section."""

    LAYER = "layer"
    """This section is the middle layer."""

    UPRIGHT = "upright"
    """This section is the cut through the wall at the middle row. Its own rows are the layers."""

    def grid_in(self, grid: Grid) -> Grid:
        return grid.sheet if self is Section.LAYER else replace(grid, shape="square", across=(grid.layers,))

    def of(self, values: Array, grid: Grid) -> Array:
        """Return the section of values whose last axes are those of a field on this grid."""
        return self.of_a_slab(values) if grid.is_slab else values

    def of_a_slab(self, values: Array) -> Array:
        layers, rows, _ = values.shape[-3:]
        return values[..., layers // 2, :, :] if self is Section.LAYER else values[..., rows // 2, :]
