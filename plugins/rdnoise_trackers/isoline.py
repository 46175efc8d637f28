"""A tracker that counts turns by topology, so that strong noise does not make it slip."""

import math

import numpy as np

import rdnoise as rd

from .blurred import BlurringTracker

_RING_POINTS = 96


class Isoline(BlurringTracker):
    """The crossing of two isolines, to a fraction of a cell, and the mean phase on a ring about it."""

    name = "isoline"

    def __init__(self, target: rd.Target) -> None:
        super().__init__(target)
        self._radius = max(2.0, target.wavelength / 4)
        angles = 2 * np.pi * np.arange(_RING_POINTS) / _RING_POINTS
        self._ring = self._radius * np.array([np.cos(angles), np.sin(angles)])

    @property
    def reach(self) -> int:
        return self._search_radius + math.ceil(self._radius) + self._blur_radius + 1

    def follow(self, frame: rd.Frame, last: rd.Sighting) -> rd.Sighting:
        fields, mask = self._kernel_arrays(frame)
        chirality = self.target.chirality
        x, y = float(last.x - frame.x), float(last.y - frame.y)
        x, y, found, phases = self._loops.nearest_crossing(
            fields, mask, x, y, self._filter, chirality, self._search_radius, self._ring
        )
        x, y = x + frame.x, y + frame.y
        # A rigid turn by an angle lowers the phase everywhere on the ring by chirality × that angle, on average.
        sign = -chirality * self.target.direction
        mean = sign * self._loops.mean_phase(phases, chirality)
        # The memory holds the ring's phases, and its mean phase at the angle 0, which is NaN until the ring is whole.
        if last.memory is None:
            return rd.Sighting(x, y, last.angle, found=found, clear=found, memory=(phases, mean - last.angle))
        last_phases, mean_at_zero = last.memory
        angle = last.angle + sign * self._loops.mean_change(last_phases, phases)
        correction = 0.0
        if math.isnan(mean_at_zero):
            mean_at_zero = mean - angle
        elif not math.isnan(mean):
            # The ring's mean gives the angle but for whole turns, and the change at each point gives those.
            correction = math.remainder(mean - mean_at_zero - angle, 2 * math.pi)
        clear = found and abs(correction) < math.pi / 2
        return rd.Sighting(x, y, angle + correction, found=found, clear=clear, memory=(phases, mean_at_zero))
