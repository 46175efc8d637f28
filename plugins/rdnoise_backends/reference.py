"""The `numpy` backend takes a system's step just as it is described, and is written for clarity and not speed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

import rdnoise as rd

from .built_in import BuiltInBackend

_DIRECTIONS = (1, 0), (0, 1), (1, 1), (-1, 1)


class NumPy(BuiltInBackend):
    """Plain NumPy: slow, and the reference for every other backend."""

    name = "numpy"
    priority = 1

    def stepper(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> rd.Stepper:
        return NumPyStepper(system, draws, dtype)


class _Stencil:
    """A stencil gives one run's diffusion. Cells outside hold 0 and are not counted, so nothing crosses an edge."""

    def __init__(self, system: rd.System, draw: rd.Draw, dtype: str) -> None:
        tissue = system.tissue(draw.seed, draw.run)
        self.inside = tissue.inside
        self._by_axis = tissue.neighbours_by_axis.astype(dtype)
        self._neighbours = self._by_axis.sum(axis=0)
        self._links = {
            index: system.links(tissue, index).astype(dtype)
            for index, variable in enumerate(system.variables)
            if system.medium.directions and variable.diffusion
        }

    def along(self, axis: int, variable: int, padded: rd.Array, step: int) -> rd.Array:
        """Return what each cell of one variable's field gains in a sweep along y (axis 0) or x (axis 1)."""
        if self._links:
            phases = step % 2, step % 2, step // 2 % 2, step // 2 % 2
            directions = [0] if axis else range(1, self._links[variable].shape[1])
            return _through({each: self._links[variable][phases[each], each] for each in directions}, padded)
        before, after = (padded[1:-1, :-2], padded[1:-1, 2:]) if axis else (padded[:-2, 1:-1], padded[2:, 1:-1])
        return np.asarray(before + after - self._by_axis[axis] * padded[1:-1, 1:-1])

    def inflow(self, variable: int, padded: rd.Array) -> rd.Array:
        """Return what each cell of one variable's field gains from all its neighbours."""
        if self._links:
            return _through(dict(enumerate(self._links[variable][0])), padded)
        around = padded[1:-1, :-2] + padded[1:-1, 2:] + padded[:-2, 1:-1] + padded[2:, 1:-1]
        return np.asarray(around - self._neighbours * padded[1:-1, 1:-1])


def _through(conductances: dict[int, rd.Array], padded: rd.Array) -> rd.Array:
    """Return what each cell gains through the links in these directions."""
    field = padded[1:-1, 1:-1]
    gains = np.zeros_like(padded)
    for direction, conductance in conductances.items():
        x, y = _DIRECTIONS[direction]
        others = np.s_[1 + y : 1 + y + len(field), 1 + x : 1 + x + field.shape[1]]
        flux = conductance * (padded[others] - field)
        gains[1:-1, 1:-1] += flux
        gains[others] -= flux
    return gains[1:-1, 1:-1]


class NumPyStepper(rd.Stepper):
    """This stepper holds a batch of runs in one NumPy array, in which each field has a border of zeros."""

    def __init__(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str) -> None:
        grid = system.grid
        self._system = system
        constants = (system.constants(draw.sigma) | system.noise_fields(draw.key_of) for draw in draws)
        with np.errstate(over="ignore"):  # a constant such as 1e100 stands for infinity
            self._constants = [{symbol: np.array(value, dtype) for symbol, value in each.items()} for each in constants]
        self._noises = [
            [rd.Realisation(each.process, grid, draw.key_of(index), dtype) for index, each in enumerate(system.sources)]
            for draw in draws
        ]
        self._stencils = [_Stencil(system, draw, dtype) for draw in draws]
        self._padded = np.zeros((len(draws), len(system.state), grid.rows + 2, grid.size + 2), dtype)
        self._steps = 0

    def advance(self, steps: int) -> None:
        runs = zip(self._padded, self._stencils, self._constants, self._noises, strict=True)
        signals = self._system.signals(self._steps, steps).astype(self._padded.dtype)
        with np.errstate(all="ignore"):  # a run that diverges shows it in its fields
            for padded, stencil, constants, noises in runs:
                for step, now in enumerate(signals, self._steps):
                    xis = [noise.take(1)[0] for noise in noises] or [0]
                    values = constants | dict(zip(self._system.noise_symbols, xis, strict=True))
                    values |= zip(self._system.signal_symbols, now, strict=True)
                    self._step(padded, stencil, step, values)
        self._steps += steps

    def _step(self, padded: rd.Array, stencil: _Stencil, number: int, values: dict[Any, Any]) -> None:
        """Take one step of one run in place. `values` holds ξ, the signals and the constants, by their symbols."""
        system = self._system
        step, parity = system.step, number % 2
        fields = padded[:, 1:-1, 1:-1]
        diffusing = [
            (index, weight) for index, weight in enumerate(step.weights[parity]) if system.variables[index].diffusion
        ]
        if step.sweeps:
            for axis in range(2):
                for i, weight in diffusing:
                    gain = weight * stencil.along(axis, i, padded[i], number)
                    np.add(fields[i], gain, out=fields[i], where=stencil.inside)

        symbols, new = system.state, list(fields)
        for stage in step.stages[parity]:
            values |= zip(symbols, self._bounded(new) if step.sweeps else new, strict=True)
            changes = system.numeric(tuple(values), stage.changes)(*values.values())
            symbols = stage.result
            new = [values[start] + change for start, change in zip(stage.start, changes, strict=True)]

        if not step.sweeps:
            for i, weight in diffusing:
                new[i] += weight * stencil.inflow(i, padded[i])
        for field, value in zip(fields, self._bounded(new), strict=True):
            np.copyto(field, value, where=stencil.inside)

    def _bounded(self, fields: list[rd.Array]) -> list[rd.Array]:
        pairs = zip(fields, self._system.variables, strict=True)
        return [field.clip(*variable.bounds) if variable.bounds else field for field, variable in pairs]

    def read(self, index: int, window: tuple[slice, slice] = np.s_[:, :]) -> rd.Array:
        return self._padded[index, :, 1:-1, 1:-1][:, *window]

    def write(self, index: int, fields: rd.Array) -> None:
        self.read(index)[...] = np.where(self._stencils[index].inside, fields, 0)

    def move(self, index: int, x: int, y: int) -> None:
        for noise in self._noises[index]:
            noise.move(x, y)
