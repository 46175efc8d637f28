"""This module shows a slab in perspective, with its front half cut away down to the lowest layer.

So one picture has the top surface, a cut through the wall and the bottom surface. Filaments are drawn over them.
"""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from ..equations.tissue import Tissue
from ..runtime.arrays import Array
from .medium import SCAR_COLOUR
from .style import FIELD_COLOURS, RED

_RECEDING = np.array([0.35, 0.5])
"""A step along y moves a point this far to the right and upwards."""

_LEAST_HEIGHT = 0.15
"""A thin wall is stretched by a whole factor, to at least this share of the width."""


class SlabView:
    """A view knows which cell each pixel of a picture shows. The pixels go from the bottom left."""

    def __init__(self, tissue: Tissue, pixels: int = 500) -> None:
        self._grid = grid = tissue.grid
        self.stretch = max(1, math.ceil(_LEAST_HEIGHT * grid.size / grid.layers))
        self._scale = pixels / (grid.size + _RECEDING[0] * grid.rows)
        self.pixels_in_a_length = self._scale / grid.dx
        width, height = self.size = [2 * math.ceil(each / 2) + 2 for each in self._pixels(np.array(grid.extents) - 0.5)]
        self._cells = np.full((3, height, width), -1)
        columns, layers = (
            (np.arange(round(cells * scale)) / scale).astype(int)
            for cells, scale in ((grid.size, self._scale), (grid.layers, self._scale * self.stretch))
        )
        for y in np.arange(grid.rows - 0.5, -0.5, -min(1, 1 / self._scale)):  # from the back to the front
            row, (left, bottom) = min(round(y), grid.rows - 1), self._pixels(np.array([-0.5, y, -0.5])).astype(int)
            shown = layers if row >= grid.rows // 2 else layers[:2]
            cells = np.array(np.broadcast_arrays(shown[:, None], row, columns))
            area = self._cells[:, bottom : bottom + len(shown), left : left + len(columns)]
            np.copyto(area, cells, where=grid.sheet.inside[row, columns])
        self.outside = self._cells[0] < 0
        self.holes = ~self.outside & ~tissue.inside[*self._cells]

    def _pixels(self, cells: Array) -> Array:
        x, y, z = np.moveaxis(cells + 0.5, -1, 0)
        return np.stack([self._scale * (x + _RECEDING[0] * y), self._scale * (self.stretch * z + _RECEDING[1] * y)], -1)

    def of(self, field: Array) -> Array:
        """Return the value of a field [z, y, x] in each pixel."""
        return np.where(self.outside | self.holes, np.nan, field[*self._cells])

    def projected(self, points: Array) -> Array:
        """Return the pixels [point, 2] of points in the model's lengths from the centre."""
        return self._pixels(points / self._grid.dx + self._grid.centres)

    def edges(self) -> list[Array]:
        """Return the lines about the cut, in pixels."""
        x, _, z = np.multiply(self._grid.extents, self._grid.dx / 2)
        y = (self._grid.rows // 2 - self._grid.rows / 2) * self._grid.dx
        return [self.projected(np.array([(-x, y, -z), (x, y, -z), (x, y, z), (-x, y, z), (-x, y, -z)]))]


def draw_slab(
    axes: Axes, tissue: Tissue, field: Array, limits: tuple[float, float], filaments: Sequence[Array] = ()
) -> AxesImage:
    """Draw a slab's field [z, y, x] and its filaments in perspective, and return the field's image."""
    view = SlabView(tissue)
    image = axes.imshow(view.of(field), FIELD_COLOURS, vmin=limits[0], vmax=limits[1], origin="lower")
    axes.imshow(np.where(view.holes[..., None], (*SCAR_COLOUR, 255), 0).astype(np.uint8), origin="lower")
    for line in view.edges():
        axes.plot(*line.T, color="0.6", linewidth=0.6)
    for points in filaments:
        axes.plot(*view.projected(points).T, ".-" if len(points) == 1 else "-", color=RED, linewidth=1.2)
    sides = " × ".join(f"{cells * tissue.grid.dx:.3g}" for cells in tissue.grid.extents)
    axes.set(
        xticks=[], yticks=[], xlabel=sides + (f", with z stretched {view.stretch} times" if view.stretch > 1 else "")
    )
    axes.spines[:].set_visible(False)
    return image
