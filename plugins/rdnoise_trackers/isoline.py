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
        super().__init__(target)
        radius = max(2.0, target.wavelength / 4)
        angles = 2 * np.pi * np.arange(_RING_POINTS) / _RING_POINTS
        ring = radius * np.array([np.cos(angles), np.sin(angles)])
        self._settings: Any = int(target.chirality), self._search_radius, int(target.direction), ring
        self._reach = self._search_radius + math.ceil(radius) + self._blur_radius + 1
        self._blank_memory: rd.Array = np.zeros(_RING_POINTS + 1)

    @property
    def reach(self) -> int:
        return self._reach

    def _steps(self) -> tuple[Any, Any]:
        """Return the compiled functions that follow a single run and a batch of runs through a frame."""
        return self._following.follow_crossing, self._following.follow_crossings

    def follow(self, frame: rd.Frame, last: rd.Sighting) -> rd.Sighting:
        step, _ = self._steps()
        return self._followed(step, self._settings, frame, last, self._blank_memory.copy())

    def follow_batch(
        self, fields: rd.Array, inside: rd.Array, corners: rd.Array, sightings: rd.Array, memory: rd.Array | None
    ) -> rd.Array:
        _, step = self._steps()
        kept = np.repeat([self._blank_memory], len(fields), axis=0) if memory is None else memory
        step(self._in_float32(fields), inside, corners, sightings, kept, memory is None, self._filter, self._settings)
        return kept
