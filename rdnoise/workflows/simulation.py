"""A simulation: one run, with or without noise."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..analysis.caveats import FEW_TURNS, MUCH_DOUBT
from ..analysis.fits import steady_speed
from ..analysis.motion import classify
from ..analysis.simulation_result import SimulationResult
from ..interfaces.backend import Draw
from ..interfaces.estimator import Estimate
from ..interfaces.fate import Fate
from ..problem.options import SimulationOptions
from ..problem.problem import Problem
from ..report.movie import check_movie, filming
from ..runs.noise_free import noise_free_run
from ..runs.protocol import Protocol, Run
from ..runs.start import starting_spiral
from ..runs.timing import MIN_TURNS, protocol_for
from ..runtime.progress import Progress, silent
from ..storage.fields import saving_fields
from ..storage.groups import check_vacant
from ..storage.snapshot import FieldInfo, FrameCallback, Snapshot
from .recipes import match_recipe

_TIP_RESOLUTION = 0.6
"""The error of a tracked tip's place, in cells."""


@dataclass(frozen=True, kw_only=True)
class Simulation(SimulationOptions):
    """One run. With a noise, it is run 0 of the study with the same options at this `sigma`."""

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        movie: str | os.PathLike[str] | None = None,
        progress: Progress = silent,
    ) -> SimulationResult:
        """Save every frame's fields in the new zarr group `out`, and a `movie` as MP4 or GIF, if they are named."""
        problem = Problem.of(self)
        problem.check_memory(runs_at_once=1)
        if out is not None:
            check_vacant(Path(out))
        if movie is not None:
            check_movie(Path(movie))
        recipe, recipe_notes = match_recipe(problem) if self.duration is None else (None, ())
        spiral = starting_spiral(problem, progress)
        protocol = protocol_for(problem, spiral, recipe.entry.study.duration if recipe else None)
        reference = noise_free_run(protocol, progress)
        info = _field_info(problem, protocol)
        with contextlib.ExitStack() as stack:
            callbacks = []
            if movie is not None:
                callbacks.append(stack.enter_context(filming(Path(movie), info, protocol.frames)))
            if out is not None:
                saving = saving_fields(Path(out), info, protocol.frames, self.dtype, problem.complete_options())
                callbacks.append(stack.enter_context(saving))
            if self.noise or callbacks or len(reference.tracks.time) > protocol.frames:
                run = _watched_run(protocol, Draw(self.sigma or 0.0, 0, self.seed), callbacks, progress)
            else:
                run = reference
        return _result(problem, protocol, run, reference, info, problem.notes + recipe_notes)


def _field_info(problem: Problem, protocol: Protocol) -> FieldInfo:
    grid = protocol.system.grid
    first = protocol.spiral.fields[0, grid.inside]
    names = tuple(symbol.name for symbol in protocol.system.state)
    return FieldInfo(grid, names, (first.min(), first.max()), problem.model.time_unit, problem.model.length_unit)


def _watched_run(protocol: Protocol, draw: Draw, callbacks: list[FrameCallback], progress: Progress) -> Run:
    done = itertools.count(1)

    def on_frame(snapshot: Snapshot) -> None:
        progress("Frames", next(done), protocol.frames)
        for callback in callbacks:
            callback(snapshot)

    (run,) = protocol.run([draw], on_frame=on_frame)
    return run


def _result(
    problem: Problem, protocol: Protocol, run: Run, reference: Run, info: FieldInfo, notes: tuple[str, ...]
) -> SimulationResult:
    spiral = protocol.spiral
    tracks = run.tracks.while_tracked()
    if run.fate != Fate.KEPT and run.ended < MIN_TURNS * spiral.period:
        omega = Estimate()
    elif run.draw.sigma:
        omega = problem.estimator.estimate(tracks)["omega"]
    else:
        omega = steady_speed(tracks.time, tracks.angle[0])
    # With no noise, the reference run is the same but may be longer, and so shows the kind of motion better.
    path = tracks if run.draw.sigma else reference.tracks.while_tracked()
    frequency = spiral.target.direction * (omega.value if run.draw.sigma else spiral.omega)
    motion = classify(path.time, path.tip_x[0], path.tip_y[0], frequency, _TIP_RESOLUTION * info.grid.dx)
    return SimulationResult(
        model=problem.model_name,
        omega=omega.value,
        stderr=omega.stderr,
        direction=spiral.direction,
        motion=motion.name,
        circles=motion.circles,
        fate=run.fate.words,
        duration=run.ended,
        backend=problem.backend.name,
        notes=(*_caveats(run, run.ended / spiral.period), *notes),
        time_unit=info.time_unit,
        tracks=tracks,
        fields=run.fields,
        _info=info,
        _shift=run.shift,
    )


def _caveats(run: Run, turns: float) -> Iterator[str]:
    if run.fate == Fate.KEPT and turns < FEW_TURNS:
        yield f"The run lasts only {turns:.1f} turns, so its error bar is rough. Use a longer --duration."
    if run.fate != Fate.KEPT:
        yield f"The spiral {run.fate.words} at t = {run.ended:g}. Only the time before that is measured."
    if run.unclear > MUCH_DOUBT:
        yield f"The tracker was in doubt in {run.unclear:.0%} of the frames. Compare with another --tracker."
    if run.draw.sigma:
        yield "This is one draw of the noise. A study gives the mean over many, with its error."
