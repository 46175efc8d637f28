"""This module turns a run's medium into cells and the links between them.

Cells exchange current through links, so diffusion conserves the sum of each variable, to rounding. A link's conductance
is the harmonic mean of the conductances of its two cells.

With fibres, the links are those of linear finite elements on triangles. Each square of four cells is cut along the
diagonal that is nearer to the fibres' direction. No current crosses a slanted edge of the tissue, and a time step that
is stable in the even medium stays stable. All variables share the same fibres. The split scheme goes through the same
links.
"""

import functools
from dataclasses import dataclass, field

import numpy as np

from ..runtime.arrays import Array, Mask
from .grid import Grid, Section, neighbours_by_axis
from .medium import Medium


@dataclass(frozen=True)
class Tissue:
    """A tissue is a medium on its grid, with the pattern of fibrosis that belongs to a `seed` and a `run`."""

    grid: Grid
    medium: Medium
    seed: int = 0
    run: int = 0

    _cells: Mask | None = field(default=None, compare=False, repr=False)
    """A section's cells are given, since its fibrosis is a part of the slab's."""

    def section(self, section: Section) -> "Tissue":
        """Return a slab's tissue in this section. A sheet is returned as it is."""
        if not self.grid.is_slab:
            return self
        part = functools.partial(section.of, grid=self.grid)
        return Tissue(section.grid_in(self.grid), self.medium.mapped(part), self.seed, self.run, part(self.inside))

    @functools.cached_property
    def before_fibrosis(self) -> Mask:
        """Return the mask of the cells that are tissue before fibrosis removes any, which all runs share."""
        conductivity = self.medium.conductivity
        return self.grid.inside if conductivity is None else self.grid.inside & (conductivity > 0)

    @functools.cached_property
    def inside(self) -> Mask:
        """Return the mask of the cells that are stepped."""
        if self._cells is not None:
            return self._cells
        cells = self.before_fibrosis
        if fibrosis := self.medium.fibrosis:
            return cells & ~fibrosis.pattern(self.grid, cells, self.medium.fibres, self.seed, self.run)
        return cells

    @property
    def conductivity(self) -> Array:
        """Return each cell's conductivity, from 0 where there is no tissue to 1 where the tissue is healthy."""
        return np.where(self.inside, 1.0 if self.medium.conductivity is None else self.medium.conductivity, 0.0)

    @property
    def neighbours_by_axis(self) -> Array:
        """Count each cell's neighbours that are tissue along each axis, as [axis, y, x] or [axis, z, y, x]."""
        return neighbours_by_axis(self.inside)

    def links(self, variable: str) -> Array:
        """Return the conductances [direction, y, x] for the variable of this name, in the medium's `directions`.

        They link the cell (x, y) to (x + 1, y), (x, y + 1), (x + 1, y + 1) and (x − 1, y + 1). Through each, the cell
        gains w·conductance·(neighbour − cell) in a step, and the neighbour loses as much.

        In a slab they are [direction, z, y, x], and one more direction leads to the next layer, across the fibres.
        """
        medium = self.medium
        conductivity = self.conductivity * medium.diffusivities.get(variable, 1)
        degrees = np.zeros_like(conductivity) if medium.fibres is None else medium.fibres
        if not self.grid.is_slab:
            return self._links_in_a_layer(conductivity, degrees)
        links = np.zeros((max(2, medium.directions) + 1, *conductivity.shape))
        for z, layer in enumerate(zip(conductivity, degrees, strict=True)):
            links[:-1, z] = self._links_in_a_layer(*layer)
        links[-1, :-1] = _in_series(conductivity[:-1], conductivity[1:]) / medium.anisotropy
        return links

    def _links_in_a_layer(self, conductivity: Array, degrees: Array) -> Array:
        conductivity = np.pad(conductivity, 1)
        resistivity = _resistivity(np.pad(degrees, 1, "edge"), conductivity > 0, self.medium.anisotropy)
        return _links(conductivity, resistivity)[: max(2, self.medium.directions), 1:-1, 1:-1]


def _resistivity(degrees: Array, inside: Mask, anisotropy: float) -> Array:
    """Return the parts xx, yy and xy of the inverse of the diffusion tensor, in each square between four cells."""
    doubled = np.where(inside, np.exp(2j * np.radians(degrees)), 0)  # a fibre has no head and no tail
    mean = doubled[:-1, :-1] + doubled[:-1, 1:] + doubled[1:, :-1] + doubled[1:, 1:]
    angle = np.angle(mean) / 2
    sine, cosine = np.sin(angle), np.cos(angle)
    return np.array(
        [1 + (anisotropy - 1) * sine**2, 1 + (anisotropy - 1) * cosine**2, (1 - anisotropy) * sine * cosine]
    )


def _links(conductivity: Array, resistivity: Array) -> Array:
    """Compute the conductances of linear elements that halve each square along the diagonal nearer the fibres.

    A triangle that lacks one leg conducts along the other as if no current could cross it, which is the condition at a
    slanted edge. No triangle's energy is negative or above the even medium's, so the same time step is stable.
    """
    xx, yy, xy = resistivity
    along_x = _in_series(conductivity[:, :-1], conductivity[:, 1:])
    along_y = _in_series(conductivity[:-1], conductivity[1:])
    links = np.zeros((4, *conductivity.shape))
    low, high = np.s_[:-1], np.s_[1:]
    for rows in (low, high):
        for columns in (low, high):  # the triangle with its right angle in this corner of the square
            rises = rows != columns
            is_used = (xy < 0) == rises
            fx, fy = along_x[rows], along_y[:, columns]
            weaker, stronger = np.minimum(fx, fy), np.maximum(fx, fy)
            ratio = np.divide(weaker, stronger, out=np.zeros_like(fx), where=stronger > 0)
            scale = is_used / 2 / (xx * yy - xy**2 * ratio)
            diagonal = scale * np.abs(xy) * weaker
            links[0, rows, :-1] += scale * yy * fx - diagonal
            links[1, :-1, columns] += scale * xx * fy - diagonal
            links[2 if rises else 3, :-1, low if rises else high] += diagonal
    return links


def _in_series(first: Array, second: Array) -> Array:
    """Return the conductance between the centres of two cells with these conductivities."""
    total = first + second
    return np.asarray(np.divide(2 * first * second, total, out=np.zeros_like(total), where=total > 0))
