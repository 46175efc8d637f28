"""From a movie's file to one spiral's track."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ...analysis.linking import choose_path
from ...interfaces.estimator import Tracks
from ...interfaces.tracker import Tracker
from ...runtime.arrays import Array
from ...runtime.errors import InputError, NoSpiralError
from ...runtime.progress import Progress
from ..recording import Maps, Recording, Request, notes_on_choice
from .cores import FEWEST_FRAMES_FOR_TWO, Core, View, arms, find_cores, rhythm_angle, surroundings, tracked_angles
from .movie import Movie, read_mask, readings
from .readers import Ruler, open_array
from .rhythm import BLUR, WINDOW, Rhythm, find_rhythms, no_spiral
from .survey import Survey, survey

_TOLERANCE = 0.02
_LASTING = 0.3  # of the movie, for a spiral to confirm a guess at the axes or the rhythm


@dataclass(frozen=True, kw_only=True)
class MovieRequest(Request):
    trackers: Sequence[type[Tracker]]
    """Of those that agree with the local period, the one with the least jitter counts."""

    mask: Path | Array | None = None
    axes: str | None = None
    array: str | None = None


class _Spiral(NamedTuple):
    phases: View
    core: Core

    rivals: int
    """The lasting tracks, itself among them."""

    arms: int


@dataclass(frozen=True)
class _Scale:
    """From frames and working pixels to the user's units."""

    clock: Ruler
    ruler: Ruler

    @classmethod
    def of(cls, movie: Movie, request: Request) -> Self:
        clock = Ruler(0, request.dt, "") if request.dt else movie.array.clock or Ruler(0, 1, "frame")
        origin, dx, unit = Ruler(0, request.dx, "") if request.dx else movie.array.ruler or Ruler(0, 1, "pixel")
        return cls(clock, Ruler(origin + dx * (movie.binning - 1) * (0.5 + 0.5j), dx * movie.binning, unit))

    def time(self, frames: Array | float) -> Array:
        return np.asarray(self.clock.origin.real + self.clock.step * frames)

    def frame(self, time: float) -> float:
        return (time - self.clock.origin.real) / self.clock.step

    def place(self, pixels: Array | complex) -> Array:
        return np.asarray(self.ruler.origin + self.ruler.step * pixels)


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
            if len(movies) == 1 or (movie is movies[0] and movie.length("x") == movie.length("y")):
                return recording
            doubt = f"axes of {path}, {array.shape}, could be read two ways."
            if np.ptp(recording.tracks.time) > _LASTING * movie.length("t") * _Scale.of(movie, request).clock.step:
                note = f"The {doubt} As {movie.axes} they show a spiral; --axes sets them."
                return replace(recording, notes=(note, *recording.notes))
            errors.append(InputError(f"the {doubt} Name them, as in --axes {movie.axes}."))
        raise errors[0]


def _recording(movie: Movie, request: MovieRequest, progress: Progress) -> Recording:
    scale, frames = _Scale.of(movie, request), movie.length("t")
    first = 0 if request.skip is None else math.ceil(np.clip(scale.frame(request.skip), 0, frames) - 1e-9)
    if first == frames:
        raise InputError(f"--skip {request.skip:g} is past the end of {movie.path}, at {scale.time(frames - 1):g}.")
    allowed = np.ones(movie.shape, bool) if request.mask is None else read_mask(request.mask, movie)
    progress("Finding the rhythm", 0, 0)
    rhythms = find_rhythms(movie, range(first, frames), allowed, request.period and request.period / scale.clock.step)
    progress("Following the spiral", 0, 0)
    phases, core, _, _ = spiral = _find_spiral(rhythms, request, scale)
    view, core, method, moments, angle = _best_angle(phases, core, request.trackers)
    place = scale.place(core.path.at(moments))
    return Recording(
        tracks=Tracks(scale.time(moments), angle[None] - angle[0], place.real[None], place.imag[None]),
        direction=core.direction,
        resolution=0.3 * scale.ruler.step,
        method=method,
        time_unit=scale.clock.unit,
        length_unit=scale.ruler.unit,
        notes=(*movie.array.notes, *_notes(spiral, method, request, scale)),
        core_only=phases.survey.wavelength * scale.ruler.step / 8 if view is phases else None,
        blur=BLUR if view is phases else 0.0,
        maps_from=functools.partial(_maps, phases.survey, scale, moments[-1]),
    )


def _find_spiral(rhythms: list[Rhythm], request: MovieRequest, scale: _Scale) -> _Spiral:
    """The strongest rhythm may be that of pacing, of alternans or of a harmonic. The spiral's winds once and lasts."""
    near = None if request.near is None else (request.near - scale.ruler.origin) / scale.ruler.step
    found, errors = [], []
    for rhythm in rhythms:
        try:
            phases = View(rhythm, survey(rhythm))
        except NoSpiralError as error:
            errors.append(error)
            continue
        if not (cores := find_cores(phases, request.trackers[0])):
            period = rhythm.period * scale.clock.step
            errors.append(
                no_spiral(rhythm.movie, f"waves pass about every {period:.3g}, but turn about no tip or scar")
            )
            continue
        index, count = choose_path([core.path for core in cores], near)
        spiral = _Spiral(phases, cores[index], count, arms(phases.survey, cores[index]))
        lasting = spiral.core.path.duration / (len(rhythm.span) - WINDOW * rhythm.period)
        if spiral.arms == 1 and lasting > _LASTING:
            return spiral
        if rhythm is rhythms[0]:
            found.append(spiral)
    if not found:
        raise errors[0]
    return found[0]


def _notes(spiral: _Spiral, method: str, request: Request, scale: _Scale) -> Iterator[str]:
    rhythm = spiral.phases.rhythm
    if spiral.arms > 1:
        yield (
            f"The phase winds {spiral.arms} times about the core: the spiral has that many arms, or a beat that many "
            f"humps. ω is that of the waves at a fixed point, and {spiral.arms} times that of the whole pattern."
        )
    if empty := rhythm.movie.length("t") - rhythm.span.stop:
        yield f"The last {empty} frames hold no number and were left out."
    if scale.clock.unit == "frame":
        yield "With no --dt, the unit of time is a frame."
    yield from notes_on_choice(spiral.rivals, complex(scale.place(spiral.core.path.median_position)), request.near)
    if method == "period-map":
        why = (
            "The wave circles a scar and has no tip" if spiral.core.scar else "No tracker agreed with the local period"
        )
        yield f"{why}, so the speed is that of the waves around it."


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
    apart = np.median(np.abs(tip.path.at(core.path.time) - core.path.position))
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
    period, _, stop = found.periods(scale.frame(start), last_moment)
    phase = found.turned[np.abs(found.moments - stop).argmin()] % (2 * np.pi)
    x, y = scale.place(np.arange(period.shape[1])).real, scale.place(1j * np.arange(period.shape[0])).imag
    return Maps(np.where(found.tissue, phase, np.nan), period * scale.clock.step, x, y)
