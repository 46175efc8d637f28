"""This module gives the finer grids that rdnoise may choose if the options leave dx open, and the options for each."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..equations.grid import LARGEST_SIZE
from ..equations.system import System
from ..interfaces.model import Model
from ..runtime.digests import twelve_digits
from ..runtime.errors import InputError
from .grids import euler_dt, is_stable, on_its_own_grid, split_dt, split_dx
from .problem import Problem

FACTORS = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32)
"""The model's own dx may be divided by these factors."""

_MAX_REFINEMENT = 10
"""In its slowest direction, a wave is given at most this many cells for each of the model's own."""

_REFINEMENT_FOR_HOLES = 2
"""A hole's edge is a staircase. With the model's own cells, Barkley's spiral goes round a scar 7% too slowly."""


class Steps(NamedTuple):
    """This class holds a scheme's name with its steps in space and time."""

    scheme: str
    dx: float
    dt: float

    @classmethod
    def of(cls, system: System) -> "Steps":
        return cls(system.scheme, system.grid.dx, system.grid.dt)


def widest_dx(model: Model | type[Model]) -> float | None:
    """Return the model's `widest_dx`, or None if that value was meant for a parent class's grid."""
    ancestors = (model if isinstance(model, type) else type(model)).__mro__
    nearest = next(each for each in ancestors if vars(each).keys() & {"grid", "widest_dx"})
    return model.widest_dx if "widest_dx" in vars(nearest) else None


def is_open(problem: Problem) -> bool:
    """Return whether rdnoise may choose the problem's dx."""
    is_published = problem.model.keeps_grid and problem.system.medium.even
    return problem.options.dx is None and widest_dx(problem.model) is not None and not is_published


def thinning(system: System) -> float:
    """Return how many times thinner a wave is, in its slowest direction, than in the model's uniform medium."""
    conductivity = system.tissue().conductivity if system.medium.conductivity is not None else np.ones(1)
    return math.sqrt(system.medium.anisotropy / float(np.median(conductivity[conductivity > 0])))


def holds_the_spiral(problem: Problem, dx: float) -> bool:
    """Return whether cells of width `dx` resolve the spiral's core and any holes. A plane wave shows neither."""
    system, widest = problem.system, widest_dx(problem.model)
    assert widest is not None
    has_holes = (system.tissue().before_fibrosis != system.grid.inside).any()
    limit = min(widest / thinning(system), problem.model.grid.dx / _REFINEMENT_FOR_HOLES if has_holes else math.inf)
    return dx <= 1.05 * limit


def finer_steps(problem: Problem, scheme: str, factor: float) -> Steps | None:
    """Return the scheme's steps on cells `factor` times finer than the model's, or None if they are not allowed."""
    own, system = problem.model.grid, problem.system
    dx = twelve_digits(own.dx / factor)
    has_grains = bool(system.medium.fibrosis and system.medium.fibrosis.texture != "patchy")
    pins_the_tip = scheme == "split" and dx > split_dx(own) and not (has_grains or problem.model.heart_cell)
    if (has_grains and factor % 1) or pins_the_tip or factor > _MAX_REFINEMENT * thinning(system):
        return None
    on_its_own = on_its_own_grid(system, own)
    usual = (split_dt if scheme == "split" else euler_dt)(on_its_own, dx)
    dt = problem.asked.dt or min(usual, problem.options.dt or math.inf)  # a cell's kinetics may have shortened it
    return Steps(scheme, dx, dt) if is_stable(system, scheme, dx, dt) else None


def refined(problem: Problem, steps: Steps) -> dict[str, Any]:
    """Return the options for these steps, with which the medium, its fibrosis and its noise keep their sizes."""
    system = problem.system
    grid = system.grid
    size = round(grid.size * grid.dx / steps.dx)
    if size > LARGEST_SIZE:
        raise InputError(
            f"these waves need cells of {steps.dx:.3g}, and the medium would be {size} of them across, where the limit "
            f"is {LARGEST_SIZE}. Use a --width below {LARGEST_SIZE * steps.dx:.3g}, or give a coarser --dx."
        )
    options: dict[str, Any] = {**steps._asdict(), "size": size}
    if problem.options.height:
        options["height"] = twelve_digits(round(grid.rows * grid.dx / steps.dx) * steps.dx)  # rounded as the width is
    if steps.dx == grid.dx:
        return options
    if fibrosis := system.medium.fibrosis:
        options["texture_length"] = fibrosis.length
        if fibrosis.texture == "interstitial":
            options["texture_width"] = fibrosis.width or grid.dx
    if any(each.parameter is not None and each.process.weights == (1.0,) for each in system.sources):
        # This field has the variance of one that is independent in each cell, and its power at long wavelengths.
        options["correlation_length"] = twelve_digits(grid.dx / math.sqrt(2 * math.pi))
    return options
