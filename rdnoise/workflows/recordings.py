"""This module has a plugin measure a user's own data: the spiral in a recording, and the speed with no noise."""

import inspect
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from numpy.typing import ArrayLike

from ..analysis.estimation import load
from ..analysis.results.extrapolation import Extrapolation
from ..analysis.results.measurement import Measurement
from ..analysis.results.study import Result
from ..interfaces.analyst import Analyst
from ..loading import registry
from ..loading.unpackaged import class_of, instance_of
from ..problem.declaration import changed
from ..problem.options.track import TrackOptions, check_columns
from ..runtime.errors import InputError
from ..runtime.progress import Progress, silent


def track(file: str | os.PathLike[str], *, progress: Progress = silent, **options: Any) -> Measurement:
    """Measure the spiral in a tip file or a movie.

    `dt` and `dx` are the time of a frame or step, and the width of a pixel or cell. `skip`, a rough `period` and
    `near` (x, y) are in the units that result. With a `model`, the result has the speed with no noise too.
    """
    measurement: Measurement = _analyst().track(Path(file), _with_plugins(TrackOptions(**options)), progress)
    return measurement


def _analyst() -> Analyst:
    analyst: Analyst = registry.plugins().find("analyst")()
    return analyst


def _with_plugins(asked: TrackOptions) -> TrackOptions:
    estimator = instance_of(class_of("estimator", asked.estimator), asked.estimator)
    tracker = asked.tracker if asked.tracker == registry.AUTO else class_of("tracker", asked.tracker)
    return replace(asked, estimator=estimator, tracker=tracker)


def _signature_of_track() -> inspect.Signature:
    """Return the signature of `track` with each option by name, as `help` and editors should show it."""
    own = inspect.signature(track)
    options = inspect.signature(TrackOptions).parameters.values()
    return own.replace(parameters=[own.parameters["file"], *options, own.parameters["progress"]])


track.__signature__ = _signature_of_track()  # type: ignore[attr-defined]


def extrapolate(
    source: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | Result | Mapping[str, ArrayLike],
    *,
    columns: str | Mapping[str, str | int] | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Extrapolation:
    """Fit speeds from a table, a store, a result, or columns such as {"sigma": …, "omega": …, "stderr": …}.

    `columns` says which of a table's is which, by name or by number from 1, as in {"sigma": "dose", "period": 3}.
    A list of recordings of one medium needs no σ, and takes the `options` that tell `track` how to read them.
    """
    if not isinstance(source, str | os.PathLike | Result | Mapping):
        asked = TrackOptions(columns=columns, **options)
        if asked.model is not None:
            raise InputError("several recordings need no model. Leave it out, or give each of them to `track`.")
        try:
            paths = list(map(Path, source))
        except TypeError:
            raise InputError("recordings are given by their files' paths, and not as arrays or measurements.") from None
        return cast("Extrapolation", _analyst().extrapolate_recordings(paths, _with_plugins(asked), progress))
    if given := changed(TrackOptions(**options)):
        raise InputError(
            f"{given[0].flags[0]} is for recordings, and one file is read as a table of speeds. Give five or more "
            "recordings, or leave it out."
        )
    chosen = check_columns(columns, ("sigma", "omega", "period", "frequency", "stderr", "sd", "n")) if columns else {}
    if isinstance(source, str | os.PathLike):
        if Path(source).is_dir() and not any(Path(source).glob("**/zarr.json")):
            raise InputError(f"{source} is a folder, and no store. To give its recordings, write {Path(source, '*')}.")
        source = load(source) if Path(source).is_dir() else Path(source)
    if chosen and isinstance(source, Result):
        raise InputError("--columns is for a table, and this is a study. Leave it out.")
    return cast("Extrapolation", _analyst().extrapolate(source, chosen))
