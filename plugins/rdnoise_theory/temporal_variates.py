"""This module predicts each run's speed from χ and the run's own white temporal noise."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

import rdnoise as rd

from .response import Response
from .spectra import second_half
from .susceptibility import Susceptibility

_TOLERANCE = 1e-8


def variates(
    response: Response, system: rd.System, spiral: rd.Spiral, draws: Sequence[rd.Draw], duration: float
) -> rd.Array:
    """Return the terms of first and second order in each run's speed over its second half, less their means."""
    dt = system.grid.dt
    steps = round(duration / dt)
    weights = second_half(steps)
    chi = Susceptibility(response, system.sources[0])
    turning = chi.first_order(0, 0)[0].real[0]
    # χ is an even function of ν. Its transform is the kernel by which noise at two times turns the spiral.
    length = fft.next_fast_len(2 * steps)
    kernel = chi.expanded(0, _TOLERANCE)[0].at(2 * math.pi * fft.rfftfreq(length, dt)).sum(axis=0)
    at_lags = fft.irfft(kernel, length)[:steps]
    at_lags[0] = 0  # without the squares, the products have mean 0
    causal = fft.rfft(2 * at_lags, length)
    values = []
    for draw in draws:
        xi = rd.Realisation(system.sources[0].process, system.grid, draw.key_of(0)).take(steps)
        rate = draw.sigma / math.sqrt(dt) * xi
        from_earlier_noise = fft.irfft(causal * fft.rfft(rate, length), length)[:steps]
        values.append(weights @ (rate * (turning + from_earlier_noise)))
    return np.array(values)
