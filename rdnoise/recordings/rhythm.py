"""The rhythm in a movie of one variable: its frequency, its phase at each pixel, and where there is tissue.

All of it is linear in the signal and blind to a slow baseline, so neither the sign nor bleaching matters.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Array, Mask
from ..errors import InputError, NoSpiralError
from .movies import Movie
from .recording import check_frame_rate

LOOKS = 16
"""In each turn."""

WINDOW = 2
"""Turns. A Hann window of this length passes nothing at 0 or at the harmonics."""

BLUR = 0.41
"""In turns, the mean distance between two moments in that window."""

_FEWEST_TURNS = WINDOW + 1.2
_SAMPLES = 2**22
_MOST_FRAMES_A_TURN = 48
_CHECKPOINTS = 32


@dataclass(frozen=True)
class Rhythm:
    """A movie's frames in `span`, which repeat after about `period` frames."""

    movie: Movie
    span: range
    period: float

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


def find_rhythm(movie: Movie, span: range, allowed: Mask) -> tuple[Rhythm, Mask]:
    """The rhythm that most pixels share, and the pixels that always hold a number. Empty last frames are left out."""
    places = np.flatnonzero(allowed)
    places = np.random.default_rng(0).permutation(places)[: np.clip(_SAMPLES // len(span), 32, 1024)]
    series, whole, count = np.empty((len(span), len(places)), np.float32), allowed.copy(), 0
    for number, (frame,) in enumerate(movie.frames(span)):
        if (finite := np.isfinite(frame)).any():
            if count < number:
                raise InputError(f"frame {span[count]} of {movie.path} holds no number. Fill it in, or --skip past it.")
            whole &= finite
            series[number], count = ndimage.uniform_filter(np.nan_to_num(frame), 3).flat[places], number + 1
    period = _period(movie, series[:count, whole.flat[places]])
    check_frame_rate(str(movie.path), period)
    if count < _FEWEST_TURNS * period:
        raise _too_short(movie, f"about {count / period:.1f}")
    return Rhythm(movie, span[:count], period), whole


def _period(movie: Movie, series: Array) -> float:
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
        raise no_spiral(movie, "nothing in it repeats")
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
    if not peaks.any() or power.max() < 1e-6 * frames * series.shape[1]:
        raise no_spiral(movie, "no wave in it repeats")
    strength = np.where(peaks, power - floor, 0)
    best = int(strength.argmax())
    # A narrow pulse has harmonics as strong as itself.
    for divisor in (4, 3, 2):
        near = np.abs(cycles - cycles[best] / divisor) <= 0.5 + 0.02 * cycles[best] / divisor
        if cycles[best] > 2 * divisor and (lower := np.where(near, strength, 0)).max() > 0.4 * strength[best]:
            return float(frames / cycles[lower.argmax()])
    return float(frames / cycles[best])


def _broad_floor(cycles: Array, power: Array) -> tuple[Array, Array]:
    """The lower quartile in each octave, beside which a wandering rhythm's wide peak still stands out."""
    middles = 4 * 2 ** np.arange(0, max(math.log2(cycles[-1] / 4), 0) + 0.5, 0.5)
    return middles, np.array([np.quantile(power[(cycles >= at / 1.5) & (cycles <= 1.5 * at)], 0.25) for at in middles])


@dataclass(frozen=True)
class Survey:
    """What a pass over the phases shows. Lengths are in working pixels."""

    tissue: Mask

    amplitude: Array
    """Each pixel's usual size, or more where it is faint."""

    wavelength: float
    moments: Array

    turned: Array
    """[moment, y, x]: each pixel's phase, with its whole turns."""

    def periods(self, start: float, stop: float) -> tuple[Array, float, float]:
        """The map of the local period in frames, and the two moments in that span between which it is taken."""
        first, last = (int(np.abs(self.moments - end).argmin()) for end in (start, stop))
        first, last = (0, len(self.moments) - 1) if first == last else (first, last)
        turns = (self.turned[last] - self.turned[first]) / (2 * np.pi)
        period = (self.moments[last] - self.moments[first]) / np.where(self.tissue & (turns > 0), turns, np.nan)
        return period, self.moments[first], self.moments[last]


def survey(rhythm: Rhythm, allowed: Mask) -> Survey:
    """Tissue is where neighbours keep the rhythm together, and not much more faintly than elsewhere."""
    power, shared, turned, across, up = np.zeros((5, *allowed.shape))
    every = max(1, round((len(rhythm.span) / rhythm.period - WINDOW) * LOOKS / _CHECKPOINTS))
    moments, checkpoints, before = [], [], None
    for look, (moment, now) in enumerate(rhythm.phases()):
        turned += np.angle(now if before is None else now * before.conj())
        if look % every == 0:
            moments.append(moment)
            checkpoints.append(turned.copy())
        if look % 4 == 0:
            power += np.abs(now) ** 2
            shared += np.abs(near := ndimage.uniform_filter(now, 3)) ** 2
            weight = np.abs(near) ** 2
            across[:, 1:] += weight[:, 1:] * np.angle(near[:, 1:] * near[:, :-1].conj()) ** 2
            up[1:] += weight[1:] * np.angle(near[1:] * near[:-1].conj()) ** 2
        before = now
    amplitude = np.sqrt(power / (look // 4 + 1))
    # Noise shares a ninth of its power with the mean of nine pixels.
    coherent = allowed & (shared > 0.4 * ndimage.uniform_filter(power, 3)) & (power > 0)
    usual = float(np.quantile(amplitude[coherent], 0.9)) if coherent.any() else 0.0
    tissue = ndimage.binary_opening(coherent & (amplitude > 0.12 * usual), np.ones((3, 3)))
    if tissue.sum() < 36:
        raise no_spiral(rhythm.movie, "its pixels keep no rhythm together")
    gradient = math.sqrt(np.median((across + up)[tissue] / shared[tissue]))
    wavelength = float(np.clip(2 * math.pi / max(gradient, 1e-9), 6, max(6, math.sqrt(tissue.sum() / math.pi))))
    tissue = _without_small_holes(tissue, allowed, wavelength)
    return Survey(tissue, np.maximum(amplitude, 0.4 * usual), wavelength, np.array(moments), np.array(checkpoints))


def _without_small_holes(tissue: Mask, allowed: Mask, wavelength: float) -> Mask:
    """A core is faint too, and must not pass for a scar."""
    holes, _ = ndimage.label(ndimage.binary_fill_holes(tissue) & ~tissue)
    small = np.bincount(holes.ravel()) <= max(12, math.pi * (wavelength / 6) ** 2)
    return np.asarray(tissue | ((holes > 0) & small[holes] & allowed))


def no_spiral(movie: Movie, why: str) -> NoSpiralError:
    return NoSpiralError(
        f"there is no spiral in {movie.path}: {why}. Check that a spiral's core is in view, that the axes are "
        f"{movie.axes} (--axes), and that --skip and any --mask leave it in."
    )


def _too_short(movie: Movie, length: str) -> InputError:
    return InputError(
        f"{movie.path} has too few turns ({length}): a movie needs over {_FEWEST_TURNS:.0f}. Record for longer, or "
        "--skip less."
    )
