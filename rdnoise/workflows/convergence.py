"""Convergence: one problem on several grids, and its answer in the continuum."""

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
from ..interfaces.estimator import Estimate, Tracks
from ..interfaces.fate import Fate
from ..problem import fast
from ..problem.ladder import RUNGS, LadderGrid, check_has_a_limit, grids_for, shares_a_path
from ..problem.options import ConvergenceOptions
from ..problem.problem import Problem
from ..runs.noise_free import noise_free_run
from ..runs.protocol import Protocol
from ..runs.starts.starting_spiral import starting_spiral
from ..runs.timing import protocol_for
from ..runs.workers.ensemble import Ensemble
from ..runs.workers.pools import Workers, workers_of
from ..runtime.errors import InputError, NoSpiralError
from ..runtime.progress import Progress, silent
from .recipes import match_recipe
from .resolving import resolve, with_room
from .studies.setup import levels_of

_MIN_PAIRS = 16
_RUNS_PER_PAIR = 8

_ROUGH = 0.2
"""The share of the continuum's slope beyond which its error, or its change along the ladder, gets a warning."""

_ROOM_TO_GROW = 1.2
"""How much wider than a followed disk the medium is in which a finer grid's spiral settles."""


@dataclass(frozen=True, kw_only=True)
class Convergence(ConvergenceOptions):
    """A study on its own grid and on finer ones. With no `noise`, it is ω0 alone that converges.

    Unless the options say otherwise, it follows the tip, with the tracker and the estimator of `fast`.
    """

    def run(
        self, *, workers: int | None = None, scheduler: Any = None, progress: Progress = silent
    ) -> ConvergenceResult:
        """Make the runs as a study does. Nothing is stored, but an interrupted call resumes."""
        given = resolve(with_picks(self), progress, on_cluster=scheduler is not None)
        with workers_of(workers, scheduler) as at_hand:
            return run_convergence(self, given, at_hand, progress)


def _picks(options: Convergence) -> dict[str, Any]:
    return {} if options.fast else fast.observing(options, can_follow=options.height is None)


def with_picks(options: Convergence) -> Convergence:
    """The options, with a followed disk and the fast tracker and estimator wherever they leave those open."""
    return replace(options, **_picks(options))


def run_convergence(options: Convergence, given: Problem, workers: Workers, progress: Progress) -> ConvergenceResult:
    check_has_a_limit(given)
    recipe = match_recipe(given).chosen
    sigmas = tuple(sigma for sigma in levels_of(options, recipe) if sigma)
    if options.noise and not sigmas:
        raise InputError("converge needs a level above 0, and does not search for one. Add --sigma or --sigma-max.")
    count = workers.runs_here
    given.check_memory(count)
    given = with_room(given, progress, must_settle=True)

    first = protocol_for(
        given, starting_spiral(given, progress, must_settle=True), recipe.entry.study.duration if recipe else None
    )
    cells = min(given.system.grid.size, _ROOM_TO_GROW * first.system.grid.size)
    rungs = grids_for(given, cells * given.system.grid.dx)
    rungs[-1].problem.check_memory(count, len(rungs) * len(sigmas) * options.runs * first.frames)
    pairs = min(options.runs, max(_MIN_PAIRS, options.runs // _RUNS_PER_PAIR)) if shares_a_path(given) else None
    counts = [pairs or options.runs] * len(rungs)
    counts[-RUNGS] = options.runs
    work = _Work(first, sigmas, workers, progress)
    # Unless they share a path, the grids take different runs, so that their errors are independent.
    starts = [0 if pairs else index * options.runs for index in range(len(rungs))]
    grids = [work.on(rung, range(at, at + runs)) for rung, at, runs in zip(rungs, starts, counts, strict=True)]

    speeds = [grid.omega0 for grid in grids]
    order = richardson.fitted_order(speeds[-RUNGS:])
    slopes, law = Slopes([Estimate()] * len(grids), Estimate(), Estimate()), None
    if sigmas:
        slopes, law = limits(grids, given.estimator, order, pairs)
    notes = [*fast.notes_on("converge", picked, options)] if (picked := _picks(options)) else []
    return ConvergenceResult(
        model=given.model_name,
        noise=given.noise,
        sigma=sigmas,
        grids=tuple(map(_row, rungs, speeds, slopes.on_grids, counts if sigmas else [0] * len(rungs))),
        omega0=richardson.limit(speeds[-RUNGS:], order),
        law=law,
        slope=slopes.limit,
        order=order,
        notes=(*_caveats(first, order, pairs or options.runs), *_on_slopes(slopes), *work.notes, *notes, *given.notes),
        _slope_excess=slopes.excess,
        is_paired=bool(pairs),
        units=(given.model.time_unit, given.model.length_unit),
    )


class _Work:
    """Makes each grid's runs, as long and on as wide a disk as those of the `first` protocol."""

    def __init__(self, first: Protocol, sigmas: Sequence[float], workers: Workers, progress: Progress) -> None:
        self.notes: list[str] = []
        self._first = first
        self._sigmas = sigmas
        self._workers = workers
        self._progress = progress

    def on(self, rung: LadderGrid, runs: range) -> GridRuns:
        name = f"{rung.problem.system.scheme} grid with dx = {rung.problem.system.grid.dx:.3g}"

        def progress(task: str, done: int, total: int) -> None:
            self._progress(f"The {name}: {task}", done, total)

        try:
            protocol = self._protocol(rung, progress)
            protocol, reference = noise_free_run(rung.problem.model, protocol, progress, must_last=True)
        except NoSpiralError as error:
            raise NoSpiralError(f"on the {name}, {error}", error.evidence) from None
        draws = [Draw(sigma, run, rung.problem.options.seed) for sigma in self._sigmas for run in runs]
        made = (
            Ensemble(rung.problem, protocol, self._workers, progress).runs(protocol, draws, resumable=True)
            if draws
            else []
        )
        ended = {run.draw: without_slips(run.tracks, np.array([run["slipped"]])) for run in made}
        doubts = [run["unclear"] for run in made if run.fate == Fate.KEPT and math.isnan(run["slipped"])]
        levels = {sigma: joined([ended[draw] for draw in draws if draw.sigma == sigma]) for sigma in self._sigmas}
        for sigma, tracks in levels.items():
            self._check_losses(tracks, f"at σ = {sigma:.4g} on the {name}")
        if doubts and np.mean(doubts) > MUCH_DOUBT:
            self.notes.append(f"On the {name} the tracker was often in doubt, and may have slipped whole turns.")
        return GridRuns(reference.tracks.while_tracked(), levels)

    def _protocol(self, rung: LadderGrid, progress: Progress) -> Protocol:
        first = self._first
        problem = rung.problem
        width = first.system.grid.size * first.system.grid.dx if first.follow else None
        problem = replace(problem, options=replace(problem.options, follow_width=width))
        protocol = protocol_for(problem, starting_spiral(problem, progress, must_settle=True), float(first.time[-1]))
        if not shares_a_path(problem):
            return protocol
        (source,) = protocol.system.sources
        source = replace(source, process=replace(source.process, substeps=rung.substeps))
        return replace(protocol, system=protocol.system.under([source]))

    def _check_losses(self, tracks: Tracks, where: str) -> None:
        runs = len(tracks.angle)
        lost = int(np.isnan(tracks.angle).any(axis=1).sum())
        if runs - lost < 2:
            raise InputError(f"{lost} of {runs} runs lost their spiral {where}. Use weaker noise.")
        if lost:
            self.notes.append(f"{lost} of {runs} runs lost their spiral {where}. The rest may not be typical.")


def _row(rung: LadderGrid, omega0: Estimate, slope: Estimate, runs: int) -> GridResult:
    system = rung.problem.system
    return GridResult(system.scheme, system.grid.dx, system.grid.dt, omega0.value, omega0.stderr, slope, runs)


def _on_slopes(slopes: Slopes) -> Iterator[str]:
    size = abs(slopes.limit.value)
    if slopes.limit.stderr > _ROUGH * size:
        yield "The continuum's slope is rough, since extrapolation enlarges the grids' errors. Use more --runs."
    elif np.ptp([slope.value for slope in slopes.on_grids[-RUNGS:]]) > _ROUGH * size:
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
        yield from on_the_width(
            wavelength, min(first.system.grid.extents), first.system.grid.dx, first.follow, first.system.grid.across
        )
