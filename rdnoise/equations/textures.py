"""Fibrosis takes a random pattern of cells out of the tissue. Stores rely on the patterns, which must never change.

- `diffuse` removes independent squares. `--texture-length` is their side, in whole cells, by default 1 cell.
- `patchy` removes the lowest parts of a smooth random field. `--texture-length` is its correlation length, by default 3
  cells of the model's own grid.
- `interstitial` removes strands along the fibres, `--texture-width` or one cell thick. `--texture-length` is their
  length, by default 8 cells of the model's own grid.

A pattern depends on the seed and on the run's index. Raising the share keeps the same holes and adds more.

From a share of 0.407 on, no path crosses diffuse fibrosis, so rdnoise refuses such a share. For the other two textures
the limit is 0.5. Waves can fail at far lower shares.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Array, Mask
from .grid import Grid
from .noise.rng import Key, hashed_key, normals


@dataclass(frozen=True)
class Fibrosis:
    """Fibrosis removes a `share` of the tissue, in grains, patches or strands that are `length` long."""

    share: float
    texture: str
    length: float

    width: float | None = None
    """A strand has this width, or by default the width of one cell."""

    def pattern(self, grid: Grid, tissue: Mask, fibres: Array | None, seed: int, run: int) -> Mask:
        """Mark the cells that a run lacks: those with the lowest random scores, so a higher share only adds cells."""
        count = round(self.share * np.count_nonzero(tissue))
        if count == 0:
            return np.zeros_like(tissue)
        name = f"{seed}/fibrosis/{run}"
        degrees = np.zeros(tissue.shape) if fibres is None else fibres
        if not grid.is_slab:
            scores = self._scores(hashed_key(name), grid, degrees)
        elif self.texture == "patchy":
            scores = self._scores_of_patches(name, grid)
        else:  # grains are cubes, and strands lie within the layers
            side = max(1, round((self.length if self.texture == "diffuse" else self.width or grid.dx) / grid.dx))
            keys = [hashed_key(f"{name}/{z // side}") for z in range(grid.layers)]
            scores = np.array([self._scores(key, grid.sheet, degrees[z - z % side]) for z, key in enumerate(keys)])
        pattern = np.zeros_like(tissue)
        pattern.flat[np.flatnonzero(tissue)[np.argsort(scores[tissue], kind="stable")[:count]]] = True
        return pattern

    def _scores(self, key: Key, grid: Grid, degrees: Array) -> Array:
        """Return the scores of a sheet. A rectangle takes the middle part of those of the enclosing square."""
        cells, size = self.length / grid.dx, max(grid.extents)
        margins = [(size // 2 - each // 2, size - each - (size // 2 - each // 2)) for each in degrees.shape]
        if self.texture == "diffuse":
            scores = _grains(key, size, max(1, round(cells)))
        elif self.texture == "patchy":
            scores = _patches(key, size, cells)
        else:
            side = round((self.width or grid.dx) / grid.dx)
            scores = _thick_strands(key, size, side, cells, np.pad(degrees, margins, "edge"))
        return scores[tuple(slice(before, size - after) for before, after in margins)]

    def _scores_of_patches(self, name: str, grid: Grid) -> Array:
        """Return the scores of a slab, as those of independent sheets that are smoothed along z too."""
        from scipy.ndimage import gaussian_filter1d

        cells, flat = self.length / grid.dx, np.zeros(grid.sheet.inside.shape)
        margin = math.ceil(3 * cells)
        sheets = [
            self._scores(hashed_key(f"{name}/{z}"), grid.sheet, flat) for z in range(-margin, grid.layers + margin)
        ]
        return np.asarray(gaussian_filter1d(sheets, cells / math.sqrt(2), axis=0)[margin:-margin])


def _grains(key: Key, size: int, side: int) -> Array:
    """Draw independent scores for squares of `side` cells, counted from the middle of the medium."""
    squares = (np.arange(size) - size // 2) // side
    return np.asarray(normals(key, squares, squares[:, None], 0)[0])


def _patches(key: Key, size: int, length: float) -> Array:
    """Draw scores with the correlation exp(−r²/2L²), where L is `length` cells."""
    from scipy.ndimage import gaussian_filter

    margin = math.ceil(3 * length)
    smooth = gaussian_filter(_grains(key, size + 2 * margin, 1), length / math.sqrt(2))
    return np.asarray(smooth[margin:-margin, margin:-margin])


def _thick_strands(key: Key, size: int, side: int, length: float, degrees: Array) -> Array:
    """Return the scores of `_strands` on squares of `side` cells, counted from the middle of the medium."""
    count = size if side == 1 else 2 * math.ceil(size / 2 / side) + 1
    firsts = ((np.arange(count) - count // 2) * side + size // 2).clip(0, size - 1)
    squares = (np.arange(size) - size // 2) // side + count // 2
    return _strands(key, count, length / side, degrees[np.ix_(firsts, firsts)])[np.ix_(squares, squares)]


def _strands(key: Key, size: int, length: float, degrees: Array) -> Array:
    """Give each cell the lowest score on a line through the cell, so a low score marks a strand along the fibres."""
    from scipy.special import log_ndtr

    margin = math.ceil(length / 2) + 1
    seeds = _grains(key, size + 2 * margin, 1)
    along = np.array([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])
    nearer_axis = np.abs(along).max(axis=0)
    cells_in_line = np.maximum(1, np.rint(length * nearer_axis))
    rows, columns = np.indices((size, size)) + margin
    lowest = np.full((size, size), np.inf)
    for place in range(int(cells_in_line.max())):
        steps = np.minimum(place, cells_in_line - 1) - cells_in_line // 2
        down, across = np.rint(steps * along / nearer_axis).astype(int)
        lowest = np.minimum(lowest, seeds[rows + down, columns + across])
    # A slanted line has fewer cells. The chance of a score this low is the same measure in every direction.
    return np.asarray(-cells_in_line * log_ndtr(-lowest))
