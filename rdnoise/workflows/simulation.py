"""A simulation is one run, with or without noise."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..analysis.caveats import FEW_TURNS, MUCH_DOUBT, SPARSE, on_the_grid, on_the_width
from ..analysis.fits import late_speed, steady_speed
from ..analysis.levels import without_slips
from ..analysis.motion import Motion, classify_in_tissue, classify_motion, has_a_linear_core
from ..analysis.observed import of_a_run, sparse
from ..analysis.results.raw import RawResult
from ..analysis.results.simulation import SimulationResult
from ..drawing.movie import check_movie, filming
from ..equations.following import shifted
from ..interfaces.backend import Draw
from ..interfaces.estimator import Estimate
from ..interfaces.fate import Fate
from ..interfaces.spiral import wavelength_of
from ..problem.medium.media import map_options
from ..problem.options import Options, SimulationOptions
from ..problem.problem import Problem
from ..runs.cables.grid_error import speed_error
from ..runs.noise_free import noise_free_run
from ..runs.protocol import Protocol
from ..runs.replayable import replayable
from ..runs.run import Run
from ..runs.starts.raw import RawRun
from ..runs.starts.starting_spiral import first_start, starting_spiral
from ..runs.steppers import compile_with_progress
from ..runs.timing import MIN_TURNS, protocol_for
from ..runs.workers.pools import Workers
from ..runtime.errors import NoSpiralError
from ..runtime.files import check_output
from ..runtime.progress import Progress, silent
from ..storage.fields import add_observed, saving_fields
from ..storage.filmstrip import Filmstrip
from ..storage.groups import check_vacant
from ..storage.quantities import QUANTITIES, series_array
from ..storage.snapshot import FieldInfo, FrameCallback, ReplayableRun, Snapshot
from .recipes import match_recipe
from .resolving import resolve, with_room

_TIP_RESOLUTION = 0.6
"""A tracked tip's place has this error, in cells."""

_CROSSING_RESOLUTION = 0.2
"""In tissue the error is smaller, since a tip is always found to a fraction of a cell."""


@dataclass(frozen=True, kw_only=True)
class Simulation(SimulationOptions):
    """A simulation is one run. With a noise, it is run 0 of the study with the same options at this `sigma`."""

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        movie: str | os.PathLike[str] | None = None,
        progress: Progress = silent,
    ) -> SimulationResult | RawResult:
        """Make the run. Save every frame's fields in the new zarr group `out`, and an MP4 or GIF `movie`, if named.

        If there is no spiral to measure, the files show what happens instead, and the error is raised afterwards.
        """
        problem = resolve(self, progress)
        problem.check_memory(runs_at_once=1)
        outputs = Outputs(problem, None if out is None else Path(out), None if movie is None else Path(movie))
        if self.raw:
            return _raw(problem, _draw_of(problem), outputs, progress)
        try:
            problem = with_room(problem, progress)
            return _measured(problem, replace(outputs, problem=problem), progress)
        except NoSpiralError as error:
            if error.evidence and outputs.any:
                with outputs.recording(error.evidence, progress) as on_frame:
                    error.evidence.play(on_frame)
            raise


def run_simulation(options: Simulation, problem: Problem, workers: Workers, progress: Progress) -> SimulationResult:
    """Measure a simulation that is one point among several, and save nothing."""
    problem.check_memory(workers.count)
    problem = with_room(problem, progress)
    return _measured(problem, Outputs(problem, None, None), progress)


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
                saving = saving_fields(self.fields, replay.info, replay.frames, options["dtype"], options)
                callbacks.append(stack.enter_context(saving))
            yield on_frame

    def add_observed(self, protocol: Protocol, run: Run) -> None:
        """Save a run's observables beside its fields."""
        if self.fields and protocol.observables:
            add_observed(self.fields, run.recorded, protocol.observable_facts(self.problem.model))


def _raw(problem: Problem, draw: Draw, outputs: Outputs, progress: Progress) -> RawResult:
    dt = problem.system.grid.dt
    start = first_start(problem, progress)
    if problem.options.duration is None:
        progress("Finding how long to run", 0, 0)
        steps = max(sample.steps for sample in replace(RawRun.noise_free(problem), start=start).samples())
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
    diverged = not np.isfinite(strip.last.fields).all()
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


def _measured(problem: Problem, outputs: Outputs, progress: Progress) -> SimulationResult:
    protocol, notes = simulation_protocol(problem, progress)
    draw = _draw_of(problem)
    reference = None
    if protocol.is_steady:
        protocol, reference = noise_free_run(problem.model, protocol, progress, must_last=False)
    replay = replayable(problem.model, protocol, draw)
    needs_its_own_run = problem.noise or protocol.observables or outputs.any
    if reference and not needs_its_own_run and len(reference.tracks.time) <= protocol.frames:
        run = reference
    else:
        compile_with_progress(protocol.backend, protocol.system, protocol.dtype, progress)
        with outputs.recording(replay, progress) as on_frame:
            (run,) = protocol.run([draw], on_frame=on_frame)
        outputs.add_observed(protocol, run)
    return result_of(problem, protocol, run, reference or run, replay.info, notes)


def result_of(
    problem: Problem, protocol: Protocol, run: Run, reference: Run, info: FieldInfo, notes: tuple[str, ...]
) -> SimulationResult:
    spiral = protocol.spiral
    tracks = run.tracks.while_tracked()
    is_even = protocol.is_steady
    was_lost_early = run.fate != Fate.KEPT and run["ended"] < MIN_TURNS * spiral.period
    if was_lost_early:
        omega = Estimate()
        if not spiral.settled and (angle := np.ptp(tracks.angle) if run["ended"] else 0) >= 2 * np.pi:
            omega = Estimate(float(angle) / run["ended"])  # such a spiral may never last longer, even with no noise
            notes = (f"ω is the mean over only {angle / (2 * np.pi):.1f} turns, and has no error bar.", *notes)
    elif run.draw.sigma:
        omega = problem.estimator.estimate(without_slips(tracks, np.array([run["slipped"]])))["omega"]
    else:
        omega = (steady_speed if is_even else late_speed)(tracks.time, tracks.angle[0])
    resolution = (_TIP_RESOLUTION if is_even else _CROSSING_RESOLUTION) * info.grid.dx
    if is_even:
        # With no noise, the reference run is the same but may be longer, and so shows the kind of motion better.
        path = tracks if run.draw.sigma else reference.tracks.while_tracked()
        frequency = spiral.target.direction * (omega.value if run.draw.sigma else spiral.omega)
        points = path.time, path.tip_x[0], path.tip_y[0]
        motion: Motion | None = classify_motion(*points, frequency, resolution)
        if motion and motion.name == "irregular" and has_a_linear_core(*points, frequency, resolution):
            motion = replace(motion, name="linear")
    elif run["anchored"] or was_lost_early:
        motion = None
    else:
        motion = classify_in_tissue(tracks, info.tissue, spiral.target.direction * omega.value, resolution)
    facts = protocol.observable_facts(problem.model)
    recorded = protocol.time <= run["stopped" if protocol.keep_going else "ended"]
    series = {name: run[series_array(name)][recorded] for name, each in facts.items() if "axes" not in each}
    if few := sparse({name: values[None] for name, values in series.items()}, facts):
        notes = (f"In this run, {' and '.join(few)} {SPARSE}", *notes)
    grid_error = speed_error(problem, silent)
    is_sound = not (run.recorded.get("diverged_later") or run.fate == Fate.DIVERGED)
    return SimulationResult(
        model=problem.model_name,
        omega=omega.value,
        stderr=omega.stderr,
        direction=spiral.direction,
        motion=motion.name if motion else None,
        anchored=run["anchored"],
        circles=(motion or Motion.unknown()).circles,
        fate=run.fate.words,
        duration=run["ended"],
        dx=info.grid.dx,
        dt=info.grid.dt,
        grid_error={"speed": grid_error},
        backend=problem.backend.name,
        notes=(*_caveats(protocol, run, grid_error), *notes),
        time_unit=info.time_unit,
        observed={name: of_a_run(values, facts[name]) if is_sound else Estimate() for name, values in series.items()},
        sigma=run.draw.sigma,
        series=series,
        observed_arrays={name: run[series_array(name)] for name in facts if name not in series},
        frame_times=protocol.time[recorded],
        observables=facts,
        tracks=tracks,
        fields=run["last_frame"],
        noise_field=info.noise_field(run["shift"]),
        path=run["path"][:, : len(tracks.time)],
        info=info,
        shift=run["shift"],
        stopped=run["stopped"],
    )


def _caveats(protocol: Protocol, run: Run, grid_error: float) -> Iterator[str]:
    grid = protocol.system.grid
    turns = run["ended"] / protocol.spiral.period
    if not protocol.is_steady:  # a scar can make a turn far longer
        turns = float(np.nanmax(run.tracks.angle, initial=0)) / (2 * np.pi)
    if run.fate != Fate.KEPT:
        sequel = (
            "Only its observables go on from there." if protocol.keep_going else "Only the time before is measured."
        )
        fault = run.fate == Fate.DIVERGED and protocol.divergence(run.draw)
        cause = f" The cause: {fault.event}. {fault.remedy(grid.dt)}" if fault else ""
        yield f"The spiral {run.fate.words} at t = {run['ended']:g}. {sequel}{cause}"
    if run.recorded.get("diverged_later"):
        yield f"The run then diverged by t = {run['stopped']:g}, so its observables have no mean."
    yield from on_the_grid(grid_error)
    wavelength = wavelength_of(protocol.spiral, grid)
    yield from on_the_width(wavelength, min(grid.extents), grid.dx, protocol.follow, grid.across)
    if run.fate == Fate.KEPT and turns < FEW_TURNS:
        yield f"The run lasts only {turns:.1f} turns, so its error bar is rough. Use a longer --duration."
    for each in QUANTITIES:
        if each.note and abs(run.recorded.get(each.name, 0)) >= 1:
            yield f"In this run, {each.note}"
    if run["unclear"] > MUCH_DOUBT and np.isnan(run["slipped"]):
        yield f"The tracker was in doubt in {run['unclear']:.0%} of the frames. Compare with another --tracker."
    if run.draw.sigma or protocol.system.medium.fibrosis:
        what = "draw of the noise" if run.draw.sigma else "pattern of fibrosis"
        yield f"This is one {what}. A study gives the mean over many, with its error."
