"""Turns a movie's file into the track of one spiral."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ...analysis.linking import choose_path
from ...interfaces import registry
from ...interfaces.estimator import Tracks
from ...interfaces.loose import class_of
from ...interfaces.tracker import Tracker
from ...runtime.arrays import Array
from ...runtime.errors import InputError, NoSpiralError
from ...runtime.progress import Progress
from ..options import TrackOptions
from ..recording import Maps, Recording, notes_on_choice
from .angles import PERIOD_MAP, follow_rotation
from .axes import possible_movies
from .cores import Core, count_arms, find_cores
from .mask import read_mask
from .movie import Movie
from .readers import Spacing, open_array
from .rhythm import BLUR_TURNS, WINDOW_TURNS, Rhythm, find_rhythms, no_spiral
from .view import View
from .waves import Waves, measure_waves

_MIN_LASTING_SHARE = 0.3  # of the movie, for a spiral to confirm a guess at the axes or the rhythm


class _Spiral(NamedTuple):
    phase_view: View
    core: Core

    track_count: int
    """The number of lasting tracks in the movie, this spiral's among them."""

    arms: int


@dataclass(frozen=True)
class _Units:
    """Converts between frames and binned pixels, and the user's units of time and length."""

    frames: Spacing
    pixels: Spacing

    @classmethod
    def of(cls, movie: Movie, options: TrackOptions) -> Self:
        """Return the units that --dt and --dx give, or else the file's own, or else frames and pixels."""
        frames = movie.array.frame_spacing or Spacing(0, 1, "frame")
        if options.dt:
            frames = Spacing(0, options.dt, "")
        pixels = movie.array.pixel_spacing or Spacing(0, 1, "pixel")
        if options.dx:
            pixels = Spacing(0, options.dx, "")
        first_bin_centre = pixels.origin + pixels.step * (movie.binning - 1) * (0.5 + 0.5j)
        return cls(frames, Spacing(first_bin_centre, pixels.step * movie.binning, pixels.unit))

    def time(self, frames: Array | float) -> Array:
        return np.asarray(self.frames.origin.real + self.frames.step * frames)

    def frame(self, time: float) -> float:
        return (time - self.frames.origin.real) / self.frames.step

    def position(self, pixels: Array | complex) -> Array:
        return np.asarray(self.pixels.origin + self.pixels.step * pixels)

    def pixel(self, position: complex) -> complex:
        return (position - self.pixels.origin) / self.pixels.step


def read_movie(path: Path, options: TrackOptions, progress: Progress) -> Recording:
    """Return the track of one spiral in a movie's file, trying in turn each way to read its axes."""
    with open_array(path, options.array, range(3, 6)) as array:
        movies = possible_movies(path, array, options.axes)
        errors = []
        for movie in movies:
            try:
                recording = _track(movie, options, progress)
            except InputError as error:
                errors.append(error)
                continue
            has_square_frames = movie.length("x") == movie.length("y")
            if len(movies) == 1 or (movie is movies[0] and has_square_frames):
                return recording
            # Only the right axes can show a tip that lasts: with the wrong ones, tips are points where its path is cut.
            doubt = f"axes of {path}, {array.shape}, could be read two ways."
            frame_time = _Units.of(movie, options).frames.step
            if np.ptp(recording.tracks.time) > _MIN_LASTING_SHARE * movie.length("t") * frame_time:
                note = f"The {doubt} As {movie.axes} they show a spiral; --axes sets them."
                return replace(recording, notes=(note, *recording.notes))
            errors.append(InputError(f"the {doubt} Name them, as in --axes {movie.axes}."))
        raise errors[0]


def _trackers(options: TrackOptions) -> list[type[Tracker]]:
    """The trackers to try. Of those that agree with the local period, the one with the least jitter counts."""
    if options.tracker == registry.AUTO:
        return list(registry.plugins().usable("tracker"))
    return [class_of("tracker", options.tracker)]


def _track(movie: Movie, options: TrackOptions, progress: Progress) -> Recording:
    units = _Units.of(movie, options)
    span = _frames_to_measure(movie, options.skip, units)
    allowed = np.ones(movie.shape, bool) if options.mask is None else read_mask(options.mask, movie)
    progress("Finding the rhythm", 0, 0)
    rough_period = None if options.period is None else options.period / units.frames.step
    rhythms = find_rhythms(movie, span, allowed, rough_period)

    progress("Following the spiral", 0, 0)
    spiral = _find_spiral(rhythms, options, units)
    waves = spiral.phase_view.waves
    view, core, method, times, angle = follow_rotation(spiral.phase_view, spiral.core, _trackers(options))
    position = units.position(core.path.at(times))
    return Recording(
        tracks=Tracks(units.time(times), angle[None] - angle[0], position.real[None], position.imag[None]),
        direction=core.direction,
        resolution=0.3 * units.pixels.step,
        method=method,
        time_unit=units.frames.unit,
        length_unit=units.pixels.unit,
        notes=(*movie.array.notes, *_notes(spiral, method, options, units)),
        core_only=waves.wavelength * units.pixels.step / 8 if view.shows_phase else None,
        blur=BLUR_TURNS if view.shows_phase else 0.0,
        maps_from=functools.partial(_maps, waves, units, times[-1]),
    )


def _frames_to_measure(movie: Movie, skip: float | None, units: _Units) -> range:
    count = movie.length("t")
    if skip is None:
        return range(count)
    first = math.ceil(np.clip(units.frame(skip), 0, count) - 1e-9)
    if first == count:
        raise InputError(f"--skip {skip:g} is past the end of {movie.path}, at {units.time(count - 1):g}.")
    return range(first, count)


def _find_spiral(rhythms: list[Rhythm], options: TrackOptions, units: _Units) -> _Spiral:
    """Return the first rhythm's spiral that lasts and has one arm, or else whatever the likeliest rhythm shows.

    The likeliest rhythm may be that of pacing, of alternans or of a harmonic.
    """
    likeliest = None
    errors = []
    for rhythm in rhythms:
        try:
            spiral = _spiral_in(rhythm, options, units)
        except NoSpiralError as error:
            errors.append(error)
            continue
        lasting_share = spiral.core.path.duration / (len(rhythm.span) - WINDOW_TURNS * rhythm.period)
        if spiral.arms == 1 and lasting_share > _MIN_LASTING_SHARE:
            return spiral
        if rhythm is rhythms[0]:
            likeliest = spiral
    if likeliest is None:
        raise errors[0]
    return likeliest


def _spiral_in(rhythm: Rhythm, options: TrackOptions, units: _Units) -> _Spiral:
    view = View(rhythm, measure_waves(rhythm))
    cores = find_cores(view, _trackers(options)[0])
    if not cores:
        period = rhythm.period * units.frames.step
        raise no_spiral(rhythm.movie, f"waves pass about every {period:.3g}, but turn about no tip or scar")
    near = None if options.near_point is None else units.pixel(options.near_point)
    chosen, count = choose_path([core.path for core in cores], near)
    return _Spiral(view, cores[chosen], count, count_arms(view.waves, cores[chosen]))


def _notes(spiral: _Spiral, method: str, options: TrackOptions, units: _Units) -> Iterator[str]:
    rhythm = spiral.phase_view.rhythm
    if spiral.arms > 1:
        yield (
            f"The phase winds {spiral.arms} times about the core: the spiral has that many arms, or a beat that many "
            f"humps. ω is that of the waves at a fixed point, and {spiral.arms} times that of the whole pattern."
        )
    empty_frames = rhythm.movie.length("t") - rhythm.span.stop
    if empty_frames:
        yield f"The last {empty_frames} frames hold no number and were left out."
    if units.frames.unit == "frame":
        yield "With no --dt, the unit of time is a frame."
    position = complex(units.position(spiral.core.path.median_position))
    yield from notes_on_choice(spiral.track_count, position, options.near_point)
    if spiral.core.scar_radius:
        yield "The wave circles a scar and has no tip, so the speed is that of the waves around it."
    elif method == PERIOD_MAP:
        yield "No tracker agreed with the local period, so the speed is that of the waves around it."


def _maps(waves: Waves, units: _Units, last_frame: float, start: float) -> Maps:
    """Return the local period from the user's time `start` to `last_frame`, and the phase at the end of that span."""
    periods, _, stop = waves.local_periods(units.frame(start), last_frame)
    phase = waves.phases[waves.nearest_map(stop)] % (2 * np.pi)
    rows, columns = periods.shape
    x = units.position(np.arange(columns)).real
    y = units.position(1j * np.arange(rows)).imag
    return Maps(np.where(waves.tissue, phase, np.nan), periods * units.frames.step, x, y)
