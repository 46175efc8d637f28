"""The paper's tracker takes the cell of the highest phase defect density, and matches a ring to the first frame."""

import numpy as np

import rdnoise as rd

from .isoline import Isoline

_RING_POINTS = 256


class PhaseDefect(Isoline):
    """The paper's tracker: the strongest phase defect, and the best match of a ring about it."""

    name = "phase-defect"
    priority = 10

    def __init__(self, target: rd.Target) -> None:
        from .follow_defects import follow

        super().__init__(target)
        if target.deforms:
            return  # no ring matches the first frame of a spiral that deforms, so `Isoline` counts its turns
        radius = max(3, round(0.56 * target.wavelength))  # the paper's 20 cells, on its grid
        angles = target.direction * 2 * np.pi * np.arange(_RING_POINTS) / _RING_POINTS
        ring = np.rint(radius * np.array([np.cos(angles), np.sin(angles)])).astype(np.int64)
        self._loop = follow
        self._settings = int(target.chirality), self._search_radius, float(target.wavelength / 8), ring
        self._reach = self._search_radius + 1 + max(radius, self._blur_radius)
        self._blank_memory = np.zeros((2, 2 * _RING_POINTS), np.float32)
