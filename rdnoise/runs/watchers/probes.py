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
    """This watcher takes each probe's value from the four cells about it, until the run ends."""

    samples_each_pass = True

    def __init__(self, system: System, draws: Sequence[Draw], places: Sequence[Sequence[float]], steps: int) -> None:
        tissues = [system.tissue(draw.seed, draw.run) for draw in draws]
        stencils = [[_stencil(tissue, place) for tissue in tissues] for place in places]
        self._corners = np.array([[corner for corner, _ in row] for row in stencils])
        self._weights = np.array([[weights for _, weights in row] for row in stencils])
        self._runs = np.arange(len(draws))
        self._cells = np.full((len(probe_times(system, steps)), len(places), len(draws), 2, 2), np.nan, np.float32)

    def see(self, batch: Batch) -> None:
        if batch.steps == 0:
            self.see_pass(batch)

    def see_pass(self, batch: Batch) -> None:
        with np.errstate(over="ignore"):
            for cells, corners in zip(self._cells[batch.steps // PASS], self._corners, strict=True):
                cells[:] = batch.stepper.read_squares(self._runs, corners, 2)[:, 0]

    def record(self, batch: Batch, run: int, recorded: dict[str, Any]) -> None:
        with np.errstate(invalid="ignore"):
            recorded["probes"] = np.einsum("tpyx,pyx->pt", self._cells[:, :, run], self._weights[:, run])


def _stencil(tissue: Tissue, place: Sequence[float]) -> tuple[Array, Array]:
    """Return the first cell (x, y) of a square of four, and their weights. In fibrosis, the nearest tissue serves."""
    grid = tissue.grid
    at = np.clip(np.divide(place, grid.dx) + grid.centres, 0, np.subtract(grid.extents, 1))
    corner = np.minimum(at.astype(int), np.subtract(grid.extents, 2))
    x, y = ([1 - each, each] for each in at - corner)
    square: Window = np.s_[corner[1] : corner[1] + 2, corner[0] : corner[0] + 2]
    weights = np.outer(y, x).round(9) * tissue.inside[square]
    if weights.any():
        return corner, weights / weights.sum()
    cells = np.array([each[tissue.inside] for each in grid.coordinates]).T
    return _stencil(tissue, cells[np.linalg.norm(cells - place, axis=1).argmin()])
