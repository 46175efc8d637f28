"""Finds the rhythm in a movie of one variable: its period, and its phase at each pixel.

All of it is linear in the signal and blind to a slow baseline, so neither the sign nor bleaching matters.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...runtime.arrays import Array, Mask
from ...runtime.errors import InputError, NoSpiralError
from ..recording import MIN_FRAMES_PER_TURN, check_frame_rate, matches_period_hint
from .movie import Movie

SAMPLES_PER_TURN = 16
"""How often in each turn the phase is computed."""

WINDOW_TURNS = 2
"""The length of the Hann window that gives the phase. At this length it passes nothing at 0 or at the harmonics."""

BLUR_TURNS = 0.41
"""The mean distance between two moments in the window that gives the phase."""

_MIN_TURNS = WINDOW_TURNS + 1.2
_MIN_FRAMES = 16
_MAX_FRAMES_PER_TURN = 48
_MAX_RHYTHMS = 4
_SPECTRUM_VALUES = 2**22  # frames times pixels, for choosing how many pixels enter the spectrum


@dataclass(frozen=True)
class Rhythm:
    """A movie's frames in `span`, which repeat after about `period` frames."""

    movie: Movie
    span: range
    period: float

    valid: Mask
    """The pixels that are not masked and always hold a number."""

    def complex_amplitudes(self) -> Iterator[tuple[float, Array]]:
        """Yield at even steps the time in frames and each pixel's complex amplitude, whose angle grows with time."""
        # Frames are averaged in groups, and until the yield all times count groups.
        group_size = math.ceil(self.period / _MAX_FRAMES_PER_TURN)
        period = self.period / group_size
        half_window = WINDOW_TURNS * period / 2
        ring_size = math.ceil(WINDOW_TURNS * period) + 1
        ring = np.zeros((ring_size, math.prod(self.movie.shape)), np.float32)
        centre = half_window
        baseline = None
        for number, (frame,) in enumerate(self.movie.frames(self.span, group_size=group_size)):
            if baseline is None:
                baseline = np.nan_to_num(frame)
            ring[number % ring_size] = np.nan_to_num(frame - baseline).ravel()  # a bright baseline would cost digits
            while centre + half_window <= number + 1e-9:
                numbers_in_ring = number - (number - np.arange(ring_size)) % ring_size
                real, imaginary = _filter_weights(numbers_in_ring - centre, period) @ ring
                time = self.span.start + group_size * centre + (group_size - 1) / 2
                yield time, (real + 1j * imaginary).reshape(self.movie.shape)
                centre += period / SAMPLES_PER_TURN


def _filter_weights(lag: Array, period: float) -> Array:
    """Return the real and imaginary weights of the frames at each `lag` from the window's centre.

    They are a complex wave under the window, less its share in a constant and a ramp.
    """
    width = WINDOW_TURNS * period
    window = np.where(np.abs(lag) < width / 2, np.cos(np.pi * lag / width) ** 2, 0)
    wave = np.exp(-2j * np.pi * lag / period)
    line = np.array([np.ones(len(lag)), lag])
    wave -= np.linalg.solve(line * window @ line.T, line * window @ wave) @ line
    weights = wave * window / window.sum()
    return np.array([weights.real, weights.imag], np.float32)


def find_rhythms(movie: Movie, span: range, allowed: Mask, rough_period: float | None) -> list[Rhythm]:
    """Return the rhythms that the `allowed` pixels share, the likeliest first.

    Empty last frames are left out. A `rough_period` is in frames.
    """
    series, valid = _sample_pixels(movie, span, allowed)
    frames = len(series)
    likeliest, *others = _candidate_periods(movie, series, rough_period)
    check_frame_rate(str(movie.path), likeliest)
    if frames < _MIN_TURNS * likeliest:
        raise _too_short(movie, f"about {frames / likeliest:.1f}")
    others = [period for period in others if MIN_FRAMES_PER_TURN <= period <= frames / _MIN_TURNS]
    return [Rhythm(movie, span[:frames], period, valid) for period in (likeliest, *others)]


def _sample_pixels(movie: Movie, span: range, allowed: Mask) -> tuple[Array, Mask]:
    """Return the smoothed signal [frame, pixel] at random pixels, and the allowed pixels that always hold a number.

    The signal ends with the last frame that is not empty.
    """
    count = np.clip(_SPECTRUM_VALUES // len(span), 32, 1024)
    pixels = np.random.default_rng(0).permutation(np.flatnonzero(allowed))[:count]
    series = np.empty((len(span), len(pixels)), np.float32)
    valid = allowed.copy()
    filled = 0
    for number, (frame,) in enumerate(movie.frames(span)):
        finite = np.isfinite(frame)
        if not finite.any():
            continue
        if filled < number:
            raise InputError(f"frame {span[filled]} of {movie.path} holds no number. Fill it in, or --skip past it.")
        valid &= finite
        series[number] = ndimage.uniform_filter(np.nan_to_num(frame), 3).flat[pixels]
        filled += 1
    return series[:filled, valid.flat[pixels]], valid


def _candidate_periods(movie: Movie, series: Array, rough_period: float | None) -> list[float]:
    """Return the periods in frames of the strongest peaks in the spectrum, the likeliest first."""
    cycles, strength = _spectral_peaks(movie, series)
    if rough_period is not None:
        strength = np.where(matches_period_hint(cycles * rough_period / len(series)), strength, 0)
    if not strength.any():
        where = " near that --period" if rough_period else ""
        raise no_spiral(movie, f"no wave in it repeats{where}")
    peaks = [int(peak) for peak in np.argsort(-strength)[:_MAX_RHYTHMS] if strength[peak] > 0.02 * strength.max()]
    # A narrow pulse has harmonics as strong as itself, so the strongest peak may be a harmonic of another.
    fundamentals = [
        peak
        for peak in peaks
        if _is_harmonic(cycles[peaks[0]], of=cycles[peak])
        and cycles[peak] > 2
        and strength[peak] > 0.4 * strength.max()
    ]
    if fundamentals:
        lowest = min(fundamentals)
        peaks.remove(lowest)
        peaks.insert(0, lowest)
    return [float(len(series) / cycles[peak]) for peak in peaks]


def _is_harmonic(cycles: float, of: float) -> bool:
    """Return whether one count of cycles is about two, three or four times another."""
    multiple = round(cycles / of)
    return 1 < multiple < 5 and abs(of - cycles / multiple) <= 0.5 + 0.02 * cycles / multiple


def _spectral_peaks(movie: Movie, series: Array) -> tuple[Array, Array]:
    """Return frequencies as cycles in the whole movie, and the power by which a peak at each stands out, or 0."""
    frames = len(series)
    if frames < _MIN_FRAMES:
        raise _too_short(movie, f"{frames} frames")
    series = _standardise(movie, series)
    padding = 4 if frames < 2**14 else 1
    window = np.hanning(frames)
    power = np.zeros(padding * frames // 2 + 1)
    for pixel in series.T:
        power += np.abs(np.fft.rfft(pixel * window, padding * frames)) ** 2
    cycles = np.arange(len(power)) / padding
    local_floor = ndimage.percentile_filter(power, 25, size=padding * 24 + 1, mode="mirror")
    floor = np.minimum(local_floor, _octave_floor(cycles, power))
    is_peak = (power == ndimage.maximum_filter1d(power, 2 * padding + 1)) & (power > 3 * floor) & (cycles >= 1)
    has_signal = power.max() > 1e-6 * frames * series.shape[1]
    return cycles, np.where(is_peak & has_signal, power - floor, 0)


def _standardise(movie: Movie, series: Array) -> Array:
    """Return the pixels of `series` that vary, each less a cubic trend and scaled to 1, less what all share."""
    trends = np.linalg.qr(np.vander(np.linspace(-1, 1, len(series)), 4))[0].astype(np.float32)
    series = series[:, np.ptp(series, axis=0) > 0]
    series = series - series[0]
    scale = np.abs(series).max(axis=0)
    series -= trends @ (trends.T @ series)
    series = series[:, series.std(axis=0) > 1e-4 * scale]
    if not series.size:
        raise no_spiral(movie, "nothing in its first variable, or in the mean of its colours, repeats")
    series /= series.std(axis=0)
    series -= series.mean(axis=1, keepdims=True)  # the lamp's flicker is the same everywhere, and a spiral is not
    return np.asarray(series)


def _octave_floor(cycles: Array, power: Array) -> Array:
    """Return the lower quartile of the power in the octave about each frequency.

    Beside this floor, the wide peak of a wandering rhythm still stands out.
    """
    octaves = max(math.log2(cycles[-1] / 4), 0)
    centres = 4 * 2 ** np.arange(0, octaves + 0.5, 0.5)
    quartiles = [np.quantile(power[(cycles >= centre / 1.5) & (cycles <= 1.5 * centre)], 0.25) for centre in centres]
    return np.asarray(np.interp(cycles, centres, quartiles))


def no_spiral(movie: Movie, why: str) -> NoSpiralError:
    """Return the error for a movie that shows no spiral."""
    return NoSpiralError(
        f"there is no spiral in {movie.path}: {why}. Check that a spiral's core is in view, that the axes are "
        f"{movie.axes} (--axes), and that it is in --skip and any --mask. --period suggests its rhythm."
    )


def _too_short(movie: Movie, length: str) -> InputError:
    return InputError(
        f"{movie.path} has too few turns ({length}): a movie needs over {_MIN_TURNS:.0f}. Record for longer, or "
        "--skip less."
    )
