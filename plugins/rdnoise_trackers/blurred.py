"""Both trackers first blur the first two variables, and find where their isolines cross."""

from typing import Any

import numpy as np

import rdnoise as rd


class BlurringTracker(rd.Tracker):
    """This tracker looks for tips in blurred fields.

    The widths of the blur and of the search scale with the wavelength. On the paper's grid the blur is the paper's
    2 cells.
    """

    def __init__(self, target: rd.Target) -> None:
        from . import crossings  # loads numba, which listing the plugins should not

        super().__init__(target)
        self._loops = crossings
        self._search_radius = max(3, round(target.wavelength / 3))
        width = min(max(round(target.wavelength / 18), 1), 4)
        self._blur_radius = 3 * width
        gaussian = np.exp(-0.5 * (np.arange(-self._blur_radius, self._blur_radius + 1) / width) ** 2)
        levels = tuple(map(float, target.levels))
        spans = tuple(map(float, target.spans))
        self._filter: Any = (levels, spans, (gaussian / gaussian.sum()).astype(np.float32))

    def tips(self, frame: rd.Frame) -> list[rd.Tip]:
        fields, mask = self._kernel_arrays(frame)
        blurred, inside, _, _ = self._loops.blurred(fields, mask, 0, 0, max(mask.shape), self._filter)
        crossings = self._loops.crossings(blurred, inside, 0, len(inside))
        return [rd.Tip(frame.x + x, frame.y + y, round(chirality)) for x, y, chirality in crossings.tolist()]

    @staticmethod
    def _in_float32(fields: rd.Array) -> rd.Array:
        if fields.dtype == np.float32 and fields.flags.carray:
            return fields
        with np.errstate(over="ignore"):  # a run that diverges
            return np.array(fields, np.float32, order="C")

    def _kernel_arrays(self, frame: rd.Frame) -> tuple[rd.Array, rd.Array]:
        """The first two fields and the mask in one type and layout, so that one compiled version serves all."""
        return self._in_float32(frame.fields[:2]), frame.inside.copy()
