"""A convergence study solves one problem on several grids, and extrapolates the answer to the continuum."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..analysis import richardson
from ..analysis.caveats import FEW_TURNS, MUCH_DOUBT, on_few_turns, on_the_width
from ..analysis.fits import FEW_RUNS
from ..analysis.grid_slopes import GridRuns, Slopes, joined, limits
from ..analysis.levels import without_slips
from ..analysis.results.convergence import ConvergenceResult, GridResult
from ..interfaces.backend import Draw
from ..interfaces.estimator import Estimate
from ..interfaces.fate import Fate
from ..problem import fast
from ..problem.options.commands import ConvergenceOptions
from ..problem.physics import Physics
from ..problem.problem import Problem
from ..runs.noise_free import noise_free_run
from ..runs.protocol import Protocol
from ..runs.starts.starting_spiral import starting_spiral
from ..runs.timing import protocol_for
from ..runs.workers.ensemble import Ensemble
from ..runs.workers.pools import Workers, workers_of
from ..runtime.errors import InputError, NoSpiralError
from ..runtime.progress import Progress, labelled, silent
from .finer_grids import SPLIT_GRIDS, ConvergenceGrid, check_has_a_limit, grids_for, shares_a_path
from .recipes import match_recipe
from .resolving import resolve, with_room
from .studies.setup import levels_of

_MIN_PAIRS = 16
_RUNS_PER_PAIR = 8

_ROUGH = 0.2
"""The slope gets a warning if its error, or its change over the grids, exceeds this share of the continuum's slope."""

_WIDTH_MARGIN = 1.2
"""A finer grid's spiral settles in a medium that is this many times as wide as the followed disk."""


@dataclass(frozen=True, kw_only=True)
class Convergence(ConvergenceOptions):
    """This experiment repeats a study on its own grid and on finer grids. With no `noise`, only ω0 is extrapolated.

    Unless the options say otherwise, the runs follow the tip, with the tracker and the estimator of `fast`.
    """

    def run(
        self, *, workers: int | None = None, scheduler: Any = None, progress: Progress = silent
    ) -> ConvergenceResult:
        """Make the runs as a study does. Nothing is stored, but an interrupted call resumes."""
        given = resolve(with_fast_defaults(self), progress, on_cluster=scheduler is not None)
        with workers_of(workers, scheduler) as available:
            return run_convergence(self, given, available, progress)


def _fast_defaults(options: Convergence) -> dict[str, Any]:
    return (
        {}
        if options.fast
        else fast.observing(options, can_follow=not Physics.of(options).why_it_cannot_follow(options))
    )


def with_fast_defaults(options: Convergence) -> Convergence:
    """Fill in a followed disk and the fast tracker and estimator, wherever the options leave them open."""
    return replace(options, **_fast_defaults(options))


def run_convergence(options: Convergence, given: Problem, workers: Workers, progress: Progress) -> ConvergenceResult:
    check_has_a_limit(given)
    recipe = match_recipe(given).chosen
    sigmas = tuple(sigma for sigma in levels_of(options, recipe) if sigma)
    if options.noise and not sigmas:
        raise InputError("converge needs a level above 0, and does not search for one. Add --sigma or --sigma-max.")
    count = workers.runs_here
    given.check_memory(count)
    given = with_room(given, progress, must_settle=True)

    duration = recipe.entry.study.duration if recipe else None
    first = protocol_for(given, starting_spiral(given, progress, must_settle=True), duration)
    cells = min(given.system.grid.size, _WIDTH_MARGIN * first.system.grid.size)
    grids = grids_for(given, cells * given.system.grid.dx)
    grids[-1].problem.check_memory(count, len(grids) * len(sigmas) * options.runs * first.frames)
    pairs = min(options.runs, max(_MIN_PAIRS, options.runs // _RUNS_PER_PAIR)) if shares_a_path(given) else None
    counts = [pairs or options.runs] * len(grids)
    counts[-SPLIT_GRIDS] = options.runs
    measured, notes = [], []
    for index, (grid, runs) in enumerate(zip(grids, counts, strict=True)):
        # Unless they share a path, the grids take different runs, so that their errors are independent.
        start = 0 if pairs else index * options.runs
        made, notes_on_runs = _runs_on(grid, first, sigmas, range(start, start + runs), workers, progress)
        measured.append(made)
        notes += notes_on_runs

    speeds = [grid.omega0 for grid in measured]
    order = richardson.fitted_order(speeds[-SPLIT_GRIDS:])
    slopes, law = Slopes([Estimate()] * len(grids), Estimate(), Estimate()), None
    if sigmas:
        slopes, law = limits(measured, given.estimator, order, pairs)
    notes += fast.notes_on("converge", picked, options) if (picked := _fast_defaults(options)) else []
    return ConvergenceResult(
        model=given.model_name,
        noise=given.noise,
        sigma=sigmas,
        grids=tuple(map(_row, grids, speeds, slopes.on_grids, counts if sigmas else [0] * len(grids))),
        omega0=richardson.limit(speeds[-SPLIT_GRIDS:], order),
        law=law,
        slope=slopes.limit,
        order=order,
        notes=(
            *_caveats(first, order, pairs or options.runs),
            *_on_slopes(slopes),
            *dict.fromkeys(notes),
            *given.notes,
        ),
        _slope_excess=slopes.excess,
        is_paired=bool(pairs),
        units=(given.model.time_unit, given.model.length_unit),
    )


def _runs_on(
    grid: ConvergenceGrid, first: Protocol, sigmas: Sequence[float], runs: range, workers: Workers, progress: Progress
) -> tuple[GridRuns, list[str]]:
    """Make one grid's runs, and return them with the notes on their losses and their tracking."""
    problem = grid.problem
    name = f"{problem.system.scheme} grid with dx = {problem.system.grid.dx:.3g}"
    progress = labelled(progress, f"The {name}")
    try:
        protocol, reference = noise_free_run(problem.model, _protocol(grid, first, progress), progress, must_last=True)
    except NoSpiralError as error:
        raise NoSpiralError(f"on the {name}, {error}", error.evidence) from None
    draws = [Draw(sigma, run, problem.options.seed) for sigma in sigmas for run in runs]
    made, notes = [], []
    if draws:
        ensemble = Ensemble(problem, protocol, workers, progress)
        made, notes = ensemble.runs(protocol, draws, resumable=True), list(ensemble.notes)
    ended = {run.draw: without_slips(run.tracks, np.array([run["slipped"]])) for run in made}
    levels = {sigma: joined([ended[draw] for draw in draws if draw.sigma == sigma]) for sigma in sigmas}
    for sigma, tracks in levels.items():
        lost = int(np.isnan(tracks.angle).any(axis=1).sum())
        losses = f"{lost} of {len(tracks.angle)} runs lost their spiral at σ = {sigma:.4g} on the {name}."
        if len(tracks.angle) - lost < 2:
            raise InputError(f"{losses} Use weaker noise.")
        if lost:
            notes.append(f"{losses} The rest may not be typical.")
    doubts = [run["unclear"] for run in made if run.fate == Fate.KEPT and math.isnan(run["slipped"])]
    if doubts and np.mean(doubts) > MUCH_DOUBT:
        notes.append(f"On the {name} the tracker was often in doubt, and may have slipped whole turns.")
    return GridRuns(reference.tracks.while_tracked(), levels), notes


def _protocol(grid: ConvergenceGrid, first: Protocol, progress: Progress) -> Protocol:
    """Return a grid's protocol, whose runs are as long and on as wide a disk as those of the `first` protocol."""
    width = first.system.grid.size * first.system.grid.dx if first.follow else None
    problem = replace(grid.problem, options=replace(grid.problem.options, follow_width=width))
    protocol = protocol_for(problem, starting_spiral(problem, progress, must_settle=True), float(first.time[-1]))
    if not shares_a_path(problem):
        return protocol
    (source,) = protocol.system.sources
    source = replace(source, process=replace(source.process, substeps=grid.substeps))
    return replace(protocol, system=protocol.system.under([source]))


def _row(grid: ConvergenceGrid, omega0: Estimate, slope: Estimate, runs: int) -> GridResult:
    system = grid.problem.system
    return GridResult(system.scheme, system.grid.dx, system.grid.dt, omega0.value, omega0.stderr, slope, runs)


def _on_slopes(slopes: Slopes) -> Iterator[str]:
    size = abs(slopes.limit.value)
    if slopes.limit.stderr > _ROUGH * size:
        yield "The continuum's slope is rough, since extrapolation enlarges the grids' errors. Use more --runs."
    elif np.ptp([slope.value for slope in slopes.on_grids[-SPLIT_GRIDS:]]) > _ROUGH * size:
        yield "The slope changes much from grid to grid, so do not trust its limit. Use more --runs, or a finer --dx."


def _caveats(first: Protocol, order: float, least_runs: int) -> Iterator[str]:
    if math.isnan(order):
        yield (
            "ω0 does not close in from one side by more than its errors, so no order is fitted. The finest grid stands "
            "for the continuum, with the grids' range as its error. If that is too wide, use a finer --dx."
        )
    elif order < richardson.MIN_ORDER:
        yield f"ω0 converges so slowly, at order {order:.1f}, that its limit may lie further off. Use a finer --dx."
    elif order > richardson.MAX_ORDER + 0.2:
        yield f"The coarsest grid hides the scheme's order, so the limit assumes the order {richardson.MAX_ORDER}."
    if first.system.sources and least_runs < FEW_RUNS:
        yield f"With fewer than {FEW_RUNS} runs, the error bars are themselves rough."
    if (turns := first.time[-1] / first.spiral.period) < FEW_TURNS and first.system.sources:
        yield on_few_turns(turns, float(first.time[-1]))
    if wavelength := first.spiral.wave_spacing:
        grid = first.system.grid
        yield from on_the_width(wavelength, min(grid.sheet.extents), grid.dx, first.follow, grid.is_rectangle)
