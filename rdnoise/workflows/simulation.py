"""A simulation is one run, with or without noise."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..analysis.results.raw import RawResult
from ..analysis.results.simulation import SimulationResult
from ..drawing.movie import check_movie, filming
from ..equations.following import shifted
from ..equations.grid import Section
from ..interfaces.backend import Draw
from ..interfaces.fate import Fate
from ..problem.medium.media import map_options
from ..problem.options import Options
from ..problem.options.commands import SimulationOptions
from ..problem.problem import Problem
from ..runs.cables.grid_error import speed_error
from ..runs.noise_free import noise_free_run
from ..runs.protocol import Protocol
from ..runs.replayable import replayable
from ..runs.run import Run
from ..runs.starts.raw import RawRun
from ..runs.starts.starting_spiral import first_start, starting_spiral
from ..runs.steppers import compile_with_progress
from ..runs.timing import protocol_for
from ..runs.workers.pools import Workers, worker_count
from ..runtime.errors import NoSpiralError
from ..runtime.files import check_output, check_vacant
from ..runtime.progress import Progress, silent
from ..storage.filmstrip import Filmstrip
from ..storage.snapshot import FrameCallback, ReplayableRun, Snapshot
from .recipes import match_recipe
from .resolving import resolve, with_room
from .run_results import result_of


@dataclass(frozen=True, kw_only=True)
class Simulation(SimulationOptions):
    """A simulation is one run. With a noise, it is run 0 of the study with the same options at this `sigma`."""

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        movie: str | os.PathLike[str] | None = None,
        workers: int | None = None,
        progress: Progress = silent,
    ) -> SimulationResult | RawResult:
        """Make the run. Save every frame's fields in the new zarr group `out`, and an MP4 or GIF `movie`, if named.

        A large medium is stepped by `workers` threads, by default one for each core.
        If there is no spiral to measure, the files show what happens instead, and the error is raised afterwards.
        """
        threads = worker_count(workers)
        problem = resolve(self, progress)
        problem.check_memory(runs_at_once=1)
        outputs = Outputs(problem, None if out is None else Path(out), None if movie is None else Path(movie))
        if self.raw:
            return _raw(problem, _draw_of(problem), outputs, progress)
        try:
            problem = with_room(problem, progress)
            return _measured(problem, replace(outputs, problem=problem), threads, progress)
        except NoSpiralError as error:
            if error.evidence and outputs.any:
                with outputs.recording(error.evidence, progress) as on_frame:
                    error.evidence.play(on_frame)
            raise


def run_simulation(options: Simulation, problem: Problem, workers: Workers, progress: Progress) -> SimulationResult:
    """Measure a simulation that is one point among several, and save nothing."""
    problem.check_memory(workers.count)
    problem = with_room(problem, progress)
    return _measured(problem, Outputs(problem, None, None), 1, progress)


def simulation_protocol(problem: Problem, progress: Progress) -> tuple[Protocol, tuple[str, ...]]:
    """Return the protocol of a simulation's problem, and the notes on the problem."""
    recipe, recipe_notes = match_recipe(problem) if problem.options.duration is None else (None, ())
    spiral = starting_spiral(problem, progress)
    return protocol_for(problem, spiral, recipe.entry.study.duration if recipe else None), problem.notes + recipe_notes


def input_files(options: Options) -> list[Path]:
    """Return the pictures and arrays that the options name."""
    start = [Path(options.start)] if isinstance(options.start, str) else []
    return start + [Path(each if isinstance(each, str) else each.source) for each in map_options(options).values()]


def _draw_of(problem: Problem) -> Draw:
    assert isinstance(problem.options, SimulationOptions)
    return Draw(problem.options.sigma or 0.0, 0, problem.options.seed)


@dataclass(frozen=True)
class Outputs:
    """A run's frames go to these files. The constructor refuses files that could not be written."""

    problem: Problem
    fields: Path | None
    movie: Path | None

    def __post_init__(self) -> None:
        if self.fields:
            check_vacant(self.fields)
            check_output(self.fields)
        if self.movie:
            check_output(self.movie, input_files(self.problem.options))
            check_movie(self.movie)

    @property
    def any(self) -> bool:
        return bool(self.fields or self.movie)

    @contextlib.contextmanager
    def recording(self, replay: ReplayableRun, progress: Progress, *more: FrameCallback) -> Iterator[FrameCallback]:
        """Yield the callback that hands each frame to the files, and to `more` callbacks."""
        callbacks = list(more)
        done = itertools.count(1)

        def on_frame(snapshot: Snapshot) -> None:
            progress("Frames", next(done), replay.frames)
            for callback in callbacks:
                callback(snapshot)

        with contextlib.ExitStack() as stack:
            if self.movie:
                callbacks.append(stack.enter_context(filming(self.movie, replay.info, replay.frames)))
            if self.fields:
                options = self.problem.complete_options()
                from ..storage.fields import saving_fields  # zarr loads slowly, and most runs need none

                saving = saving_fields(self.fields, replay.info, replay.frames, options["dtype"], options)
                callbacks.append(stack.enter_context(saving))
            yield on_frame

    def add_observed(self, protocol: Protocol, run: Run) -> None:
        """Save a run's observables and probes beside its fields."""
        if self.fields and (protocol.observables or protocol.probes):
            from ..storage.fields import add_observed

            add_observed(self.fields, run.recorded, protocol.observable_facts(self.problem.model), protocol.probe_time)


def _raw(problem: Problem, draw: Draw, outputs: Outputs, progress: Progress) -> RawResult:
    dt = problem.system.grid.dt
    start = first_start(problem, progress)
    if problem.options.duration is None:
        progress("Finding how long to run", 0, 0)
        steps = max(
            sample.steps
            for sample in replace(
                RawRun.noise_free(problem), start=start if start.ndim == 3 else Section.LAYER.of_a_slab(start)
            ).samples()
        )
    else:
        steps = max(1, round(problem.options.duration / dt))
    grid = problem.system.grid
    x, y = (-round(at / grid.dx) for at in problem.options.tip_at or (0, 0))
    run = RawRun(problem.system, shifted(start, grid, x, y), problem.backend, problem.dtype, draw)
    replay = run.replayable(steps, problem.model)
    strip = Filmstrip(replay.info)
    with outputs.recording(replay, progress, strip) as on_frame:
        replay.play(on_frame)
    notes = problem.notes
    diverged = not np.isfinite(strip.last.whole).all()
    if diverged:
        fault = run.divergence(round(strip.times[-2] / dt), round(strip.times[-1] / dt))
        notes += (f"The run diverged: {fault.event}. {fault.remedy(dt)}",)
    return RawResult(
        model=problem.model_name,
        fate=Fate.DIVERGED.words if diverged else None,
        duration=strip.last.time,
        ranges=dict(zip(replay.info.variables, zip(strip.lowest, strip.highest, strict=True), strict=True)),
        dx=grid.dx,
        dt=dt,
        grid_error={"speed": speed_error(problem, progress)},
        backend=problem.backend.name,
        notes=notes,
        time_unit=problem.model.time_unit,
        strip=strip,
    )


def _measured(problem: Problem, outputs: Outputs, threads: int, progress: Progress) -> SimulationResult:
    protocol, notes = simulation_protocol(problem, progress)
    protocol, draw = replace(protocol, threads=threads), _draw_of(problem)
    reference = None
    if protocol.is_steady:
        protocol, reference = noise_free_run(problem.model, protocol, progress, must_last=False)
    replay = replayable(problem.model, protocol, draw)
    needs_its_own_run = problem.noise or problem.options.observes or outputs.any or protocol.system.grid.is_slab
    if reference and not needs_its_own_run and len(reference.tracks.time) <= protocol.frames:
        run = reference
    else:
        compile_with_progress(protocol.backend, protocol.system, protocol.dtype, progress)
        with outputs.recording(replay, progress) as on_frame:
            (run,) = protocol.run([draw], on_frame=on_frame)
        outputs.add_observed(protocol, run)
    return result_of(problem, protocol, run, reference or run, replay.info, notes)
