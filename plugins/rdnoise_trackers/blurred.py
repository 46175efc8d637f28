"""What both trackers do first: blur the first two variables, and find where their isolines cross."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rdnoise as rd


class BlurringTracker(rd.Tracker):
    """Its widths follow the wavelength. On the paper's grid the blur is the paper's 2 cells."""

    def __init__(self, target: rd.Target) -> None:
        from . import loops  # loads numba, which listing the plugins should not

        super().__init__(target)
        self._loops = loops
        self._search_radius = max(3, round(target.wavelength / 3))
        width = min(max(round(target.wavelength / 18), 1), 4)
        self._blur_radius = math.ceil(3 * width)
        bell = np.exp(-0.5 * (np.arange(-self._blur_radius, self._blur_radius + 1) / width) ** 2)
        levels, spans = (tuple(map(float, pair)) for pair in (target.levels, target.spans))
        self._filter: Any = levels, spans, (bell / bell.sum()).astype(np.float32)

    def tips(self, frame: rd.Frame) -> list[rd.Tip]:
        crossings = self._loops.crossings(
            *self._loops.blurred(*self._kernel_arrays(frame), 0, 0, max(frame.inside.shape), self._filter)[:2]
        )
        return [rd.Tip(frame.x + x, frame.y + y, round(chirality)) for x, y, chirality in crossings.tolist()]

    @staticmethod
    def _kernel_arrays(frame: rd.Frame) -> tuple[NDArray[Any], NDArray[Any]]:
        """The first two fields and the mask in one type and layout, so that one compiled version serves all."""
        fields = frame.fields[:2]
        plain = fields.dtype == np.float32 and fields.flags.carray
        return fields if plain else np.array(fields, np.float32, order="C"), frame.inside.copy()
