"""A simulation: one run, with or without noise."""

import contextlib
import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..analysis.answer import Answer
from ..analysis.caveats import FEW_TURNS, MUCH_DOUBT
from ..analysis.fits import steady_speed
from ..analysis.motion import classify
from ..interfaces.backend import Draw
from ..interfaces.estimator import Estimate, Tracks
from ..interfaces.fate import Fate
from ..problem.options import Options
from ..problem.problem import Problem
from ..report import movie as filming
from ..report import spiral as presentation
from ..report.blocks import Block
from ..runs.protocol import FrameCallback, Protocol, Run, Snapshot
from ..runs.start import FEWEST_TURNS, noise_free_run, protocol_for, starting_spiral
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.jsonable import jsonable
from ..runtime.progress import Progress, silent
from ..storage.groups import check_vacant
from .planning import checked_workers
from .study import checked_sigma


@dataclass(frozen=True)
class SimulationResult(Answer):
    """What one run did. If it lost its spiral, `omega` and `tracks` are of the time before that."""

    model: str
    omega: float
    stderr: float
    direction: str

    motion: str
    """rigid, meander-outward, meander-inward, drift or irregular."""

    circles: Mapping[str, float]
    """The `frequency` and `radius` of the tip's circle, and the `slow_` ones of the circle that its centre follows."""

    fate: str
    duration: float
    backend: str
    notes: tuple[str, ...]
    time_unit: str
    tracks: Tracks = field(repr=False)

    fields: Array = field(repr=False)
    """The last frame, [variable, y, x]."""

    _info: filming.FieldInfo = field(repr=False)
    _shift: tuple[float, float] = field(repr=False)

    @property
    def period(self) -> float:
        return 2 * math.pi / self.omega if self.omega else math.nan

    def to_dict(self) -> dict[str, Any]:
        document = {name: value for name, value in jsonable(self).items() if name not in ("tracks", "fields")}
        return document | {"period": jsonable(self.period)}

    def _summary(self) -> Iterable[Block]:
        return presentation.summary(self)

    def _details(self) -> Iterable[Block]:
        return presentation.details(self)


@dataclass(frozen=True, kw_only=True)
class Simulation(Options):
    """One run. With a noise, it is run 0 of the study with the same options at this `sigma`."""

    sigma: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sigma is not None:
            self._set("sigma", checked_sigma(self.sigma))
        if self.noise is not None and self.sigma is None:
            raise InputError("a noise needs a strength. Add --sigma.")
        if self.noise is None and self.sigma:
            raise InputError("--sigma is the strength of a noise, and there is none. Add --noise.")

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        movie: str | os.PathLike[str] | None = None,
        progress: Progress = silent,
    ) -> SimulationResult:
        """Save every frame's fields in the new zarr group `out`, and a `movie` as MP4 or GIF, if they are named."""
        problem = Problem.of(self)
        checked_workers(1, problem)
        if out is not None:
            check_vacant(Path(out))
        if movie is not None:
            filming.check_movie(Path(movie))
        protocol = protocol_for(problem, starting_spiral(problem, progress))
        reference, info = noise_free_run(protocol, progress), _info(problem, protocol)
        with contextlib.ExitStack() as stack:
            watchers = []
            if movie is not None:
                watchers.append(stack.enter_context(filming.movie(Path(movie), info, protocol.frames)))
            if out is not None:
                saving = filming.fields_in_zarr(Path(out), info, protocol.frames, self.dtype, problem.options())
                watchers.append(stack.enter_context(saving))
            if self.noise or watchers or len(reference.tracks.time) > protocol.frames:
                run = _watched(protocol, Draw(self.sigma or 0.0, 0, self.seed), watchers, progress)
            else:
                run = reference
        tracks = run.tracks.while_tracked()
        if run.fate != Fate.KEPT and run.ended < FEWEST_TURNS * protocol.spiral.period:
            omega = Estimate()
        elif self.sigma:
            omega = problem.estimator.estimate(tracks)["omega"]
        else:
            omega = steady_speed(tracks.time, tracks.angle[0])
        shown = tracks if self.sigma else reference.tracks.while_tracked()
        frequency = protocol.spiral.target.direction * (omega.value if self.sigma else protocol.spiral.omega)
        motion = classify(shown.time, shown.tip_x[0], shown.tip_y[0], frequency, 0.6 * problem.system.grid.dx)
        return SimulationResult(
            model=problem.model_name,
            omega=omega.value,
            stderr=omega.stderr,
            direction=protocol.spiral.direction,
            motion=motion.name,
            circles=motion.circles,
            fate=run.fate.words,
            duration=run.ended,
            backend=problem.backend.name,
            notes=tuple(_caveats(run, run.ended / protocol.spiral.period)),
            time_unit=problem.model.time_unit,
            tracks=tracks,
            fields=run.fields,
            _info=info,
            _shift=run.shift,
        )


def _watched(protocol: Protocol, draw: Draw, watchers: list[FrameCallback], progress: Progress) -> Run:
    done = itertools.count(1)

    def watch(snapshot: Snapshot) -> None:
        progress("Frames", next(done), protocol.frames)
        for watcher in watchers:
            watcher(snapshot)

    (run,) = protocol.run([draw], watch=watch)
    return run


def _info(problem: Problem, protocol: Protocol) -> filming.FieldInfo:
    system, model = protocol.system, problem.model
    first = protocol.spiral.fields[0, system.grid.inside]
    names = tuple(symbol.name for symbol in system.state)
    return filming.FieldInfo(system.grid, names, (first.min(), first.max()), model.time_unit, model.length_unit)


def _caveats(run: Run, turns: float) -> Iterator[str]:
    if run.fate == Fate.KEPT and turns < FEW_TURNS:
        yield f"The run lasts only {turns:.1f} turns, so its error bar is rough. Use a longer --duration."
    if run.fate != Fate.KEPT:
        yield f"The spiral {run.fate.words} at t = {run.ended:g}. Only the time before that is measured."
    if run.unclear > MUCH_DOUBT:
        yield f"The tracker was in doubt in {run.unclear:.0%} of the frames. Compare with another --tracker."
    if run.draw.sigma:
        yield "This is one draw of the noise. A study gives the mean over many, with its error."
