"""This module records the noise that each run has felt, for estimators that subtract its effect."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...equations.noise.realisation import Realisation
from ..frames import Batch, Watcher

_FRAMES_AT_ONCE = 256


@dataclass
class NoiseSums(Watcher):
    """For noise that is uniform in space, this watcher records the sum of ξ·√dt from each frame to the next."""

    frames: int
    frame_steps: int

    def see(self, batch: Batch) -> None:
        """Do nothing. The noise follows from a run's key, and drawing it again at the end is faster."""

    def record(self, batch: Batch, run: int, recorded: dict[str, Any]) -> None:
        system = batch.system
        recorded["memory"] = system.memory
        process = system.sources[0].process if system.sources else None
        if process and process.uniform and not process.is_its_field:
            noise = Realisation(process, system.grid, batch.draws[run].key_of(0))
            counts = np.diff([*range(1, self.frames, _FRAMES_AT_ONCE), self.frames])
            sums = [noise.take(count * self.frame_steps).reshape(count, -1).sum(axis=1) for count in counts]
            recorded["noise"] = np.concatenate([[0.0], *sums]) * math.sqrt(system.grid.dt)
