"""The paper's tracker: the cell of the highest phase defect density, and a ring matched to the first frame."""

import numpy as np

import rdnoise as rd

from .blurred import BlurringTracker
from .isoline import Isoline

_RING_POINTS = 256
_RING_SHAPE = (2, 2 * _RING_POINTS)


class PhaseDefect(BlurringTracker):
    """The paper's tracker: the strongest phase defect, and the best match of a ring about it."""

    name = "phase-defect"
    priority = 10

    def __init__(self, target: rd.Target) -> None:
        super().__init__(target)
        self._radius = max(3, round(0.56 * target.wavelength))  # the paper's 20 cells, on its grid
        angles = target.direction * 2 * np.pi * np.arange(_RING_POINTS) / _RING_POINTS
        ring = np.rint(self._radius * np.array([np.cos(angles), np.sin(angles)])).astype(np.int64)
        self._settings = int(target.chirality), self._search_radius, float(target.wavelength / 8), ring
        # No ring matches the first frame of a spiral that deforms, so its turns are counted by the phase.
        self._by_phase = Isoline(target) if target.deforms else None

    @property
    def reach(self) -> int:
        if self._by_phase:
            return self._by_phase.reach
        return self._search_radius + 1 + max(self._radius, self._blur_radius)

    def follow(self, frame: rd.Frame, last: rd.Sighting) -> rd.Sighting:
        if self._by_phase:
            return self._by_phase.follow(frame, last)
        return self._followed(
            self._following.follow_defect, self._settings, frame, last, np.empty(_RING_SHAPE, np.float32)
        )

    def follow_batch(
        self, fields: rd.Array, inside: rd.Array, corners: rd.Array, sightings: rd.Array, memory: rd.Array | None
    ) -> rd.Array:
        if self._by_phase:
            return self._by_phase.follow_batch(fields, inside, corners, sightings, memory)
        kept = np.empty((len(fields), *_RING_SHAPE), np.float32) if memory is None else memory
        self._following.follow_defects(
            self._in_float32(fields), inside, corners, sightings, kept, memory is None, self._filter, self._settings
        )
        return kept
