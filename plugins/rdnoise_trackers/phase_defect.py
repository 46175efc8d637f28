"""The paper's tracker: the cell of the highest phase defect density, and a ring matched to the first frame."""

import math

import numpy as np

import rdnoise as rd

from .blurred import BlurringTracker
from .isoline import Isoline

_RING_POINTS = 256


class PhaseDefect(BlurringTracker):
    """The paper's tracker: the strongest phase defect, and the best match of a ring about it."""

    name = "phase-defect"
    priority = 10

    def __init__(self, target: rd.Target) -> None:
        super().__init__(target)
        self._bell_width = target.wavelength / 8
        self._radius = max(3, round(0.56 * target.wavelength))  # the paper's 20 cells, on its grid
        angles = target.direction * 2 * np.pi * np.arange(_RING_POINTS) / _RING_POINTS
        self._ring = np.rint(self._radius * np.array([np.cos(angles), np.sin(angles)])).astype(np.int64)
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
        fields, mask = self._kernel_arrays(frame)
        chirality = self.target.chirality
        x, y = float(last.x - frame.x), float(last.y - frame.y)
        x, y, offset, found, ring = self._loops.strongest_defect(
            fields, mask, x, y, self._filter, chirality, self._search_radius, self._bell_width, self._ring
        )
        x, y = x + frame.x, y + frame.y
        if last.memory is None:
            return rd.Sighting(x, y, last.angle, found=found, clear=found, memory=ring, offset=offset)
        first_ring = last.memory
        turned = round(last.angle / (2 * math.pi) * _RING_POINTS)
        # The paper searches the next eighth of a turn. A better match far from that is a turn about to slip.
        advance, disagreement = self._loops.match_rings(first_ring, ring, turned, _RING_POINTS // 8)
        clear = found and disagreement <= _RING_POINTS // 4
        angle = (turned + advance) * 2 * math.pi / _RING_POINTS
        return rd.Sighting(x, y, angle, found=found, clear=clear, memory=first_ring, offset=offset)
