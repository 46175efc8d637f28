"""This module gives the default grid for a scheme and a model, and checks that the time step is stable."""

from dataclasses import replace

import numpy as np

from ..equations.grid import LARGEST_SIZE, SMALLEST_SIZE, Grid
from ..equations.medium import Medium
from ..equations.schemes import MAX_SPLIT_RATIO
from ..equations.system import System
from ..runtime import checks
from ..runtime.arrays import Array
from ..runtime.digests import twelve_digits
from ..runtime.digits import rounded_down
from ..runtime.errors import InputError
from .limits import MAX_CELLS
from .options import Options
from .tracing import evaluate, jacobians, sample_states

_SPLIT_DX = 0.8
"""The split scheme's dx is this share of the model's own. Cells that are fine enough for Euler can still pin a tip."""

_SPLIT_STEP_COST = 2
"""A step of the split scheme costs as much as this many Euler steps."""

_KINETICS_STEP = 0.6
"""The split scheme's default dt is at most this many of the kinetics' shortest times. The midpoint rule allows 2."""

_TRIAL_STEPS = 100

_FINEST_STEP = 1e5
"""dt may be this many times shorter than the longest that diffusion allows."""


def cells_of(own: Grid, options: Options) -> Grid:
    """Return the grid that the options ask for, in a model with this `own` grid. The time step stays the model's."""
    is_split = options.scheme == "split"
    dx = split_dx(own) if is_split and options.fibrosis is None else own.dx  # fibrosis removes the model's cells
    dx = dx if options.dx is None else checks.positive("dx", options.dx)
    size = own.size
    if options.size is not None:
        size = options.size
    elif options.width is not None or is_split:
        size = cells_across(options.width or own.size * own.dx, dx)
    if options.height is not None:
        sheet = Grid(size, dx, own.dt, "square", (cells_across(options.height, dx, "height"),))
    else:
        sheet = Grid(size, dx, own.dt, own.shape if options.shape is None else options.shape)
    if options.thickness is None:
        return sheet
    layers = max(1, round(min(options.thickness / dx, MAX_CELLS)))
    if layers > LARGEST_SIZE or layers * sheet.inside.size > MAX_CELLS:
        raise InputError(
            f"this slab would be {sheet.size} × {sheet.rows} × {options.thickness / dx:.4g} cells, and a slab has at "
            f"most {LARGEST_SIZE} layers and {MAX_CELLS:,} cells. Use a smaller --thickness or --width, or a "
            "coarser --dx."
        )
    return sheet.with_layers(layers)


def on_its_own_grid(system: System, own: Grid) -> System:
    """Return the system on the model's `own` grid, with its layers, since they shorten the stable step."""
    return replace(system, grid=own.with_layers(system.grid.layers) if system.grid.is_slab else own)


def with_its_time_step(system: System, own: Grid, options: Options) -> System:
    """Return the system with the options' scheme and time step. `own` is the model's grid."""
    scheme, dx = options.scheme or "euler", system.grid.dx
    usual = split_dt if scheme == "split" else euler_dt
    dt = usual(on_its_own_grid(system, own), dx) if options.dt is None else options.dt
    return replace(system, grid=replace(system.grid, dt=dt), scheme=scheme)


def cells_across(length: float, dx: float, extent: str = "width") -> int:
    """Return the number of cells along an `extent` of this length."""
    if not SMALLEST_SIZE - 0.5 <= length / dx < LARGEST_SIZE + 0.5:
        raise InputError(
            f"a {extent} of {length:g} is {length / dx:.4g} cells of dx = {dx:g}, and a medium has {SMALLEST_SIZE} to "
            f"{LARGEST_SIZE}. Use another --{extent} or --dx."
        )
    return round(length / dx)


def split_dx(own: Grid) -> float:
    """Return the split scheme's default dx for a model with this grid."""
    return twelve_digits(_SPLIT_DX * own.dx)


def euler_dt(own: System, dx: float) -> float:
    """Return the model's `own` dt, or a shorter step if diffusion would be unstable."""
    dt = own.grid.dt
    return (
        dt
        if is_stable(own, "euler", dx, dt)
        else rounded_down(_diffusion_time(own, dx) / (1.25 * _neighbours(own)), digits=2)
    )


def longest_split_dt(system: System, dx: float) -> float:
    """Return the longest step that diffusion allows the split scheme."""
    return MAX_SPLIT_RATIO * _diffusion_time(system, dx)


def split_dt(own: System, dx: float) -> float:
    """Return the longest step that diffusion allows the split scheme, unless the kinetics need less.

    The kinetics never ask for less than the model's `own` dt, with which Euler's method must cope.
    """
    even = replace(own, medium=Medium()).under(())
    for_kinetics = (
        own.grid.dt if own.rush_larsen else _KINETICS_STEP / (fastest_rate(even, _visited_states(even)) or 1e-300)
    )
    return rounded_down(min(longest_split_dt(own, dx), max(own.grid.dt, for_kinetics)), digits=2)


def split_is_cheaper(own: System) -> bool:
    """Return whether the split scheme on its default grid costs less than Euler's on the model's `own` grid."""
    return _SPLIT_STEP_COST * own.grid.dt < _SPLIT_DX**2 * split_dt(own, split_dx(own.grid))


def _neighbours(system: System) -> int:
    """A slab counts one too many, to leave room for the kinetics. Its run with no noise could not show that fault."""
    return 7 if system.grid.layers > 1 else 4


def _fastest_diffusion(system: System) -> float:
    factors = (np.max(system.medium.diffusivities.get(symbol.name, 1)) for symbol in system.state)
    return float(max(factor * variable.diffusion for factor, variable in zip(factors, system.variables, strict=True)))


def _diffusion_time(system: System, dx: float) -> float:
    """Return dx²/D for the variable that diffuses fastest."""
    fastest = _fastest_diffusion(system)
    if not 1e-300 < dx * dx / fastest < 1e300:
        raise InputError(f"dx = {dx:g} is out of all scale with diffusion {fastest:g}. Check their units.")
    return dx * dx / fastest


def fastest_rate(system: System, states: Array) -> float:
    """Return the largest magnitude of an eigenvalue of the kinetics' Jacobian in these states."""
    return float(np.abs(np.linalg.eigvals(jacobians(system, states))).max())


def _visited_states(system: System) -> Array:
    """Return states between rest and excitation, and the states that soon follow, which may be far stiffer."""
    states = sample_states(system)
    mixed = states[:, :2].copy()
    mixed[0] = mixed[0, ::-1]  # a wave's front and its back
    path = [np.hstack([states, mixed])]
    with np.errstate(all="ignore"):
        for _ in range(_TRIAL_STEPS):
            path.append(path[-1] + system.grid.dt * evaluate(system, system.reaction, path[-1]))
    return np.hstack(path[::10])


def is_stable(system: System, scheme: str, dx: float, dt: float) -> bool:
    """Return whether a scheme is stable for the system's diffusion with this dx and dt."""
    if scheme == "split":
        return dt <= longest_split_dt(system, dx) * (1 + 1e-9)
    return dt < _diffusion_time(system, dx) / _neighbours(system)


def check_stability(system: System) -> None:
    """Refuse a time step that is too long for the system's scheme, or absurdly short."""
    grid = system.grid
    fastest = _fastest_diffusion(system)
    limit = _diffusion_time(system, grid.dx) * (
        MAX_SPLIT_RATIO if system.scheme == "split" else 1 / _neighbours(system)
    )
    if grid.dt < limit / _FINEST_STEP:
        raise InputError(
            f"dt = {grid.dt:g} is too short a step for dx = {grid.dx:g}: a wave would take millions of them to move. "
            f"Use a --dt nearer the limit of {limit:.2g}, or a finer --dx."
        )
    if is_stable(system, system.scheme, grid.dx, grid.dt):
        return
    if system.scheme == "split":
        raise InputError(
            f"dt = {grid.dt:g} is too long for the split scheme at dx = {grid.dx:g} with diffusion {fastest:g}. "
            f"Use --dt {rounded_down(limit, digits=2):g} or less, or leave dt out."
        )
    raise InputError(
        f"dt = {grid.dt:g} is unstable for dx = {grid.dx:g} with diffusion {fastest:g}. "
        f"Use --dt {rounded_down(0.95 * limit, digits=1):g} or less, or leave dt out."
    )
