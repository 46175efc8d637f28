"""A section is the sheet of a slab in which a scroll is seen as a spiral. A sheet is its own section."""

import enum
from dataclasses import replace

from ..runtime.arrays import Array
from .grid import Grid


class Section(enum.StrEnum):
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
