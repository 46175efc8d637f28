"""This tracker counts turns by topology, so that strong noise does not make the count slip."""

import math
from typing import Any

import numpy as np

import rdnoise as rd

from .blurred import BlurringTracker

_RING_POINTS = 96


class Isoline(BlurringTracker):
    """The crossing of two isolines, to a fraction of a cell, and the mean phase on a ring about it."""

    name = "isoline"

    def __init__(self, target: rd.Target) -> None:
        from .follow_crossings import follow

        super().__init__(target)
        self._loop: Any = follow
        radius = max(2.0, target.wavelength / 4)
        angles = 2 * np.pi * np.arange(_RING_POINTS) / _RING_POINTS
        ring = radius * np.array([np.cos(angles), np.sin(angles)])
        self._settings: Any = int(target.chirality), self._search_radius, int(target.direction), ring
        self._reach = self._search_radius + math.ceil(radius) + self._blur_radius + 1
        self._blank_memory: rd.Array = np.zeros(_RING_POINTS + 1)

    @property
    def reach(self) -> int:
        return self._reach

    def follow(self, frame: rd.Frame, last: rd.Sighting) -> rd.Sighting:
        fields, inside = self._kernel_arrays(frame)
        sightings = np.array([(last.x, last.y, last.angle, 0, 0, True, True)], rd.SIGHTINGS)
        before = None if last.memory is None else last.memory.copy()
        memory = self._followed(fields[None], inside[None], np.array([[frame.x, frame.y]], np.int64), sightings, before)
        x, y, angle, *offset, found, clear = sightings[0].item()
        return rd.Sighting(x, y, angle, found, clear, memory, tuple(offset))

    def follow_batch(
        self, fields: rd.Array, inside: rd.Array, corners: rd.Array, sightings: rd.Array, memory: rd.Array | None
    ) -> rd.Array:
        return self._followed(self._in_float32(fields), inside, corners, sightings, memory)

    def _followed(
        self, fields: rd.Array, inside: rd.Array, corners: rd.Array, sightings: rd.Array, memory: rd.Array | None
    ) -> rd.Array:
        """Follow a batch. A subclass may define either of the public methods by the other."""
        kept = np.repeat([self._blank_memory], len(fields), axis=0) if memory is None else memory
        self._loop(fields, inside, corners, sightings, kept, memory is None, self._filter, self._settings)
        return kept
