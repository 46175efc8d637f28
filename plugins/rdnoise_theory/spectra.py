"""This module gives the spectrum of a noise's ξ in space and in time, and the window over which a study averages."""

import math
from collections.abc import Callable

import numpy as np

import rdnoise as rd

_NEGLIGIBLE_POWER = 4e-5  # of the peak. A Gaussian correlation of length λ has that at k = 4.5/λ.
_DIRECTIONS = (np.arange(4) + 0.5) * np.pi / 16  # a square lattice repeats after an eighth of a turn


def in_space(process: rd.Process, dx: float, k: rd.Array) -> rd.Array:
    """Return the noise's power at these wavenumbers, as a mean over directions."""
    along = k[:, None] * np.cos(_DIRECTIONS), k[:, None] * np.sin(_DIRECTIONS)
    return np.asarray(np.mean(abs(gain(process, dx, along[0]) * gain(process, dx, along[1])) ** 2, axis=1) * dx**2)


def gain(process: rd.Process, dx: float, k: rd.Array) -> rd.Array:
    """Return the factor by which the smoothing scales a wave along one axis."""
    weights = np.array(process.weights)
    return np.asarray(np.exp(1j * dx * k[..., None] * (np.arange(len(weights)) - len(weights) // 2)) @ weights)


def is_smooth_in_space(process: rd.Process) -> bool:
    """Return whether the lattice holds all the noise's power, so that the noise stands for a continuous field."""
    slowest, fastest = abs(gain(process, 1, np.array([0, np.pi]))) ** 2
    return bool(fastest < 0.01 * slowest)


def wavenumbers(process: rd.Process, dx: float, count: int) -> tuple[rd.Array, rd.Array]:
    """Return Gauss's nodes over the wavenumbers that have power, and their weights in an integral over d²k/(2π)²."""
    k = np.linspace(0, 2 * math.sqrt(math.pi) / dx, 2000)  # a circle with the area of the lattice's own square
    power = in_space(process, dx, k)
    highest = k[np.flatnonzero(power > _NEGLIGIBLE_POWER * power.max())[-1]]
    points, weights = np.polynomial.legendre.leggauss(count)
    k = highest * (points + 1) / 2
    return k, weights * highest / 2 * k / (2 * math.pi)


def in_time(process: rd.Process, dt: float) -> Callable[[rd.Array], rd.Array] | None:
    """Return the noise's power as a function of ν ≥ 0, or None for white noise and for nothing but pure tones."""
    if process.white or process.frozen or process.signal:
        return process.spectrum
    at_zero = dt / math.tanh(dt / (2 * process.memory))  # 2T, for values that are held for a step
    return lambda frequency: at_zero / (1 + (frequency * process.memory) ** 2)


def bands(process: rd.Process, spectrum: Callable[[rd.Array], rd.Array]) -> tuple[rd.Array, rd.Array]:
    """Return narrow bands of frequency over 24 decades, as their middles and their shares of ξ's variance."""
    edges = np.geomspace(1e-12, 1e12, 2**21) / process.memory
    middles = np.sqrt(edges[1:] * edges[:-1])
    return middles, spectrum(middles) * np.diff(edges) / math.pi


def second_half(count: int) -> rd.Array:
    """Return the weights of `count` evenly spaced speeds in the slope of a line fitted to a run's second half."""
    late = np.linspace(-1, 1, count).clip(0)
    return np.asarray(late * (1 - late) / np.sum(late * (1 - late)))
