"""This module writes out the schemes a second time, for arbitrary kinetics, as a reference for backends."""

import math
from typing import Any

import numpy as np

from ..equations import functions as f
from ..equations.grid import Grid
from ..equations.noise.realisation import Realisation
from ..equations.system import System
from ..equations.variable import Variable
from ..interfaces.backend import Draw
from ..interfaces.model import Model
from ..runtime.arrays import Array


class EveryFunction(Model):
    """These kinetics have no meaning, and use every function and form that a model may use."""

    grid = Grid(size=37, dx=0.5, dt=0.01)

    a: float = 0.7
    n: float = 3.0

    def variables(self) -> dict[str, Variable]:
        return {name: Variable(diffusion=d, rest=0, excited=1) for name, d in {"u": 1, "v": 0, "w": 0.3}.items()}

    def reaction(self, u: Any, v: Any, w: Any) -> tuple[Any, ...]:
        gate = f.where((u > self.a) & (v <= 0.9) | (w < 0.1), f.tanh(3 * v - 1), -(u**self.n) / 4)
        return (
            gate - u / (1 + v**2) + f.exp(-self.a * w),
            f.log(1 + u**2) - f.sqrt(1 + w**2) * v + f.maximum(u, w) - abs(v - 0.5),
            f.sin(u) * f.cos(v) - w + (2 + v**2) ** -0.3,
        )


def expected_fields(system: System, draw: Draw, fields: Array, steps: int) -> Array:
    """Return the fields of one run after some steps of the system's scheme."""
    if not system.medium.even:
        return _steps_in_tissue(system, draw, fields, steps)
    noise = np.zeros(steps)
    if system.sources:
        noise = Realisation(system.sources[0].process, system.grid, draw.key_of(0)).take(steps)
    return (euler_steps if system.scheme == "euler" else _split_steps)(system, fields, draw.sigma, noise)


def _differences(fields: Array, grid: Grid, axes: tuple[int, ...]) -> Array:
    """Sum (neighbour − cell) over each cell's neighbours along these `axes` of a field [y, x] or [z, y, x]."""
    padded, inner = np.pad(fields, 1), (slice(1, -1),) * fields.ndim
    around = sum(np.roll(padded, by, axis + 1)[inner] for by in (1, -1) for axis in axes)
    return np.asarray(around - grid.neighbours_by_axis[list(axes)].sum(axis=0) * fields)


def euler_steps(system: System, fields: Array, sigma: float, noise: Array) -> Array:
    """Return the fields after an Euler step for each value of `noise`, which has the coupling (1 − u, vw, 0)."""
    grid = system.grid
    process = system.sources[0].process if system.sources else None
    axes, by_variable = tuple(range(grid.inside.ndim)), (-1, *[1] * grid.inside.ndim)
    diffusion = np.reshape([variable.diffusion for variable in system.variables], by_variable)
    kick = sigma * process.amplitude * grid.dt ** (0.5 if process.white else 1) if process else 0
    for xi in noise:
        u, v, w = fields
        rates = diffusion * _differences(fields, grid, axes) / grid.dx**2 + EveryFunction().reaction(u, v, w)
        change = grid.dt * rates + kick * xi * np.array([1 - u, v * w, 0 * w])
        if process and 0 < process.memory < math.inf:
            change += kick**2 / 2 * np.array([u - 1, v * w**2, 0 * w])
        lowest, highest = np.transpose([each.bounds or (-np.inf, np.inf) for each in system.variables])
        fields = np.clip((fields + change).T, lowest, highest).T * grid.inside
    return fields


def _midpoint(fields: Array, system: System) -> Array:
    """Take a midpoint step of the kinetics. As a gate, w relaxes at the rate 1 while u and v are halfway."""
    model: Model = EveryFunction(**system.medium.parameters)
    dt = system.grid.dt
    middle = fields + dt / 2 * np.array(model.reaction(*fields))
    if not system.rush_larsen:
        return np.asarray(fields + dt * np.array(model.reaction(*middle)))
    gate = fields[2] - math.expm1(-dt) * model.reaction(*middle[:2], fields[2])[2]
    rates = model.reaction(*middle[:2], (fields[2] + gate) / 2)
    return np.array([*(fields[:2] + dt * np.array(rates[:2])), gate])


def _split_steps(system: System, fields: Array, sigma: float, noise: Array) -> Array:
    """Return the fields after a split step for each value of white `noise` with the coupling (1 − u, vw, 0)."""
    grid = system.grid
    ratio = (
        np.reshape([each.diffusion for each in system.variables], (-1, *[1] * grid.inside.ndim)) * grid.dt / grid.dx**2
    )

    def g(fields: Array) -> Array:
        u, v, w = fields
        return np.asarray(sigma * math.sqrt(grid.dt) * np.array([1 - u, v * w, 0 * w]))

    def add_noise(fields: Array, xi: Array) -> Array:
        plus, minus = g(fields + g(fields)), g(fields - g(fields))
        return np.asarray(fields + (plus + minus + 2 * g(fields)) * xi / 4 + (plus - minus) * (xi**2 - 1) / 4)

    for step, xi in enumerate(noise):
        weight = ratio + (-1) ** step * np.sqrt(ratio / 6 - ratio**2)
        for axis in range(grid.inside.ndim):
            fields = (fields + weight * _differences(fields, grid, (axis,))) * grid.inside
        if step % 2:
            fields = add_noise(_midpoint(fields, system), xi) * grid.inside
        else:
            fields = _midpoint(add_noise(fields, xi), system) * grid.inside
    return fields


def _inflow(field: Array, conductance: Array, direction: int) -> Array:
    """Return what each cell gains through the links in one direction."""
    by = ((0, 1), (1, 0), (1, 1), (1, -1))[direction]
    flux = conductance * (np.roll(field, np.negative(by), (0, 1)) - field)
    return np.asarray(flux - np.roll(flux, by, (0, 1)))


def _steps_in_tissue(system: System, draw: Draw, fields: Array, steps: int) -> Array:
    """Return the fields after some steps with no noise, computed link by link."""
    grid = system.grid
    tissue = system.tissue(draw.seed, draw.run)
    model = EveryFunction(**system.medium.parameters)
    ratios = [
        variable.diffusion * grid.dt / grid.dx**2 * tissue.links(symbol.name)
        for symbol, variable in zip(system.state, system.variables, strict=True)
    ]
    fields = fields * tissue.inside
    for step in range(steps):
        if system.scheme == "euler":
            gains = [sum(map(_inflow, [u] * 4, r, range(4))) for u, r in zip(fields, ratios, strict=True)]
            fields = (fields + gains + grid.dt * np.array(model.reaction(*fields))) * tissue.inside
            continue
        signs = np.array([(-1) ** step] * 2 + [(-1) ** (step // 2)] * 2)[:, None, None]
        for u, r in zip(fields, ratios, strict=True):
            weights = r + signs[: len(r)] * np.sqrt(np.maximum(r / 6 - r**2, 0))
            u += sum(map(_inflow, [u] * 3, weights[1:], range(1, 4)))
            u += _inflow(u, weights[0], 0)
        fields = _midpoint(fields, system) * tissue.inside
    return fields
