"""The `numpy` backend: Euler–Maruyama steps with the five-point Laplacian, written for clarity and not speed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rdnoise as rd

from .built_in import BuiltInBackend


class NumPy(BuiltInBackend):
    """Plain NumPy: slow, and the reference for every other backend."""

    name = "numpy"
    priority = 1

    def stepper(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> rd.Stepper:
        return NumPyStepper(system, draws, dtype)


class NumPyStepper(rd.Stepper):
    """A batch of runs in one NumPy array, in which each field has a border of zeros."""

    def __init__(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> None:
        grid = system.grid
        forcing = system.forcing
        symbols = (*system.state, system.XI, *system.constants(0))
        self._increments = system.numeric(symbols, system.increments)
        self._constants = [np.array(list(system.constants(draw.sigma).values()), dtype) for draw in draws]
        self._noises = [rd.Realisation(forcing.process, grid, draw.key, dtype) if forcing else None for draw in draws]
        self._diffusion = [variable.diffusion * grid.dt / grid.dx**2 for variable in system.variables]
        self._bounds = {index: variable.bounds for index, variable in enumerate(system.variables) if variable.bounds}
        self._inside = grid.inside
        self._neighbours = grid.neighbours.astype(dtype)
        self._padded = np.zeros((len(draws), len(system.state), grid.size + 2, grid.size + 2), dtype)

    def advance(self, steps: int) -> None:
        with np.errstate(all="ignore"):  # a run that diverges shows it in its fields
            for padded, constants, noise in zip(self._padded, self._constants, self._noises, strict=True):
                for _ in range(steps):
                    self._step(padded, constants, noise.take(1)[0] if noise else 0)

    def _step(self, padded: NDArray[Any], constants: NDArray[Any], xi: Any) -> None:
        """Take one step of one run in place, under the noise `xi`."""
        fields = padded[:, 1:-1, 1:-1]
        increments = self._increments(*fields, xi, *constants)
        for u, around, increment, diffusion in zip(fields, padded, increments, self._diffusion, strict=True):
            if diffusion:
                # Cells outside hold 0 and are not counted, so nothing flows across the edge.
                total = around[1:-1, :-2] + around[1:-1, 2:] + around[:-2, 1:-1] + around[2:, 1:-1]
                increment = increment + diffusion * (total - self._neighbours * u)
            np.add(u, increment, out=u, where=self._inside)
        for index, (lowest, highest) in self._bounds.items():
            np.clip(fields[index], lowest, highest, out=fields[index], where=self._inside)

    def read(self, index: int, window: tuple[slice, slice] = np.s_[:, :]) -> NDArray[Any]:
        return self._padded[index, :, 1:-1, 1:-1][:, *window]

    def write(self, index: int, fields: NDArray[Any]) -> None:
        self.read(index)[...] = np.where(self._inside, fields, 0)

    def move(self, index: int, x: int, y: int) -> None:
        if noise := self._noises[index]:
            noise.move(x, y)
