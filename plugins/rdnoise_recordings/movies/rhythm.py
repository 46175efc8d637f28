"""Compute the phase of one rhythm at each pixel of a movie's signal.

The phase is linear in the signal and blind to a slow baseline, so neither the sign nor bleaching matters.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from rdnoise import Array, InputError, Mask, NoSpiralError

from ..recording import check_frame_rate
from .movie import Movie
from .signal import Signal
from .spectrum import Spectrum

SAMPLES_PER_TURN = 16
"""The phase is computed this many times in each turn."""

WINDOW_TURNS = 2
"""The phase comes from a Hann window of this many turns, which passes nothing at frequency 0 or at the harmonics."""

BLUR_TURNS = 0.41
"""Two moments in the Hann window are on average this many turns apart."""

_MIN_TURNS = WINDOW_TURNS + 1.2
_MAX_FRAMES_PER_TURN = 48
_MAX_GAP_TURNS = 0.75


@dataclass(frozen=True)
class Rhythm:
    """A signal's frames in `span` repeat after about `period` frames when the colours have this `mixture`."""

    signal: Signal
    span: range
    period: float
    mixture: Array

    blur: float = 0.0
    """In a grainy movie, the phases are averaged over this width in pixels, whatever their amplitudes."""

    @classmethod
    def of(cls, signal: Signal, spectrum: Spectrum, period: float, blur: float = 0.0) -> Self:
        """Return the rhythm with this period, or refuse a period that is too short or too long for the signal."""
        check_frame_rate(str(signal.movie.path), period / signal.stride)
        span = signal.longest_span(_MAX_GAP_TURNS * period)
        if len(span) < _MIN_TURNS * period:
            raise too_short(signal.movie, f"about {len(span) / period:.1f}, of about {period:.0f} frames each")
        return cls(signal, span, period, spectrum.mixture(period), blur)

    @property
    def movie(self) -> Movie:
        return self.signal.movie

    @property
    def valid(self) -> Mask:
        """Return the pixels that are not masked and hold a number."""
        return self.signal.valid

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
        for number, frame in enumerate(self.signal.frames(self.span, self.mixture, group_size)):
            if baseline is None:
                baseline = frame
            ring[number % ring_size] = (frame - baseline).ravel()  # so that a pixel which never changes is exactly 0
            while centre + half_window <= number + 1e-9:
                numbers_in_ring = number - (number - np.arange(ring_size)) % ring_size
                real, imaginary = _filter_weights(numbers_in_ring - centre, period) @ ring
                time = self.span.start + group_size * centre + (group_size - 1) / 2
                sample = (real + 1j * imaginary).reshape(self.movie.shape)
                if self.blur:
                    phasors = sample * self.valid / np.maximum(np.abs(sample), np.float32(1e-30))
                    sample = ndimage.gaussian_filter(phasors, self.blur, mode="constant")
                yield time, sample
                centre += period / SAMPLES_PER_TURN


def _filter_weights(lag: Array, period: float) -> Array:
    """Return the real and imaginary weights of the frames at each `lag` from the window's centre.

    The weights are a complex wave under the window, less the wave's projection on a constant and a ramp.
    """
    width = WINDOW_TURNS * period
    window = np.where(np.abs(lag) < width / 2, np.cos(np.pi * lag / width) ** 2, 0)
    wave = np.exp(-2j * np.pi * lag / period)
    line = np.array([np.ones(len(lag)), lag])
    wave -= np.linalg.solve(line * window @ line.T, line * window @ wave) @ line
    weights = wave * window / window.sum()
    return np.array([weights.real, weights.imag], np.float32)


def no_spiral(movie: Movie, why: str) -> NoSpiralError:
    """Return the error for a movie that shows no spiral."""
    return NoSpiralError(
        f"there is no spiral in {movie.path}: {why}. Check that a spiral's core is in view, that the axes are "
        f"{movie.axes} (--axes), and that it is in --skip and any --mask. --period suggests its rhythm."
    )


def too_short(movie: Movie, length: str) -> InputError:
    return InputError(
        f"{movie.path} has too few turns ({length}): a movie needs over {_MIN_TURNS:.0f}. Record for longer, or "
        "--skip less."
    )
