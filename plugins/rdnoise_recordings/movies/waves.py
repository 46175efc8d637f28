"""Measure where a movie has tissue, the length of the waves, and the period at each pixel."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rdnoise import Array, Mask

from .rhythm import SAMPLES_PER_TURN, WINDOW_TURNS, Rhythm, no_spiral

_PHASE_MAPS = 32  # about so many are kept, however long the movie
_MIN_RELATIVE_AMPLITUDE = 0.03
_MAX_COHERENCE = 0.85
_MIN_TISSUE_PIXELS = 36
_MIN_WAVELENGTH = 6


@dataclass(frozen=True)
class Waves:
    """`Waves` describes one rhythm in a movie. Lengths are in binned pixels, and times in frames."""

    tissue: Mask
    """The tissue is the pixels that keep the rhythm together with their neighbours."""

    bridged_tissue: Mask
    """The bridged tissue includes narrow gaps, such as a dead column, an electrode's shadow or a faint core."""

    amplitude: Array
    """The amplitude is each pixel's usual amplitude, but a faint pixel's is raised towards its surroundings'."""

    wavelength: float
    """The wavelength sets the widths of filters, so it is the waves' `spacing` held within what the tissue allows."""

    spacing: float
    period: float

    times: Array
    """The maps in `phases` were taken at these times."""

    phases: Array
    """The phases [time, y, x] are unwrapped in time, so that they count whole turns."""

    def nearest_map(self, time: float) -> int:
        """Return the index of the map in `phases` that is nearest to a time."""
        return int(np.abs(self.times - time).argmin())

    def within(self, centre: complex, radius: float) -> Mask:
        """Return the pixels within a circle."""
        y, x = np.indices(self.tissue.shape)
        return np.asarray(np.abs(x + 1j * y - centre) <= radius)

    def tissue_share(self, centre: complex, radius: float) -> float:
        """Return the share of the pixels within a circle that are tissue."""
        inside = self.within(centre, radius)
        return float(self.tissue[inside].mean()) if inside.any() else 0.0

    def local_periods(self, start: float, stop: float) -> tuple[Array, float, float]:
        """Return the map of the period from about `start` to about `stop`, and the two times that were used."""
        first = self.nearest_map(start)
        last = self.nearest_map(stop)
        if first == last:
            first, last = 0, len(self.times) - 1
        turns = (self.phases[last] - self.phases[first]) / (2 * np.pi)
        periods = (self.times[last] - self.times[first]) / np.where(self.tissue & (turns > 0), turns, np.nan)
        return periods, self.times[first], self.times[last]


class _PowerSums:
    """This class sums at each pixel the power and the phase gradient of samples of the complex amplitude."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count = 0
        self.power = np.zeros(shape)
        self.smoothed_power = np.zeros(shape)
        self.squared_gradient = np.zeros(shape)  # of the phase, weighted by the smoothed power

    def add(self, sample: Array) -> None:
        smoothed = ndimage.uniform_filter(sample, 3)
        weight = np.abs(smoothed) ** 2
        self.count += 1
        self.power += np.abs(sample) ** 2
        self.smoothed_power += weight
        self.squared_gradient[:, 1:] += weight[:, 1:] * np.angle(smoothed[:, 1:] * smoothed[:, :-1].conj()) ** 2
        self.squared_gradient[1:] += weight[1:] * np.angle(smoothed[1:] * smoothed[:-1].conj()) ** 2


def measure_waves(rhythm: Rhythm) -> Waves:
    """Return the waves of a rhythm, from one pass over the movie."""
    sums, times, phases = _scan(rhythm)
    amplitude = np.sqrt(sums.power / max(sums.count, 1))
    # Noise shares only a ninth of its power with the mean of nine pixels.
    coherent = rhythm.valid & (sums.smoothed_power > 0.4 * ndimage.uniform_filter(sums.power, 3)) & (sums.power > 0)
    if rhythm.blur:  # the same test, with the width of the blur: random phases average out to this power
        chance = 1 / (4 * math.pi * rhythm.blur**2)
        coherent = rhythm.valid & (ndimage.gaussian_filter(amplitude**2, rhythm.blur) > 2.5 * chance)
    usual_amplitude = float(np.quantile(amplitude[coherent], 0.9)) if coherent.any() else 0.0
    min_amplitude = _MIN_RELATIVE_AMPLITUDE * usual_amplitude
    # Beside bright tissue, a dark pixel seems coherent too.
    bright = amplitude > np.maximum(min_amplitude, 0.2 * ndimage.maximum_filter(amplitude, 3))
    tissue = ndimage.binary_opening(coherent & bright, np.ones((3, 3)))
    if tissue.sum() < _MIN_TISSUE_PIXELS:
        raise no_spiral(rhythm.movie, "no waves travel through it")

    wavenumber = math.sqrt(np.median(sums.squared_gradient[tissue] / sums.smoothed_power[tissue]))
    tissue_radius = math.sqrt(tissue.sum() / math.pi)
    spacing = 2 * math.pi / max(wavenumber, 1e-9)
    wavelength = float(max(_MIN_WAVELENGTH, min(spacing, tissue_radius)))
    surrounding_amplitude = gaussian_mean(amplitude, tissue, wavelength / 4)
    amplitude = np.maximum(amplitude, np.maximum(0.6 * surrounding_amplitude, min_amplitude))
    return Waves(tissue, _bridge_gaps(tissue, wavelength), amplitude, wavelength, spacing, rhythm.period, times, phases)


def _scan(rhythm: Rhythm) -> tuple[_PowerSums, Array, Array]:
    """Return the sums of power over a movie, and the times and maps of its unwrapped phase."""
    samples = (len(rhythm.span) / rhythm.period - WINDOW_TURNS) * SAMPLES_PER_TURN
    samples_per_map = max(1, round(samples / _PHASE_MAPS))
    sums = _PowerSums(rhythm.valid.shape)
    phase = np.zeros(rhythm.valid.shape)
    times = []
    phases = []
    previous = None
    for number, (time, sample) in enumerate(rhythm.complex_amplitudes()):
        phase += np.angle(sample if previous is None else sample * previous.conj())
        previous = sample
        if number % samples_per_map == 0:
            times.append(time)
            phases.append(phase.copy())
        if number % 4 == 0:
            # A lamp that goes out changes all pixels in phase, and would drown the waves.
            amplitudes = sample[rhythm.valid]
            if abs(amplitudes.sum()) < _MAX_COHERENCE * np.abs(amplitudes).sum():
                sums.add(sample)
    return sums, np.array(times), np.array(phases)


def gaussian_mean(values: Array, known: Mask, width: float) -> Array:
    """Return at each pixel the mean of the `known` values [..., y, x] around it, with Gaussian weights."""
    total = ndimage.gaussian_filter(values * known, width, axes=(-2, -1))
    weight = ndimage.gaussian_filter(known.astype(float), width, axes=(-2, -1))
    return np.asarray(total / np.maximum(weight, 1e-9))


def _bridge_gaps(tissue: Mask, wavelength: float) -> Mask:
    """Return the tissue and all that is nearer than a sixth of a wavelength to tissue on opposite sides."""
    reach = max(2.5, wavelength / 6)
    margin = math.ceil(reach) + 1
    grown = ndimage.distance_transform_edt(~np.pad(tissue, margin)) <= reach
    shrunk = ndimage.distance_transform_edt(grown) > reach
    return np.asarray(tissue | shrunk[margin:-margin, margin:-margin])
