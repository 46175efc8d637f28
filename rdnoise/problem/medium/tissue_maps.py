"""This module turns a map of tissue into each cell's conductivity, and decides which thin lines block a wave.

- The map keeps its proportions. It is centred, and its longer side spans the medium. Past its shorter side there is no
  tissue, and a map of fibres or of a parameter goes on with its edge's values. The default medium is a disk, so pass
  `--shape square` to keep the corners, or `--height` to fit an oblong map.
- Healthy is the largest value within the medium, leaving out up to 1% of the pixels if they stand far above all others.
- Black, transparent and NaN pixels mean no tissue. If your image marks scars in white, invert it. A colour image is
  refused.
- Each cell takes the mean of the pixels that it covers. The cell is removed if half of those pixels are not tissue.
- A thinner line still blocks, if it has at most an eighth of the brightness about it. Where it parts the middles of two
  neighbouring cells, the one that holds more of it is removed. A speck that the current can pass does nothing.
"""

import math
from dataclasses import replace

import numpy as np

from ...equations.grid import Grid
from ...equations.outline import nearest_of
from ...runtime.arrays import Array, Mask
from ...runtime.errors import InputError
from ..map_files import Map

_DARK = 1 / 8
"""A thin mark with this share of the brightness around it counts as black, since JPEG and resizing blur black."""


def conductivity_of(image: Map, grid: Grid) -> Array:
    """Return each cell's conductivity, from 0 where there is no tissue to 1 where the tissue is healthy."""
    values = np.nan_to_num(image.values, posinf=-1)
    if values.min() < 0:
        raise InputError(f"{image.source} has negative or infinite values. Use 0 for no tissue, and more for tissue.")
    layers = replace(image, values=values).layers_on(grid)
    within = values[grid.sheet.inside[np.ix_(*image.cells_of_its_pixels(grid.sheet))] & (values > 0)]
    if not within.size:
        raise InputError(f"{image.source} is all 0, black or clear, so there is no tissue. Make the tissue white.")
    healthy = _healthy(within)
    sheets = {each: _conductivity_of_a_sheet(each, grid.sheet, healthy) for each in set(layers)}
    return np.reshape([sheets[each] for each in layers], grid.inside.shape)


def _conductivity_of_a_sheet(image: Map, grid: Grid, healthy: float) -> Array:
    values, (rows, columns) = image.values, image.cells_of_its_pixels(grid)
    shares = np.where(values > 0, np.minimum(values / healthy, 1), np.nan)
    conductivity = np.nan_to_num(image.on_cells(grid, shares, beyond=np.nan)).round(12)
    if (pixels_in_a_cell := 1 / image.scale_on(grid)) > 1:
        from scipy.ndimage import grey_closing

        around = grey_closing(values, size=2 * math.ceil(pixels_in_a_cell) + 1)
        if (is_gap := values <= _DARK * around).any():
            _cut_links(conductivity, image.on_cells(grid, is_gap), ~is_gap, rows, columns)
    return conductivity


def _healthy(values: Array) -> float:
    """Return the largest value, leaving out a few that stand far above all the others, as hot pixels and labels do."""
    high, highest = np.quantile(values, [0.9, 0.99], method="lower")
    return float(values[values <= 2 * highest - high].max())


def _cut_links(conductivity: Array, gaps: Array, is_tissue: Mask, rows: Array, columns: Array) -> None:
    """Where no pixels of tissue lead from a cell's middle to its neighbour's, remove the cell with more `gaps`.

    `rows` and `columns` hold the cell in which each pixel lies. A line of block thus blocks however thin it is, and a
    speck does not.
    """
    height, width = conductivity.shape
    middles = np.ix_(_middle_pixels(rows, height), _middle_pixels(columns, width))
    y, x = (each[middles] for each in nearest_of(is_tissue)[1])
    conductivity[(rows[y] != np.arange(height)[:, None]) | (columns[x] != np.arange(width))] = 0  # no tissue of its own
    _cut_along_rows(conductivity, gaps, is_tissue, (rows, columns), (y, x))
    _cut_along_rows(conductivity.T, gaps.T, is_tissue.T, (columns, rows), (x.T, y.T))


def _cut_along_rows(
    conductivity: Array, gaps: Array, is_tissue: Mask, cells: tuple[Array, Array], middles: tuple[Array, Array]
) -> None:
    from scipy.ndimage import label

    (rows, columns), (y, x) = cells, middles
    for first in (0, 1):
        # Empty rows and columns set each pair of cells apart, so that one labelling serves them all.
        down, across = np.arange(len(rows)) + rows, np.arange(len(columns)) + (columns + first) // 2
        apart = np.zeros((down[-1] + 1, across[-1] + 1), bool)
        apart[np.ix_(down, across)] = is_tissue
        pieces = np.where(conductivity > 0, label(apart)[0][down[y], across[x]], 0)
        left, right = np.s_[:, first:-1:2], np.s_[:, first + 1 :: 2]
        is_cut = (pieces[left] != pieces[right]) & (pieces[left] > 0) & (pieces[right] > 0)
        conductivity[left][is_cut & (gaps[left] >= gaps[right])] = 0
        conductivity[right][is_cut & (gaps[left] < gaps[right])] = 0


def _middle_pixels(cells: Array, size: int) -> Array:
    """Return the pixel in the middle of each cell along an axis, from the cell of each pixel."""
    first, past = (cells.searchsorted(np.arange(size), side) for side in ("left", "right"))
    return np.minimum((first + past) // 2, len(cells) - 1)
