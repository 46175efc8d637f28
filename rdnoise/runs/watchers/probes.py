"""This module records the first variable at a few places, far more often than there are frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...equations.system import System
from ...equations.tissue import Tissue
from ...interfaces.backend import Draw
from ...runtime.arrays import Array, Window
from ..frames import PASS, Batch, Watcher


def probe_times(system: System, steps: int) -> Array:
    """Return the times of a probe's samples, in a run of so many steps."""
    return system.grid.dt * np.arange(0, steps + 1, PASS)


class ProbeWatcher(Watcher):
    """This watcher takes each probe's value from the cells about it, until the run ends."""

    samples_each_pass = True

    def __init__(self, system: System, draws: Sequence[Draw], places: Sequence[Sequence[float]], steps: int) -> None:
        tissues = [system.tissue(draw.seed, draw.run) for draw in draws]
        stencils = [[_stencil(tissue, place) for tissue in tissues] for place in places]
        self._corners = np.array([[corner for corner, _ in row] for row in stencils])
        self._weights = np.array([[weights for _, weights in row] for row in stencils])
        self._runs = np.arange(len(draws))
        self._values = np.full((len(draws), len(places), len(probe_times(system, steps))), np.nan, np.float32)

    def see(self, batch: Batch) -> None:
        if batch.steps == 0:
            self.see_pass(batch)

    def see_pass(self, batch: Batch) -> None:
        with np.errstate(all="ignore"):
            for probe, (corners, weights) in enumerate(zip(self._corners, self._weights, strict=True)):
                cells = batch.stepper.read_squares(self._runs, corners, 2)[:, 0]
                self._values[:, probe, batch.steps // PASS] = (cells * weights).reshape(len(cells), -1).sum(axis=1)

    def record(self, batch: Batch, run: int, recorded: dict[str, Any]) -> None:
        recorded["probes"] = self._values[run].copy()


def _stencil(tissue: Tissue, place: Sequence[float]) -> tuple[Array, Array]:
    """Return the first cell (x, y) of a square of four, and each layer's weights. In fibrosis the nearest serves."""
    grid = tissue.grid
    place = (*place, 0.0)[: len(grid.extents)]
    at = np.clip(np.divide(place, grid.dx) + grid.centres, 0, np.subtract(grid.extents, 1))
    corner = np.minimum(at.astype(int), np.subtract(grid.extents, 2))[:2]
    x, y = ([1 - each, each] for each in at[:2] - corner)
    z = (1 - np.abs(np.arange(grid.layers) - at[2])).clip(0)[:, None, None] if grid.is_slab else 1
    square: Window = np.s_[corner[1] : corner[1] + 2, corner[0] : corner[0] + 2]
    weights = (z * np.outer(y, x)).round(9) * tissue.inside[..., *square]
    if weights.any():
        return corner, weights / weights.sum()
    cells = np.array([each[tissue.inside] for each in grid.coordinates]).T
    return _stencil(tissue, cells[np.linalg.norm(cells - place, axis=1).argmin()])
