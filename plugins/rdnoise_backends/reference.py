"""The `numpy` backend takes a system's step just as it is described, and is written for clarity and not speed."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

import rdnoise as rd

from .built_in import BuiltInBackend

_IN_A_LAYER = (0, 1), (1, 0), (1, 1), (1, -1)  # as steps along y and x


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
        self._links = {
            index: system.links(tissue, index).astype(dtype)
            for index, variable in enumerate(system.variables)
            if system.medium.directions and variable.diffusion
        }
        axes, in_a_layer = self.inside.ndim, _IN_A_LAYER[: max(2, system.medium.directions)]
        self._directions = [(0, *each)[-axes:] for each in in_a_layer] + [(1, 0, 0)] * (axes == 3)

    def along(self, axis: int, variable: int, padded: rd.Array, step: int) -> rd.Array:
        """Return what each cell of one variable's field gains in the sweep along one of its axes."""
        if self._links:
            links = self._links[variable]
            swept = (pair for pair in enumerate(self._directions) if np.flatnonzero(pair[1])[0] == axis)
            phases = {direction: step // np.count_nonzero(direction) % 2 for direction in self._directions}
            return _through({direction: links[phases[direction], index] for index, direction in swept}, padded)
        return np.asarray(_beside(padded, axis) - self._by_axis[axis] * padded[_inner(padded)])

    def inflow(self, variable: int, padded: rd.Array) -> rd.Array:
        """Return what each cell of one variable's field gains from all its neighbours."""
        if self._links:
            return _through(dict(zip(self._directions, self._links[variable][0], strict=True)), padded)
        units = np.eye(padded.ndim, dtype=int)[::-1]
        around = functools.reduce(np.add, (padded[_inner(padded, sign * each)] for each in units for sign in (-1, 1)))
        return np.asarray(around - self._by_axis.sum(axis=0) * padded[_inner(padded)])


def _inner(padded: rd.Array, by: Iterable[int] = (0, 0, 0)) -> tuple[slice, ...]:
    """Return the part of a field within its border, moved `by` so many cells along each axis."""
    return tuple(slice(1 + step, length - 1 + step) for length, step in zip(padded.shape, by, strict=False))


def _beside(padded: rd.Array, axis: int) -> rd.Array:
    unit = np.eye(padded.ndim, dtype=int)[axis]
    return np.asarray(padded[_inner(padded, -unit)] + padded[_inner(padded, unit)])


def _through(conductances: dict[tuple[int, ...], rd.Array], padded: rd.Array) -> rd.Array:
    """Return what each cell gains through the links in these directions."""
    own, gains = _inner(padded), np.zeros_like(padded)
    for direction, conductance in conductances.items():
        others = _inner(padded, direction)
        flux = conductance * (padded[others] - padded[own])
        gains[own] += flux
        gains[others] -= flux
    return gains[own]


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
        self._padded = np.zeros((len(draws), len(system.state), *np.add(grid.inside.shape, 2)), dtype)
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
        fields = padded[:, *_inner(padded[0])]
        diffusing = [
            (index, weight) for index, weight in enumerate(step.weights[parity]) if system.variables[index].diffusion
        ]
        if step.sweeps:
            for axis in range(stencil.inside.ndim):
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
        cells: tuple[slice, ...] = slice(None), *_inner(self._padded[0, 0])
        return np.asarray(self._padded[index][cells][..., *window])

    def write(self, index: int, fields: rd.Array) -> None:
        self.read(index)[...] = np.where(self._stencils[index].inside, fields, 0)

    def move(self, index: int, x: int, y: int) -> None:
        for noise in self._noises[index]:
            noise.move(x, y)
