"""Find the periods that a movie's pixels share, and the mixture of colours that shows a period best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from rdnoise import Array

from ..recording import matches_period_hint

_MAX_PEAKS = 4
_MIN_GREY_CLARITY = 0.7  # of the best mixture's, for the plain mean of the colours to be taken


class Peak(NamedTuple):
    period: float

    strength: float
    """The strength is the peak's power above the floor, as a share of the strongest peak's."""


@dataclass(frozen=True)
class Spectrum:
    """A spectrum holds the power of a movie's samples at frequencies that count the `cycles` in all the `frames`."""

    frames: int
    cycles: Array
    power: Array

    strength: Array
    """The strength is the power above the floor at each peak, and 0 at the other frequencies."""

    series: Array
    """The series are the samples [time, colour, pixel], each less a cubic trend."""

    @property
    def clarity(self) -> float:
        """Return the strongest peak's share in all the power."""
        return float(self.strength.max() / self.power.sum()) if self.strength.any() else 0.0

    def peaks(self, rough_period: float | None) -> list[Peak]:
        """Return the strongest peaks, the likeliest first."""
        cycles, strength = self.cycles, self.strength
        if rough_period is not None:
            strength = np.where(matches_period_hint(cycles * rough_period / self.frames), strength, 0)
        if not strength.any():
            return []
        strength = strength / strength.max()
        order = [int(peak) for peak in np.argsort(-strength) if strength[peak] > 0]
        chosen = [peak for peak in order[:_MAX_PEAKS] if strength[peak] > 0.02]
        # A narrow pulse has harmonics as strong as itself, so the strongest peak may be a harmonic of another.
        strongest = cycles[order[0]]
        fundamentals = [peak for peak in order if _is_harmonic(strongest, of=cycles[peak]) and cycles[peak] > 1.5]
        chosen += [peak for peak in fundamentals if peak not in chosen and strength[peak] > 0.002]
        if strong := [peak for peak in fundamentals if strength[peak] > 0.4]:
            chosen.remove(min(strong))
            chosen.insert(0, min(strong))
        return [Peak(float(self.frames / cycles[peak]), float(strength[peak])) for peak in chosen]

    def is_harmonic(self, period: float, of: float) -> bool:
        """Return whether two, three or four of one period make another, as far as this spectrum can tell."""
        return _is_harmonic(self.frames / period, self.frames / of)

    def mixture(self, period: float) -> Array:
        """Return the weights of the colours whose sum has the largest share of its power at this period."""
        colours = self.series.shape[1]
        grey = np.full(colours, 1 / colours, np.float32)
        if colours == 1:
            return grey
        series = self.series - self.series.mean(axis=2, keepdims=True)
        wave = np.hanning(self.frames) * np.exp(-2j * np.pi * np.arange(self.frames) / period)
        amplitudes = np.tensordot(np.array([wave.real, wave.imag], np.float32), series, 1).astype(float)
        at_period = np.einsum("kap,kbp->ab", amplitudes, amplitudes)
        in_all = np.einsum("tap,tbp->ab", series, series, dtype=float)
        in_all += 1e-3 * np.trace(in_all) * np.eye(colours)  # a mixture that is next to 0 holds only rounding
        shares, mixtures = linalg.eigh(at_period, in_all)
        if grey @ at_period @ grey >= _MIN_GREY_CLARITY * shares[-1] * (grey @ in_all @ grey):
            return grey
        best = mixtures[:, -1]
        return np.asarray(best / best[np.abs(best).argmax()], np.float32)


def spectrum_of(samples: Array) -> Spectrum:
    """Return the spectrum of samples [time, colour, pixel], in which each pixel that varies counts the same."""
    frames = len(samples)
    series = samples - samples[0]
    scale = np.abs(series).max(axis=(0, 1))
    flat = series.reshape(frames, -1)
    trends = np.linalg.qr(np.vander(np.linspace(-1, 1, frames), 4))[0].astype(np.float32)
    flat -= trends @ (trends.T @ flat)
    spread = np.sqrt(np.mean(np.square(series, dtype=float), axis=(0, 1)))
    series = series[..., spread > 1e-4 * scale]

    padding = 4 if frames < 2**14 else 1
    power = np.zeros(padding * frames // 2 + 1)
    cycles = np.arange(len(power)) / padding
    if not series.size:
        return Spectrum(frames, cycles, power, power, series)
    standard = series / spread[spread > 1e-4 * scale].astype(np.float32)
    standard -= standard.mean(axis=2, keepdims=True)  # a lamp's flicker is the same everywhere, and a spiral is not
    window = np.hanning(frames)
    for pixel in standard.reshape(frames, -1).T:
        power += np.abs(np.fft.rfft(pixel * window, padding * frames)) ** 2
    local_floor = ndimage.percentile_filter(power, 25, size=padding * 24 + 1, mode="mirror")
    floor = np.minimum(local_floor, _octave_floor(cycles, power))
    is_peak = (power == ndimage.maximum_filter1d(power, 2 * padding + 1)) & (power > 3 * floor) & (cycles >= 1)
    has_signal = power.max() > 1e-6 * frames * standard[0].size
    return Spectrum(frames, cycles, power, np.where(is_peak & has_signal, power - floor, 0), series)


def clearest_first(spectra: Sequence[Spectrum]) -> list[int]:
    """Return the indices of the spectra. Spectra at least half as clear as the clearest come first, in order."""
    best = max(spectrum.clarity for spectrum in spectra)
    return sorted(range(len(spectra)), key=lambda index: -min(spectra[index].clarity, best / 2))


def _is_harmonic(cycles: float, of: float) -> bool:
    """Return whether one count of cycles is about two, three or four times another."""
    multiple = round(cycles / of)
    return 1 < multiple < 5 and abs(of - cycles / multiple) <= 0.5 + 0.02 * cycles / multiple


def _octave_floor(cycles: Array, power: Array) -> Array:
    """Return the lower quartile of the power in the octave about each frequency.

    Beside this floor, the wide peak of a wandering rhythm still stands out.
    """
    octaves = max(math.log2(cycles[-1] / 4), 0)
    centres = 4 * 2 ** np.arange(0, octaves + 0.5, 0.5)
    quartiles = [np.quantile(power[(cycles >= centre / 1.5) & (cycles <= 1.5 * centre)], 0.25) for centre in centres]
    return np.asarray(np.interp(cycles, centres, quartiles))
