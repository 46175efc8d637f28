"""From a movie's file to one spiral's track."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..interfaces.estimator import Tracks
from ..interfaces.tracker import Tracker
from ..progress import Progress
from .arrays import open_array
from .cores import FEWEST_FRAMES_FOR_TWO, Core, View, find_cores, rhythm_angle, surroundings, tracked_angles
from .linking import choose
from .movies import Movie, read_mask, readings
from .recording import Maps, Recording, Request, among
from .rhythm import BLUR, Survey, find_rhythm, no_spiral, survey

_TOLERANCE = 0.02
_LASTING = 0.3  # of the movie, for a spiral under a guessed reading of the axes


@dataclass(frozen=True, kw_only=True)
class MovieRequest(Request):
    trackers: Sequence[type[Tracker]]
    """Of those that agree with the local period, the one with the least jitter counts."""

    mask: Path | None = None
    axes: str | None = None
    array: str | None = None


@dataclass(frozen=True)
class _Scale:
    """From frames and working pixels to the user's units."""

    dt: float
    pixel: float
    origin: complex

    def place(self, pixels: Array | complex) -> Array:
        return np.asarray(self.origin + self.pixel * pixels)


def read_movie(path: Path, request: MovieRequest, progress: Progress) -> Recording:
    """Only one reading of the axes can show a tip that lasts: in the other, tips are points where its path is cut."""
    with open_array(path, request.array, range(3, 6)) as array:
        movies, errors = readings(path, array, request.axes), []
        for movie in movies:
            try:
                recording = _recording(movie, request, progress)
            except InputError as error:
                errors.append(error)
                continue
            seen = np.ptp(recording.tracks.time) / _scale(movie, request).dt / movie.length("t")
            if movie is movies[0] and (seen > _LASTING or len(movies) == 1 or _is_plain(movie)):
                return replace(recording, notes=(*_reading_note(movie, len(movies)), *recording.notes))
            if seen > _LASTING:
                return replace(recording, notes=(*_reading_note(movie, 2, always=True), *recording.notes))
            errors.append(
                InputError(
                    f"the axes of {path}, {array.shape}, could be read two ways. Name them, as in --axes {movie.axes}."
                )
            )
        raise errors[0]


def _is_plain(movie: Movie) -> bool:
    return movie.length("x") == movie.length("y")


def _reading_note(movie: Movie, count: int, always: bool = False) -> list[str]:
    note = f"The axes {movie.array.shape} could be read two ways. As {movie.axes} they show a spiral; --axes sets them."
    return [note] * (always or (count > 1 and not _is_plain(movie)))


def _scale(movie: Movie, request: Request) -> _Scale:
    own = movie.array.scales
    dx, origin = (own.get("dx", 1.0), own.get("origin", 0j)) if request.dx is None else (request.dx, 0j)
    return _Scale(
        request.dt or own.get("dt", 1.0), dx * movie.binning, origin + dx * (movie.binning - 1) * (0.5 + 0.5j)
    )


def _recording(movie: Movie, request: MovieRequest, progress: Progress) -> Recording:
    scale, own = _scale(movie, request), movie.array.scales
    span = range(movie.length("t"))[math.ceil(min((request.skip or 0) / scale.dt, 1e9) - 1e-9) :]
    if not span:
        raise InputError(
            f"--skip {request.skip:g} is past the end of {movie.path}, at {movie.length('t') * scale.dt:g}."
        )
    allowed = np.ones(movie.shape, bool) if request.mask is None else read_mask(request.mask, movie)
    progress("Finding the rhythm", 0, 0)
    rhythm, allowed = find_rhythm(movie, span, allowed)
    progress("Mapping the period", 0, 0)
    phases = View(rhythm, survey(rhythm, allowed))
    notes = (
        [f"The last {empty} frames hold no number and were left out."]
        if (empty := len(span) - len(rhythm.span))
        else []
    )
    if request.dt is None and "dt" not in own:
        notes.append("With no --dt, the unit of time is a frame.")
    near = None if request.near is None else (request.near - scale.origin) / scale.pixel
    progress("Following the spiral", 0, 0)
    cores = find_cores(phases, request.trackers[0])
    if not cores:
        period = rhythm.period * scale.dt
        raise no_spiral(movie, f"waves pass about every {period:.3g}, but they turn about no tip or scar")
    index, count = choose([core.path for core in cores], near)
    notes += among(count, complex(scale.place(cores[index].path.middle)), request.near)
    view, core, method, moments, angle = _best_angle(phases, cores[index], request.trackers)
    if method == "period-map":
        why = "The wave circles a scar and has no tip" if core.scar else "No tracker agreed with the local period"
        notes.append(f"{why}, so the speed is that of the waves around it.")
    place = scale.place(core.path.at(moments))
    wavelength = phases.survey.wavelength * scale.pixel
    return Recording(
        tracks=Tracks(moments * scale.dt, angle[None] - angle[0], place.real[None], place.imag[None]),
        direction=core.direction,
        resolution=0.3 * scale.pixel,
        method=method,
        time_unit="" if request.dt is not None else own.get("time_unit", "") if "dt" in own else "frame",
        length_unit="" if request.dx is not None else own.get("length_unit", "") if "dx" in own else "pixel",
        notes=tuple(notes),
        core_only=wavelength / 8 if view is phases else None,
        blur=BLUR if view is phases else 0.0,
        maps_from=functools.partial(_maps, phases.survey, scale, moments[-1]),
    )


def _best_angle(phases: View, core: Core, trackers: Sequence[type[Tracker]]) -> tuple[View, Core, str, Array, Array]:
    for view, its_core in _views(phases, core, trackers[0]):
        moments, angles = tracked_angles(view, its_core, trackers)
        if good := [at for at, angle in enumerate(angles) if _agrees(phases.survey, core, moments, angle)]:
            steadiest = min(good, key=lambda at: np.diff(angles[at]).var())
            return view, its_core, trackers[steadiest].name, moments, angles[steadiest]
    return phases, core, "period-map", *rhythm_angle(phases, core)


def _views(phases: View, core: Core, tracker: type[Tracker]) -> Iterator[tuple[View, Core]]:
    """Two variables show the tip itself, if it can be followed for as long as the core."""
    if core.scar:
        return
    has_two = phases.rhythm.movie.length("v") > 1 and phases.rhythm.period >= FEWEST_FRAMES_FOR_TWO
    for view in phases.of_two_variables() if has_two else ():
        if same := next((tip for tip in find_cores(view, tracker) if _is_same(core, tip, phases.survey)), None):
            yield view, same
    yield phases, core


def _is_same(core: Core, tip: Core, found: Survey) -> bool:
    apart = np.median(np.abs(tip.path.at(core.path.time) - core.path.place))
    shared = min(tip.path.time[-1], core.path.time[-1]) - max(tip.path.time[0], core.path.time[0])
    return bool(shared > 0.8 * core.path.duration and tip.direction == core.direction and apart < found.wavelength / 2)


def _agrees(found: Survey, core: Core, moments: Array, angle: Array) -> bool:
    """A tip that travels changes the rhythm at a fixed point, by up to a turn for each wavelength."""
    inner = found.moments[(found.moments >= moments[0]) & (found.moments <= moments[-1])]
    if len(inner) < 2:
        return False
    periods, start, stop = found.periods(inner[0], inner[-1])
    around = periods[surroundings(found, core) & np.isfinite(periods)]
    expected = (stop - start) / np.median(around) if len(around) else math.nan
    turns = np.diff(np.interp([start, stop], moments, angle))[0] / (2 * math.pi)
    travelled = abs(np.diff(core.path.at(np.array([start, stop])))[0]) / found.wavelength
    return bool(abs(turns - expected) <= min(_TOLERANCE * expected, 0.4) + 0.1 + travelled)


def _maps(found: Survey, scale: _Scale, last_moment: float, start: float) -> Maps:
    period, _, stop = found.periods(start / scale.dt, last_moment)
    phase = found.turned[np.abs(found.moments - stop).argmin()] % (2 * np.pi)
    x, y = scale.place(np.arange(period.shape[1])).real, scale.place(1j * np.arange(period.shape[0])).imag
    return Maps(np.where(found.tissue, phase, np.nan), period * scale.dt, x, y)
