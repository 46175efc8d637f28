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
        ring = self._radius * np.array([np.cos(angles), np.sin(angles)])
        self._settings = int(target.chirality), self._search_radius, int(target.direction), ring

    @property
    def reach(self) -> int:
        return self._search_radius + math.ceil(self._radius) + self._blur_radius + 1

    def follow(self, frame: rd.Frame, last: rd.Sighting) -> rd.Sighting:
        return self._followed(self._following.follow_crossing, self._settings, frame, last, np.empty(_RING_POINTS + 1))

    def follow_batch(
        self, fields: rd.Array, inside: rd.Array, corners: rd.Array, sightings: rd.Array, memory: rd.Array | None
    ) -> rd.Array:
        kept = np.empty((len(fields), _RING_POINTS + 1)) if memory is None else memory
        self._following.follow_crossings(
            self._in_float32(fields), inside, corners, sightings, kept, memory is None, self._filter, self._settings
        )
        return kept
