"""Turn a movie's file into the track of one spiral."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from rdnoise import InputError, NoSpiralError, Progress, Reader, Request, Tracker, TrackOptions, Tracks, plugins
from rdnoise.reading import COLOURS, array_in

from ..recording import Maps, Recording, notes_on_choice
from .angles import PERIOD_MAP, Rotation, follow_rotation
from .axes import possible_movies
from .cores import Core
from .movie import Movie
from .rhythm import BLUR_TURNS, WINDOW_TURNS
from .search import find_spiral
from .spirals import MIN_LASTING_SHARE, FilmedSpiral
from .units import Units
from .waves import Waves

_DIMENSIONS = range(3, 6)  # the numbers of axes that a movie may have
_FADING_TURNS = 1.25  # for so long, the window that gives the phase reaches past a spiral's birth or death


def read_movie(file: Reader, options: TrackOptions, progress: Progress) -> Recording:
    """Return the track of one spiral in a movie's file, trying in turn each way to read its axes."""
    array = array_in(file, Request(file.path, options.array, _DIMENSIONS))
    movies = possible_movies(file.path, array, options.axes)
    errors: list[InputError] = []
    for movie in movies:
        try:
            recording = _track(movie, options, progress)
        except InputError as error:
            errors.append(error)
            continue
        has_square_frames = movie.length("x") == movie.length("y")
        if len(movies) == 1 or (movie is movies[0] and has_square_frames):
            return recording
        # Only the right axes can show a tip that lasts: with wrong axes, each frame cuts the tip's path at a point.
        doubt = f"axes of {file.path}, {array.shape}, could be read two ways."
        frame_time = Units.of(movie, options).clock.step
        if np.ptp(recording.tracks.time) > MIN_LASTING_SHARE * movie.length("t") * frame_time:
            note = f"The {doubt} As {movie.axes} they show a spiral; --axes sets them."
            return replace(recording, notes=(note, *recording.notes))
        errors.append(NoSpiralError(f"the {doubt} Name them, as in --axes {movie.axes}."))
    raise errors[0]


def _track(movie: Movie, options: TrackOptions, progress: Progress) -> Recording:
    is_auto = options.tracker == "auto"
    trackers = list(plugins().usable("tracker")) if is_auto else [cast("type[Tracker]", options.tracker)]
    progress("Finding the rhythm", 0, 0)
    spiral = find_spiral(movie, options, trackers[0])
    units = Units.of(movie, options)

    progress("Following the spiral", 0, 0)
    # A tracker sees only the core, where a faint wave is faintest. About a still core, the waves do better.
    by_the_waves = spiral.is_faint and spiral.core.path.wandering < spiral.waves.wavelength / 4 and is_auto
    rotation = follow_rotation(spiral.view, _without_fading_ends(spiral), [] if by_the_waves else trackers)
    view, core, method, times, angle = rotation
    position = units.position(core.path.at(times))
    notes = *_notes_on_signal(rotation, options), *_notes_on_spiral(spiral, method, options, units)
    return Recording(
        tracks=Tracks(units.time(times), angle[None] - angle[0], position.real[None], position.imag[None]),
        direction=-core.direction if movie.array.is_picture else core.direction,
        resolution=(max(0.3, spiral.waves.wavelength / 12) if spiral.is_faint else 0.3) * units.pixel_width,
        method=method,
        time_unit=units.clock.unit,
        length_unit=units.scale.unit,
        notes=(*movie.array.notes, *notes),
        notes_on_units=units.notes,
        core_only=spiral.waves.wavelength * units.pixel_width / 8 if view.shows_phase else None,
        wavelength=spiral.waves.spacing * units.pixel_width,
        is_picture=movie.array.is_picture,
        blur=BLUR_TURNS if view.shows_phase else 0.0,
        maps_from=functools.partial(_maps, spiral.waves, units, times[-1]),
    )


def _begins_and_ends_within(spiral: FilmedSpiral) -> tuple[bool, bool]:
    """Return whether a spiral is first seen after the movie's phase begins, and last seen before it ends."""
    span, time = spiral.view.rhythm.span, spiral.core.path.time
    margin = (WINDOW_TURNS + 1) / 2 * spiral.period
    return time[0] > span[0] + margin, time[-1] < span[-1] - margin


def _without_fading_ends(spiral: FilmedSpiral) -> Core:
    path = spiral.core.path
    begins, ends = _begins_and_ends_within(spiral)
    cut = np.clip((path.duration - 2 * spiral.period) / 2, 0, _FADING_TURNS * spiral.period)
    return replace(spiral.core, path=path.between(path.time[0] + cut * begins, path.time[-1] - cut * ends))


def _notes_on_signal(rotation: Rotation, options: TrackOptions) -> Iterator[str]:
    rhythm = rotation.view.rhythm
    signal, movie = rhythm.signal, rhythm.movie
    yield from signal.notes
    if len(rhythm.span) < len(signal.span):
        first, last = signal.numbers[np.searchsorted(signal.ticks, [rhythm.span[0], rhythm.span[-1]])]
        yield f"The movie has a gap of most of a turn or more, so only frames {first} to {last} are used."
    if options.channel is None and movie.channels > 1 and rotation.view.shows_phase:
        yield f"Of channels 0 to {movie.channels - 1}, number {signal.channel} is measured. --channel picks another."
    if np.ptp(rhythm.mixture):
        terms = " ".join(f"{weight:+.2f} × {name}" for weight, name in zip(rhythm.mixture, COLOURS, strict=True))
        yield f"The wave shows best in the mixture {terms}, which is measured. --channel picks one colour."
    if rhythm.blur:
        yield f"The movie is grainy, so the phase is averaged over about {3 * rhythm.blur * movie.binning:.0f} pixels."


def _notes_on_spiral(spiral: FilmedSpiral, method: str, options: TrackOptions, units: Units) -> Iterator[str]:
    if spiral.arms > 1:
        yield (
            f"The phase winds {spiral.arms} times about the core: the spiral has that many arms, or a beat that many "
            f"humps. ω is that of the waves at a fixed point, and {spiral.arms} times that of the whole pattern."
        )
    first, last = units.time(spiral.core.path.time[[0, -1]])
    begins, ends = _begins_and_ends_within(spiral)
    if begins:
        yield f"The spiral is first seen at about t = {first:.4g}, and what comes before is left out."
    if ends:
        yield f"The spiral ends or is lost at about t = {last:.4g}, and the rest of the movie is left out."
    yield from notes_on_choice(spiral.track_count, units.near(spiral.place), options.near_point)
    for other in spiral.others:
        place = units.near(other.place)
        period = other.period * units.clock.step
        yield f"Another spiral has a period near {period:.3g}. --near {place.real:.4g},{place.imag:.4g} measures it."
    if spiral.core.scar_radius:
        yield "The wave circles a scar and has no tip, so the speed is that of the waves around it."
    elif method == PERIOD_MAP and spiral.is_faint:
        yield "The rhythm is faint at the core, so the speed is that of the waves around it."
    elif method == PERIOD_MAP:
        yield "No tracker agreed with the local period, so the speed is that of the waves around it."


def _maps(waves: Waves, units: Units, last_frame: float, start: float) -> Maps:
    """Return the local period from the user's time `start` to `last_frame`, and the phase at the end of that span."""
    periods, _, stop = waves.local_periods(units.frame(start), last_frame)
    phase = waves.phases[waves.nearest_map(stop)] % (2 * np.pi)
    rows, columns = periods.shape
    x = units.position(np.arange(columns)).real
    y = units.position(1j * np.arange(rows)).imag
    up = np.argsort(y)
    return Maps(np.where(waves.tissue, phase, np.nan)[up], periods[up] * units.clock.step, x, y[up])
