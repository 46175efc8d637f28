"""The `numpy` backend: a system's step as it is described, written for clarity and not speed."""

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
        self._system = system
        self._constants = [
            {symbol: np.array(value, dtype) for symbol, value in system.constants(draw.sigma).items()} for draw in draws
        ]
        self._noises = [rd.Realisation(forcing.process, grid, draw.key, dtype) if forcing else None for draw in draws]
        self._inside = grid.inside
        self._along_y, self._along_x = grid.neighbours_by_axis.astype(dtype)
        self._neighbours = grid.neighbours.astype(dtype)
        self._padded = np.zeros((len(draws), len(system.state), grid.size + 2, grid.size + 2), dtype)
        self._steps = 0

    def advance(self, steps: int) -> None:
        with np.errstate(all="ignore"):  # a run that diverges shows it in its fields
            for padded, constants, noise in zip(self._padded, self._constants, self._noises, strict=True):
                for step in range(self._steps, self._steps + steps):
                    self._step(padded, step % 2, constants | {self._system.XI: noise.take(1)[0] if noise else 0})
        self._steps += steps

    def _step(self, padded: NDArray[Any], parity: int, values: dict[Any, Any]) -> None:
        """Take one step of one run in place. `values` holds those of ξ and the constants, by their symbols.

        Cells outside hold 0 and are not counted as neighbours, so nothing flows across the edge.
        """
        system = self._system
        step = system.step
        fields = padded[:, 1:-1, 1:-1]
        up, down, left, right = padded[:, :-2, 1:-1], padded[:, 2:, 1:-1], padded[:, 1:-1, :-2], padded[:, 1:-1, 2:]
        diffusing = [
            (index, weight) for index, weight in enumerate(step.weights[parity]) if system.variables[index].diffusion
        ]
        if step.sweeps:
            for before, after, count in ((up, down, self._along_y), (left, right, self._along_x)):
                for i, weight in diffusing:
                    flow = weight * (before[i] + after[i] - count * fields[i])
                    np.add(fields[i], flow, out=fields[i], where=self._inside)

        symbols, new = system.state, list(fields)
        for stage in step.stages[parity]:
            values |= zip(symbols, self._bounded(new) if step.sweeps else new, strict=True)
            changes = system.numeric(tuple(values), stage.changes)(*values.values())
            symbols = stage.result
            new = [values[start] + change for start, change in zip(stage.start, changes, strict=True)]

        if not step.sweeps:
            for i, weight in diffusing:
                new[i] += weight * (left[i] + right[i] + up[i] + down[i] - self._neighbours * fields[i])
        for field, value in zip(fields, self._bounded(new), strict=True):
            np.copyto(field, value, where=self._inside)

    def _bounded(self, fields: list[NDArray[Any]]) -> list[NDArray[Any]]:
        pairs = zip(fields, self._system.variables, strict=True)
        return [field.clip(*variable.bounds) if variable.bounds else field for field, variable in pairs]

    def read(self, index: int, window: tuple[slice, slice] = np.s_[:, :]) -> NDArray[Any]:
        return self._padded[index, :, 1:-1, 1:-1][:, *window]

    def write(self, index: int, fields: NDArray[Any]) -> None:
        self.read(index)[...] = np.where(self._inside, fields, 0)

    def move(self, index: int, x: int, y: int) -> None:
        if noise := self._noises[index]:
            noise.move(x, y)
