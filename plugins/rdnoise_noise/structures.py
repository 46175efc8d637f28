"""These noises are uniform or rough in space, and white or frozen in time.

The reference length ℓ and time τ keep its physical strength the same on any grid. A correlation smooths the
same noise: its power at long wavelengths and low frequencies stays that of the white noise.
"""

import math

import numpy as np

import rdnoise as rd

_NEGLIGIBLE_WEIGHT = 1e-3  # as a share of the central weight


class Temporal(rd.Noise):
    """One value for the whole medium, new at each step."""

    name = "temporal"
    options = ("correlation_time",)

    def process(self, setting: rd.NoiseSetting) -> rd.Process:
        memory, amplitude = in_time(setting)
        return rd.Process(weights=None, memory=memory, amplitude=amplitude)


class Spatial(rd.Noise):
    """One value for each cell, frozen for the whole run."""

    name = "spatial"
    options = ("correlation_length",)

    def process(self, setting: rd.NoiseSetting) -> rd.Process:
        weights, amplitude = _in_space(setting)
        return rd.Process(weights=weights, memory=math.inf, amplitude=amplitude / math.sqrt(setting.time))


class Spatiotemporal(rd.Noise):
    """One value for each cell, new at each step."""

    name = "spatiotemporal"
    aliases = ("spatio-temporal",)
    options = ("correlation_length", "correlation_time")

    def process(self, setting: rd.NoiseSetting) -> rd.Process:
        weights, spatial_amplitude = _in_space(setting)
        memory, temporal_amplitude = in_time(setting)
        return rd.Process(weights=weights, memory=memory, amplitude=spatial_amplitude * temporal_amplitude)


def in_time(setting: rd.NoiseSetting) -> tuple[float, float]:
    """Return the noise's correlation time, and the amplitude at which its integral spreads as a Wiener process does."""
    memory = setting.correlation_time
    if memory is None:
        return 0.0, 1.0
    # This is the amplitude 1/√(2·memory), corrected for steps of finite length.
    return memory, math.sqrt(math.tanh(setting.dt / (2 * memory)) / setting.dt)


def _in_space(setting: rd.NoiseSetting) -> tuple[tuple[float, ...], float]:
    """Return the smoothing weights that give the correlation exp(−r²/2L²), and the matching amplitude."""
    cells = (setting.correlation_length or 0) / setting.dx
    if cells < 0.2:  # neighbours would be correlated by less than 4e-6
        return (1.0,), setting.length / setting.dx
    # The weights come from the square root of the spectrum. Sampling a narrower Gaussian would be wrong where L is
    # near dx.
    reach = 16 + math.ceil(10 * cells)
    lags = np.fft.ifftshift(np.arange(-reach, reach + 1))
    spectrum = np.fft.rfft(np.exp(-0.5 * (lags / cells) ** 2)).real
    side = np.fft.irfft(np.sqrt(np.where(spectrum > 1e-12, spectrum, 0)), len(lags))[:reach]
    side = side[: 1 + np.flatnonzero(np.abs(side) > _NEGLIGIBLE_WEIGHT * side[0])[-1]]
    weights = np.concatenate([side[:0:-1], side])
    weights /= np.linalg.norm(weights)
    return tuple(weights.tolist()), setting.length / setting.dx / float(weights.sum()) ** 2
