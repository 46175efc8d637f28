"""This module gives the grids from which a problem's continuum limit is found: the given grid and three split grids."""

import itertools
import math
from dataclasses import dataclass, replace

from ..equations.features import SHARED_PATH
from ..loading.choosing import check_support
from ..problem.grids import split_dt, split_dx
from ..problem.problem import Problem
from ..runtime.digests import twelve_digits
from ..runtime.errors import InputError

SPLIT_GRIDS = 3
"""The limit is extrapolated from this many grids."""

_SAME_WALL = 1.07
_LEAST_SHARE_OF_STEP = 0.9
"""A time step that is shortened so that the grids share a path of noise must keep this share of its length."""


@dataclass(frozen=True)
class ConvergenceGrid:
    """This is the problem on one grid. Each step sums `substeps` draws of a noise that all the grids share."""

    problem: Problem
    substeps: int


def grids_for(given: Problem, width: float) -> list[ConvergenceGrid]:
    """Return the given grid, and then three split grids of this width. A given split grid is the first of the three.

    dx² and dt halve from each of the three grids to the next.
    """
    grid = given.system.grid
    is_split = given.system.scheme == "split"
    dx, dt = grid.dx, grid.dt
    if not is_split:
        dx = min(split_dx(given.model.grid), 2 * grid.dx)
        dt = split_dt(replace(given.system, grid=given.model.grid), dx)
    # Every time step is a whole multiple of one short step, which is a whole fraction of the given one.
    finest = dt / 2 ** (SPLIT_GRIDS - 1) / grid.dt * (1 + 1e-9)
    parts = next(n for n in itertools.count(1) if math.floor(n * finest) >= _LEAST_SHARE_OF_STEP * n * finest)
    grids = [ConvergenceGrid(given, parts)]
    for halvings in range(1 if is_split else 0, SPLIT_GRIDS):
        substeps = math.floor(parts * finest) * 2 ** (SPLIT_GRIDS - 1 - halvings)
        steps = twelve_digits(dx / 2 ** (halvings / 2)), twelve_digits(grid.dt * substeps / parts)
        options = replace(given.options, scheme="split", dx=steps[0], dt=steps[1], size=None, width=width)
        grids.append(ConvergenceGrid(Problem.of(options, on_cluster=given.on_cluster), substeps))
    walls = [each.problem.system.grid.layers * each.problem.system.grid.dx for each in grids]
    if (
        grid.is_slab
        and max(walls) > _SAME_WALL * min(walls)
        and not all(each.process.uniform for each in given.system.sources)
    ):
        raise InputError(
            f"whole layers make this slab {min(walls):.3g} to {max(walls):.3g} thick on the finer grids, and this "
            f"noise's effect depends on that. Use --thickness {10 * dx:.3g} or more, or a finer --dx."
        )
    if shares_a_path(given):
        for each in grids:
            check_support("backend", each.problem.backend.name, type(each.problem.backend), [SHARED_PATH])
    return grids


def shares_a_path(problem: Problem) -> bool:
    """Return whether different grids can see the same noise. A field or a plugin's signal belongs to its own grid."""
    processes = (source.process for source in problem.system.sources)
    return any(each.uniform and not (each.frozen or each.supplied) for each in processes)


def check_has_a_limit(problem: Problem) -> None:
    """Refuse a problem whose answer does not converge."""
    if not any(source.process.weights == (1.0,) for source in problem.system.sources):
        return
    enough = f"--correlation-length {2 * problem.model.grid.dx:g}"
    if length := problem.options.correlation_length:
        raise InputError(
            f"a correlation length of {length:g} lies within one cell of this grid. Use a finer --dx, or {enough}."
        )
    raise InputError(
        "noise that is white in space has no limit on fine grids: each finer grid adds rougher noise, so its slope "
        f"belongs to one dx. Give it a scale, such as {enough}, or leave out --noise to converge ω0 alone."
    )
