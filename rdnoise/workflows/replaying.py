"""This module makes one of a store's runs again, so that the user can look at the run."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.results.simulation import SimulationResult
from ..interfaces.backend import Draw
from ..interfaces.fate import Fate
from ..problem.problem import Problem
from ..runs.protocol import Protocol
from ..runs.replayable import replayable
from ..runs.run import Run
from ..runs.run_identity import run_identity
from ..runs.steppers import compile_with_progress
from ..runtime import checks
from ..runtime.errors import InputError
from ..runtime.machine import cores
from ..runtime.progress import Progress, silent
from ..storage.filmstrip import Filmstrip
from ..storage.store import Store
from ..storage.store_format import read_attributes
from .resolving import resolve
from .run_results import result_of
from .simulation import Outputs
from .studies.setup import StudySetup
from .studies.stores import check_same_study, stored_spiral
from .study import Study
from .study_files import overridden

_PRINTED_DIGITS = 1e-3
"""A σ that was copied from a table may differ from the store's level by this share."""

_AS_IT_WAS = "Replay it with the options and files that made it."

_SAME_ANGLE = 0.05  # radians


def replay(
    store: str | os.PathLike[str],
    /,
    sigma: float | None = None,
    run: int = 0,
    *,
    out: str | os.PathLike[str] | None = None,
    movie: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    **options: Any,
) -> SimulationResult:
    """Make a stored run again, with its fields in `out` and its `movie`, if they are named.

    As a study file does, this runs any .py file that the store names. `options` take the place of the stored ones,
    to name another backend, a file that has moved, or a plugin that was given as a class.
    """
    opened = Store(Path(store))
    draw = _stored_draw(opened, sigma, run)
    problem = _problem(opened, options, progress)
    problem.check_memory(runs_at_once=1)
    outputs = Outputs(problem, None if out is None else Path(out), None if movie is None else Path(movie))
    spiral = stored_spiral(opened, problem, _AS_IT_WAS)
    protocol = StudySetup.of(problem, 1).protocol(spiral)
    check_same_study(opened, run_identity(problem, protocol), _AS_IT_WAS)
    protocol = replace(protocol, spiral=spiral, threads=cores())
    replay = replayable(problem.model, protocol, draw)
    strip = Filmstrip(replay.info)
    compile_with_progress(protocol.backend, protocol.system, protocol.dtype, progress)
    with outputs.recording(replay, progress, strip) as on_frame:
        (made,) = protocol.run([draw], on_frame=on_frame)
    outputs.add_observed(protocol, made)
    notes = (*_differences(opened, protocol, made), *problem.notes)
    if opened.attributes["study"]["estimator"] != problem.estimator.name and draw.sigma:
        notes += (f"This ω is by {problem.estimator.name}. The study's own estimator may give this run another speed.",)
    result = result_of(problem, protocol, made, made, replay.info, notes)
    return result if made.fate == Fate.KEPT else replace(result, strip=strip)


def _stored_draw(store: Store, sigma: float | None, run: int) -> Draw:
    levels = sorted(store.sigmas)
    if sigma is not None:
        wanted = checks.not_negative("σ", sigma)
        near = [each for each in levels if math.isclose(each, wanted, rel_tol=_PRINTED_DIGITS)]
        levels = [wanted] if wanted in near else near
    if len(levels) != 1:
        listed = ", ".join(f"{each:.12g}" for each in sorted(store.sigmas)) or "none yet"
        raise InputError(f"give one of the store's levels with --sigma. They are: {listed}.")
    run = checks.whole("run", run, 0, max(store.length("run") - 1, 0))
    if store.status(levels[0], run + 1)[run] == Fate.PENDING:
        raise InputError(f"run {run} at σ = {levels[0]:g} has not been made. Finish the study, or name another --run.")
    return Draw(levels[0], run, store.attributes["study"]["seed"])


def _problem(store: Store, given: dict[str, Any], progress: Progress) -> Problem:
    stored = store.attributes["study"] | {"backend": "auto", "device": None, "estimator": "auto", "predictor": None}
    options = overridden(stored, given)
    for name, value in options.items():
        if name not in given and "<class " in str(value):
            raise InputError(
                f"this study's {name} was given as a class in Python. Pass it again, as in rd.replay(…, {name}=…)."
            )
    if unknown := options.keys() - Study.__dataclass_fields__.keys():
        raise InputError(f"a replay takes no {min(unknown)}. Leave it out.")
    return resolve(Study(**options), progress, store.path)


def _differences(store: Store, protocol: Protocol, made: Run) -> Iterator[str]:
    level, run = store.sigmas.index(made.draw.sigma), made.draw.run
    angle, fate = store.read("angle", level, run), Fate(int(store.read("status", level, run)))
    is_near = np.isclose(made.tracks.angle[0], angle, rtol=0, atol=_SAME_ANGLE, equal_nan=True)
    if fate != made.fate or not is_near.all():
        time = protocol.time[-1 if is_near.all() else np.argmin(is_near)]
        yield (
            f"This run parts from the stored one, which {'was kept' if fate == Fate.KEPT else fate.words}, at t = "
            f"{time:g}. Another backend, processor or release rounds differently, and a "
            f"run can magnify that. The store's last backend was {store.attributes['backend']}."
        )


def files_of_store(store: str) -> list[Path]:
    """Return the pictures and arrays from which a store's medium was made."""
    medium = read_attributes(Path(store)).get("medium")
    return [Path(each["path"]) for each in medium["sources"].values()] if medium else []
