"""This module counts tips in fields of half the resolution, which are a quarter as much to fetch and to keep.

Such fields hide a pair of tips that lie within a cell or two, so they serve only to date a break-up.
"""

from dataclasses import replace

import numpy as np

from ...interfaces.tracker import Frame, Tip, Tracker
from ...runtime.arrays import Array, Mask

MIN_WAVELENGTH = 27
"""From this wavelength in cells on, a tracker blurs over two cells or more, so that halving loses little."""


class HalvedView:
    """This class finds tips in the output of `Stepper.read_halved`, for a medium with these cells `inside`."""

    def __init__(self, tracker: Tracker, inside: Mask) -> None:
        self._tracker = type(tracker)(replace(tracker.target, wavelength=tracker.target.wavelength / 2))
        self._last_row, self._last_column = np.subtract(inside.shape, 1).tolist()
        even = np.pad(inside, [(0, cells % 2) for cells in inside.shape], mode="edge")
        self._inside = even[::2, ::2] & even[1::2, ::2] & even[::2, 1::2] & even[1::2, 1::2]

    def tips(self, means: Array) -> list[Tip]:
        """Return the tips in the two marking variables' means, with their places in whole cells."""
        return [
            Tip(min(2 * tip.x + 0.5, self._last_column), min(2 * tip.y + 0.5, self._last_row), tip.chirality)
            for tip in self._tracker.tips(Frame(means, self._inside))
        ]
