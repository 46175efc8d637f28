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
        x, y, chirality = float(last.x - frame.x), float(last.y - frame.y), self.target.chirality
        x, y, found, phases = self._loops.nearest_crossing(
            *self._kernel_arrays(frame), x, y, self.reach, self._filter, chirality, self._search_radius, self._ring
        )
        x, y = x + frame.x, y + frame.y
        # A rigid turn by an angle lowers the phase everywhere on the ring by chirality × that angle, on average.
        sense = -chirality * self.target.direction
        mean = sense * self._loops.mean_phase(phases, chirality)
        if last.memory is None:
            return rd.Sighting(x, y, last.angle, found, found, (phases, mean - last.angle))
        before, zero = last.memory
        angle = last.angle + sense * self._loops.mean_change(before, phases)
        correction = 0.0
        if math.isnan(zero):
            zero = mean - angle
        elif not math.isnan(mean):
            # The ring's mean gives the angle but for whole turns, and the change at each point gives those.
            correction = math.remainder(mean - zero - angle, 2 * math.pi)
        return rd.Sighting(x, y, angle + correction, found, found and abs(correction) < math.pi / 2, (phases, zero))
