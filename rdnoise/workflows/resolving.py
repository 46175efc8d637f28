"""This module turns options into a problem, and measures its waves to choose the grid and the medium's width.

For a built-in model or a cell file, rdnoise chooses dx, dt and the scheme. It first sends a plane wave along a cable,
on finer and finer grids, to find the wave's true speed. It keeps the model's own grid if that is within 4%. Otherwise
it takes the coarsest grid of the split scheme that is within 2.5%, or 0.7% for `wave`. Three things ask for more:

- Fibres and weak conduction make a wave thinner, so the test is for the slowest direction.
- Holes get cells half as wide as the model's own, because their edge is a staircase.
- A spiral's core can need finer cells than a plane wave does. A model says so with `widest_dx`, as Fenton–Karma does.
"""

import math
import os
from collections.abc import Sequence
from dataclasses import replace

from ..equations.features import SPLIT
from ..equations.following import NARROWEST_ACROSS
from ..equations.grid import LARGEST_SIZE
from ..interfaces.model import Model
from ..interfaces.plugin import lack_of_support
from ..interfaces.spiral import usual_size, wavelength_of
from ..loading import registry
from ..loading.unpackaged import class_of
from ..problem.grids import cells_across
from ..problem.options import USUAL_DTYPE, Options
from ..problem.options.commands import TheoryOptions, WaveOptions
from ..problem.physics import find_model
from ..problem.problem import Problem
from ..problem.refinement import FACTORS, Steps, finer_steps, holds_the_spiral, is_open, refined, widest_dx
from ..problem.starts import SavedFields
from ..problem.tracing import check_class
from ..runs.cables.grid_error import speed_error, step_for_the_upstroke
from ..runs.cables.plane_wave import plane_wave, size_for
from ..runs.cables.single_cell import stepping_for
from ..runs.starts.starting_spiral import coarse_spiral, starting_spiral
from ..runtime.errors import InputError, NoSpiralError
from ..runtime.progress import Progress
from .lost_files import with_stored_maps

# These are errors of a plane wave's speed. docs/evidence.md has the errors of ω0 that they give.
_TO_KEEP = 0.04
_TO_REFINE = 0.025
_FOR_A_WAVE = 0.007

_WAVELENGTHS_ACROSS = 2
"""A medium grows to this many wavelengths. A narrow medium shows too short a wavelength, so it may grow again."""


def resolve(
    options: Options, progress: Progress, out: str | os.PathLike[str] | None = None, *, on_cluster: bool = False
) -> Problem:
    """Return the problem on a grid that resolves its waves, unless the `options` or the model fix the grid."""
    return on_one_grid([sized(with_stored_maps(options, out), progress, on_cluster=on_cluster)], progress)[0]


def sized(options: Options, progress: Progress, *, on_cluster: bool = False) -> Problem:
    """Return the unrefined problem. A medium keeps its width on a finer dx, or fits a heart cell's pulse."""
    model = find_model(options.model)
    check_class(model if isinstance(model, type) else type(model))
    own, chosen = model.grid, options
    is_open_size = options.size is None and options.width is None
    if model.heart_cell:
        Problem.of(options, on_cluster=on_cluster)  # bad input is refused before anything is measured
        chosen, cable = _with_a_cells_step(options, model, progress)
    if is_open_size and model.heart_cell and not isinstance(options, WaveOptions):
        try:
            chosen = replace(chosen, size=size_for(plane_wave(cable, progress), cable.system.grid.dx))
        except NoSpiralError:
            if options.start != "rest":  # a medium at rest need not carry a wave
                raise
    elif is_open_size and options.dx is not None and options.dx < own.dx:
        chosen = replace(chosen, size=cells_across(own.size * own.dx, options.dx))
    return replace(Problem.of(chosen, on_cluster=on_cluster), asked=options)


def _with_a_cells_step(options: Options, model: Model | type[Model], progress: Progress) -> tuple[Options, Problem]:
    """Return the options with the dt and the precision that a heart cell needs, and the problem of its cable."""
    even = options.in_an_even_medium()
    is_open_grid = options.dx is None and widest_dx(model)
    if is_open_grid and options.scheme is None and options.dt is None:
        even = replace(even, scheme="split", dx=model.grid.dx)  # the split kernel will be needed anyway
    cable = Problem.of(even, on_cluster=True)  # a cable needs only the CPU
    if options.dt and options.dtype:
        return options, cable
    usual = cable.system.grid.dt
    dt, dtype = stepping_for(cable, progress)
    cable = cable.but(dt=options.dt or min(dt, usual), dtype=options.dtype or dtype)
    if options.dt is None and not is_open_grid:  # an open grid's own error includes that of its step
        cable = cable.but(dt=step_for_the_upstroke(cable, progress))
    dt = cable.system.grid.dt
    options = replace(options, dt=dt if dt < usual else options.dt)
    return options if isinstance(options, TheoryOptions) else replace(options, dtype=cable.dtype), cable


def on_one_grid(problems: Sequence[Problem], progress: Progress) -> list[Problem]:
    """Return the problems on the coarsest cells that serve them all, since a change of grid would show as a jump."""
    problems = [_stepped_like(each, problems) for each in problems]
    opened = [each for each in problems if is_open(each)]
    if all(_may_stay(each) and _is_accurate(each, Steps.of(each.system), _TO_KEEP, progress) for each in opened):
        return list(problems)
    scheme = "split" if all(map(_takes_split, opened)) else "euler"
    chosen: list[Steps] = []
    for factor in FACTORS:
        steps = [found for each in opened if (found := finer_steps(each, scheme, factor))]
        if len(steps) == len(opened):
            chosen = steps
            if all(_is_accurate(*pair, _TO_REFINE, progress) for pair in zip(opened, steps, strict=True)):
                break
    finer = iter(chosen)
    return [_with_steps(each, next(finer)) if chosen and is_open(each) else each for each in problems]


def _stepped_like(problem: Problem, problems: Sequence[Problem]) -> Problem:
    """Give a heart cell the shortest measured dt and the highest measured precision among the problems of its dx."""
    alike = [each for each in problems if each.model.heart_cell and each.system.grid.dx == problem.system.grid.dx]
    options, asked = problem.options, problem.asked
    if (
        asked.dt is None
        and (dt := min((each.options.dt or math.inf for each in alike), default=math.inf)) < problem.system.grid.dt
    ):
        options = replace(options, dt=dt)
    if asked.dtype is None and any(each.dtype != problem.dtype == USUAL_DTYPE for each in alike):
        options = replace(options, dtype="float64")
    if options is problem.options:
        return problem
    changed = replace(asked, size=options.size, dt=options.dt, dtype=options.dtype)
    return replace(Problem.of(changed, on_cluster=problem.on_cluster), asked=asked)


def _may_stay(problem: Problem) -> bool:
    """Return whether to try the given grid. Euler's method resolves an upstroke at several times split's cost."""
    return not (problem.model.heart_cell and problem.asked.scheme is None and _takes_split(problem))


def _is_accurate(problem: Problem, steps: Steps, tolerance: float, progress: Progress) -> bool:
    if isinstance(problem.options, WaveOptions):
        tolerance = _FOR_A_WAVE
    return holds_the_spiral(problem, steps.dx) and not abs(speed_error(problem, progress, steps)) > tolerance


def _takes_split(problem: Problem) -> bool:
    """Return whether the options, the noise and the plugins that were named all allow the split scheme."""
    if problem.asked.scheme:
        return problem.asked.scheme == "split"
    predictor = getattr(problem.options, "predictor", None) or registry.AUTO
    if predictor != registry.AUTO and lack_of_support(class_of("predictor", predictor), [SPLIT], "predictor"):
        return False
    try:
        problem.but(scheme="split", dt=problem.asked.dt or problem.system.grid.dt / 2)
    except InputError:
        return False
    return True


def _with_steps(problem: Problem, steps: Steps) -> Problem:
    changes = refined(problem, steps)
    try:
        return problem.but(**changes)
    except InputError as error:
        raise InputError(
            f"these waves need cells of {steps.dx:.3g}, and on those, {error} To keep the model's own cells, add "
            f"--dx {problem.model.grid.dx:g}."
        ) from None


def with_room(problem: Problem, progress: Progress, *, must_settle: bool = False) -> Problem:
    """Widen the problem's medium until its spiral fits, unless the options or the model fix the width."""
    is_drawn = bool(problem.physics.maps) or isinstance(problem.start, SavedFields)  # files are laid over the medium
    if not problem.has_its_own_size or is_drawn or problem.options.height or widest_dx(problem.model) is None:
        return problem
    if not problem.start.spirals or problem.start.three_dimensional:
        return problem
    grid = problem.physics.even.grid
    coarse = coarse_spiral(problem, progress)
    wavelength = wavelength_of(*coarse) * coarse[1].dx / grid.dx if coarse else 0.0
    if grid.size >= NARROWEST_ACROSS * wavelength:  # else the costly spiral on fine cells would be made in vain
        wavelength = wavelength_of(starting_spiral(problem, progress, must_settle=must_settle), grid)
    size = min(usual_size(_WAVELENGTHS_ACROSS * wavelength, grid), LARGEST_SIZE)
    if grid.size >= NARROWEST_ACROSS * wavelength or size <= grid.size:
        return problem
    progress("Widening the medium to fit the spiral", 0, 0)
    problem = problem.but(size=size)
    problem.check_memory(runs_at_once=1)
    return with_room(problem, progress, must_settle=must_settle)
