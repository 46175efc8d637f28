"""Look for a spiral in each channel, light and stretch of a movie, first as filmed and then blurred against noise."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rdnoise import Array, InputError, NoSpiralError, Tracker, TrackOptions
from rdnoise.reading import COLOURS

from ..refused_movie import RefusedMovie
from .mask import read_mask
from .movie import Movie
from .rhythm import Rhythm, no_spiral, too_short
from .signal import Signal, signals_of
from .spectrum import Peak, Spectrum, clearest_first, spectrum_of
from .spirals import FilmedSpiral, Search
from .survey import Survey, survey
from .units import Units
from .waves import measure_waves

_MAX_CHANNELS = 8
_MIN_FRAMES = 16
_BLURS = (0.0, 1.5, 3.0)  # in a grainy movie, only many pixels together show a wave


def find_spiral(movie: Movie, options: TrackOptions, tracker: type[Tracker]) -> FilmedSpiral:
    """Return the first spiral that leaves no doubt, or else the best spiral that was found."""
    units = Units.of(movie, options)
    near = None if options.near_point is None else units.pixel(options.near_point)
    rough_period = None if options.period is None else options.period / units.clock.step
    allowed = np.ones(movie.shape, bool) if options.mask is None else read_mask(options.mask, movie)
    channels, colours = _channels_and_colours(movie, options.channel)
    surveyed = survey(movie, _frames_to_measure(movie, units, options), channels, allowed)

    signals = list(_signals(surveyed, colours))
    doubtful = []
    errors = []
    for signal, spectrum in signals:
        found = []
        for blur in _BLURS:
            try:
                spiral = Search(signal, spectrum, tracker, near, blur).best(_peaks(signal, spectrum, rough_period))
            except InputError as error:
                errors.append(" ".join([str(error), *movie.array.notes, *signal.notes]))
                continue
            if spiral.is_clear:
                return spiral
            if spiral.is_reliable or not blur:  # a blur can make a passing tip out of noise
                found.append(spiral)
        if reliable := [spiral for spiral in found if spiral.is_reliable]:
            return min(reliable, key=lambda spiral: spiral.track_count)
        doubtful += found
    if doubtful:
        return doubtful[0]
    message = errors[0] if errors else str(no_spiral(movie, "too few of its frames and pixels hold a picture"))
    raise NoSpiralError(message, replace(_refused_movie(surveyed, signals), is_picture=movie.array.is_picture))


def _frames_to_measure(movie: Movie, units: Units, options: TrackOptions) -> Array:
    ticks = movie.ticks
    numbers = np.flatnonzero(ticks >= (-math.inf if options.skip is None else units.frame(options.skip) - 1e-9))
    if not len(numbers):
        end = units.time(np.nanmax(ticks))
        raise InputError(f"--skip {options.skip:g} is past the end of {movie.path}, at {end:g}. Skip less.")
    return numbers


def _channels_and_colours(movie: Movie, channel: int | str | None) -> tuple[range, range]:
    """Return the channels and the colours in which the wave may be."""
    channels, colours = range(min(movie.channels, _MAX_CHANNELS)), range(movie.colours)
    if channel is None:
        return channels, colours
    number = COLOURS.index(str(channel)) if channel in COLOURS else int(channel)
    is_colour = channel in COLOURS or movie.channels == 1
    if is_colour and number < movie.colours > 1:
        return channels, range(number, number + 1)
    if channel not in COLOURS and number < movie.channels:
        return range(number, number + 1), colours
    count = movie.colours if movie.channels == 1 else movie.channels
    known = [*map(str, range(count)), *(COLOURS if movie.colours > 1 else ())]
    raise InputError(f"{movie.path} has no channel {channel}. Leave out --channel, or give one of {', '.join(known)}.")


def _signals(surveyed: Survey, colours: range) -> Iterator[tuple[Signal, Spectrum]]:
    """Yield the signals and their spectra, the clearest channel and light first, and the longest stretch first."""
    lights = [light for channel in surveyed.channels for light in signals_of(surveyed, channel, colours) if light]
    spectra = [_spectrum(stretches[0]) for stretches in lights]
    for index in clearest_first(spectra) if lights else ():
        longest, *others = lights[index]
        yield longest, spectra[index]
        yield from ((signal, _spectrum(signal)) for signal in others if len(signal.span) >= _MIN_FRAMES)


def _spectrum(signal: Signal) -> Spectrum:
    if len(signal.span) < _MIN_FRAMES:
        return spectrum_of(np.zeros((_MIN_FRAMES, 1, 1), np.float32))
    return spectrum_of(signal.even_samples())


def _peaks(signal: Signal, spectrum: Spectrum, rough_period: float | None) -> list[Peak]:
    if len(signal.span) < _MIN_FRAMES:
        raise too_short(signal.movie, f"{len(signal.span)} frames")
    peaks = spectrum.peaks(rough_period)
    if not peaks:
        raise no_spiral(signal.movie, "no wave in it repeats" + (" near that --period" if rough_period else ""))
    return peaks


def _refused_movie(surveyed: Survey, signals: list[tuple[Signal, Spectrum]]) -> RefusedMovie:
    """Return what was seen in the likeliest signal of a movie that is refused."""
    tissue = np.zeros(surveyed.movie.shape, bool)
    if not signals:
        return RefusedMovie(surveyed.picture[0].mean(axis=0), surveyed.valid[0], tissue, np.empty(0), np.empty(0), ())
    signal, spectrum = signals[0]
    periods = tuple(peak.period for peak in spectrum.peaks(None))
    if periods:
        with contextlib.suppress(InputError):  # which the refusal already explains
            tissue = measure_waves(Rhythm.of(signal, spectrum, periods[0])).tissue
    frame = surveyed.picture[surveyed.channels.index(signal.channel)].mean(axis=0)
    return RefusedMovie(frame, signal.valid, tissue, spectrum.cycles / spectrum.frames, spectrum.power, periods)
