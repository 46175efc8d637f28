"""This module tells a medium's outer edge from its holes."""

import numpy as np

from ..runtime.arrays import Array, Mask

_SPECK = 0.1
"""A piece of tissue is too small to hold the spiral if it has less than this share of the largest piece's cells."""


def piece_near(cells: Mask, place: tuple[float, float]) -> Mask:
    """Return the connected piece of `cells` that lies nearest a `place` (x, y), ignoring tiny pieces."""
    from scipy.ndimage import label

    labels, _ = label(cells)
    areas = np.bincount(labels[cells], minlength=1)
    rows, columns = np.nonzero(cells & (areas[labels] >= _SPECK * areas.max()))
    if not len(rows):
        return cells
    nearest = np.argmin(np.hypot(columns - place[0], rows - place[1]))
    return np.asarray(labels == labels[rows[nearest], columns[nearest]])


def outline(piece: Mask) -> Mask:
    """Fill the holes in a piece of tissue. A gap that is open to the outside, even by a corner, is not a hole."""
    from scipy.ndimage import binary_fill_holes

    return np.asarray(binary_fill_holes(piece, np.ones((3, 3))))


def nearest_of(cells: Mask) -> tuple[Array, Array]:
    """Return each cell's distance from the nearest of `cells`, and the row and column of that nearest cell."""
    from scipy.ndimage import distance_transform_edt

    distance, place = distance_transform_edt(~cells, return_indices=True)
    return distance, place


def distance_to_edge(inside: Mask) -> Array:
    """Return each cell's distance from the nearest cell that is not `inside`, in cells."""
    return np.asarray(nearest_of(~np.pad(inside, 1))[0][1:-1, 1:-1])
