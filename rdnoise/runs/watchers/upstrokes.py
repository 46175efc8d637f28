"""This module tells when a cell fires. A height is the first variable's distance above its tip level, in spans."""

import numpy as np

from ...runtime.arrays import Array, Mask

_RECOVERY = 0.1
"""A height must fall this far below 0 before the cell can fire again."""


def upstrokes_in(heights: Array) -> Array:
    """Return the index of the first sample of each upstroke, in one cell's heights over time."""
    decided = np.flatnonzero((heights >= 0) | (heights < -_RECOVERY))
    return decided[1:][np.diff((heights[decided] >= 0).astype(int)) > 0]


def still_ready(were_ready: Mask, heights: Array) -> Mask:
    """Return the cells that can fire next, now that they have these heights."""
    return (heights < 0) & (were_ready | (heights < -_RECOVERY))
