"""The rhythm in a movie of one variable: its frequency, and its phase at each pixel.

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

LOOKS = 16
"""In each turn."""

WINDOW = 2
"""Turns. A Hann window of this length passes nothing at 0 or at the harmonics."""

BLUR = 0.41
"""In turns, the mean distance between two moments in that window."""

_FEWEST_TURNS = WINDOW + 1.2
_SAMPLES = 2**22
_MOST_FRAMES_A_TURN = 48
_MOST_RHYTHMS = 4


@dataclass(frozen=True)
class Rhythm:
    """A movie's frames in `span`, which repeat after about `period` frames."""

    movie: Movie
    span: range
    period: float

    whole: Mask
    """The pixels that are not masked and always hold a number."""

    def phases(self) -> Iterator[tuple[float, Array]]:
        """At even steps, the frame number and each pixel's complex amplitude, whose angle grows with time."""
        together = math.ceil(self.period / _MOST_FRAMES_A_TURN)
        period = self.period / together
        half, size = WINDOW * period / 2, math.ceil(WINDOW * period) + 1
        recent, slots = np.zeros((size, math.prod(self.movie.shape)), np.float32), np.arange(size)
        moment, first = half, None
        for number, (frame,) in enumerate(self.movie.frames(self.span, together=together)):
            first = np.nan_to_num(frame) if first is None else first
            recent[number % size] = np.nan_to_num(frame - first).ravel()  # a bright baseline would cost digits
            while moment + half <= number + 1e-9:
                lag = number - (number - slots) % size - moment
                real, imaginary = _weights(lag, period) @ recent
                at = self.span.start + together * moment + (together - 1) / 2
                yield at, (real + 1j * imaginary).reshape(self.movie.shape)
                moment += period / LOOKS


def _weights(lag: Array, period: float) -> Array:
    """A turning wave under the window, less its share in a constant and a ramp."""
    window = np.where(np.abs(lag) < WINDOW * period / 2, np.cos(np.pi * lag / (WINDOW * period)) ** 2, 0)
    wave, line = np.exp(-2j * np.pi * lag / period), np.array([np.ones(len(lag)), lag])
    wave -= np.linalg.solve(line * window @ line.T, line * window @ wave) @ line
    weights = wave * window / window.sum()
    return np.array([weights.real, weights.imag], np.float32)


def find_rhythms(movie: Movie, span: range, allowed: Mask, hint: float | None) -> list[Rhythm]:
    """The rhythms that the pixels share, the likeliest first.

    Empty last frames are left out. A `hint` is a rough period in frames.
    """
    places = np.flatnonzero(allowed)
    places = np.random.default_rng(0).permutation(places)[: np.clip(_SAMPLES // len(span), 32, 1024)]
    series, whole, count = np.empty((len(span), len(places)), np.float32), allowed.copy(), 0
    for number, (frame,) in enumerate(movie.frames(span)):
        if (finite := np.isfinite(frame)).any():
            if count < number:
                raise InputError(f"frame {span[count]} of {movie.path} holds no number. Fill it in, or --skip past it.")
            whole &= finite
            series[number], count = ndimage.uniform_filter(np.nan_to_num(frame), 3).flat[places], number + 1
    period, *others = _periods(movie, series[:count, whole.flat[places]], hint)
    check_frame_rate(str(movie.path), period)
    if count < _FEWEST_TURNS * period:
        raise _too_short(movie, f"about {count / period:.1f}")
    others = [other for other in others if MIN_FRAMES_PER_TURN <= other <= count / _FEWEST_TURNS]
    return [Rhythm(movie, span[:count], each, whole) for each in (period, *others)]


def _periods(movie: Movie, series: Array, hint: float | None) -> list[float]:
    cycles, strength = _peaks(movie, series)
    if hint is not None:
        strength = strength * matches_period_hint(cycles * hint / len(series))
    if not strength.any():
        raise no_spiral(movie, "no wave in it repeats" + (" near that --period" if hint else ""))
    order = [int(at) for at in np.argsort(-strength)[:_MOST_RHYTHMS] if strength[at] > 0.02 * strength.max()]
    # A narrow pulse has harmonics as strong as itself.
    top = cycles[order[0]]
    for at in sorted(order, key=lambda at: cycles[at]):
        divisor = round(top / cycles[at])
        is_below = 1 < divisor < 5 and abs(cycles[at] - top / divisor) <= 0.5 + 0.02 * top / divisor
        if is_below and cycles[at] > 2 and strength[at] > 0.4 * strength.max():
            order.insert(0, order.pop(order.index(at)))
            break
    return [float(len(series) / cycles[at]) for at in order]


def _peaks(movie: Movie, series: Array) -> tuple[Array, Array]:
    """Cycles in the whole movie, and the power by which a peak there stands out."""
    frames = len(series)
    if frames < 16:
        raise _too_short(movie, f"{frames} frames")
    trends = np.linalg.qr(np.vander(np.linspace(-1, 1, frames), 4))[0].astype(np.float32)
    series = series[:, np.ptp(series, axis=0) > 0]
    series = series - series[0]
    scale = np.abs(series).max(axis=0)
    series -= trends @ (trends.T @ series)
    series = series[:, series.std(axis=0) > 1e-4 * scale]
    if not series.size:
        raise no_spiral(movie, "nothing in its first variable, or in the mean of its colours, repeats")
    series /= series.std(axis=0)
    series -= series.mean(axis=1, keepdims=True)  # the lamp's flicker is the same everywhere, and a spiral is not
    padding = 4 if frames < 2**14 else 1
    window = np.hanning(frames)
    power = np.zeros(padding * frames // 2 + 1)
    for pixel in series.T:
        power += np.abs(np.fft.rfft(pixel * window, padding * frames)) ** 2
    cycles = np.arange(len(power)) / padding
    floor = ndimage.percentile_filter(power, 25, size=padding * 24 + 1, mode="mirror")
    floor = np.minimum(floor, np.interp(cycles, *_broad_floor(cycles, power)))
    peaks = (power == ndimage.maximum_filter1d(power, 2 * padding + 1)) & (power > 3 * floor) & (cycles >= 1)
    heard = power.max() > 1e-6 * frames * series.shape[1]
    return cycles, np.where(peaks & heard, power - floor, 0)


def _broad_floor(cycles: Array, power: Array) -> tuple[Array, Array]:
    """The lower quartile in each octave, beside which a wandering rhythm's wide peak still stands out."""
    middles = 4 * 2 ** np.arange(0, max(math.log2(cycles[-1] / 4), 0) + 0.5, 0.5)
    return middles, np.array([np.quantile(power[(cycles >= at / 1.5) & (cycles <= 1.5 * at)], 0.25) for at in middles])


def no_spiral(movie: Movie, why: str) -> NoSpiralError:
    return NoSpiralError(
        f"there is no spiral in {movie.path}: {why}. Check that a spiral's core is in view, that the axes are "
        f"{movie.axes} (--axes), and that it is in --skip and any --mask. --period suggests its rhythm."
    )


def _too_short(movie: Movie, length: str) -> InputError:
    return InputError(
        f"{movie.path} has too few turns ({length}): a movie needs over {_FEWEST_TURNS:.0f}. Record for longer, or "
        "--skip less."
    )
