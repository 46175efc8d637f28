"""In weak frozen noise, the spiral's centre drifts until the field traps it.

The time here is σt, in which nothing else depends on σ.

Let the field be s times unit white noise ξ, with s = σℓ/√τ, where ℓ and τ are the noise's reference length and time. To
first order, the field moves the spiral's centre R and changes its speed (a hat marks a Fourier transform):

    dR/dt = s V(R),        Ω − ω0 = s F(R),        F̂ = a_0(k) ξ̂,        V̂x + iV̂y = −i exp(i arg k) q⁺_{−1}(k) ξ̂.

At the start, F has mean 0. But V and F come from the same field, so the centre drifts to places where the mean of F is
not 0, and is trapped there. The mean shift at the time t is s g(st), for a single function g.

The next term is s² ∫ χ(k, 0) d²k/(2π)², with the integral cut off at the lattice. It describes a spiral that is not yet
trapped, and fades later. The result's `frozen` holds both terms:

- `coefficient`: the mean shift per σ, in the limit of a long run.
- `by_duration`: the same, averaged over the second half of a shorter run.
- `next_term`: the next term, per σ².
- `valid_below`: the σ at which the next term is a quarter of the first term's limit.

A study shows the sum of both terms, and draws no prediction above `valid_below`. The paper's levels of σ lie far above
it.

For a frozen field, 49,152 centres drift through 48 random fields, which are interpolated by cubic splines.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft
from threadpoolctl import threadpool_limits

import rdnoise as rd

from . import refinement, traps
from .response import Response
from .spectra import gain, in_space, second_half, wavenumbers
from .susceptibility import Susceptibility

_CELLS = 512
_FIELDS = 24
_CELLS_BETWEEN_STARTS = 16

# These are in units of the field's own length, 1/k for the rms wavenumber of V, and of the time to drift so far.
_SPACING = 0.5
_STEP = 0.25
_TIME_TO_TRAP = 300

_NEXT_TERM = 0.25
"""The prediction is said to hold while the term in σ² stays below this share of the shift."""


class FrozenFieldDrift:
    """A frozen field gives a spiral's centre the velocity V, and shifts its angular speed by F. Both are per σ."""

    def __init__(self, response: Response, system: rd.System, direction: int) -> None:
        self.chi = Susceptibility(response, system.sources[0])
        self._process, self._dx, self._direction = system.sources[0].process, system.grid.dx, direction
        self._k = np.linspace(0, math.sqrt(2) * math.pi / self._dx, 400)
        self._turning = self.chi.first_order(self._k, 0)[0].real
        self._moving = -self.chi.first_order(self._k, -1)[1]
        k, weights = wavenumbers(self._process, self._dx, 200)
        power = weights * in_space(self._process, self._dx, k) * abs(np.interp(k, self._k, self._moving)) ** 2
        self.length = math.sqrt(power.sum() / (power @ k**2)) if power.any() else self._dx
        self.time = self.length / (math.sqrt(power.sum()) or math.inf)

    def _splines(self, transform: rd.Array, spacing: float) -> rd.Array:
        """Return the splines of V and F on a lattice of this `spacing`, from the Fourier transform of ξ on it."""
        k = 2 * math.pi * fft.fftfreq(len(transform), spacing)
        vector = k + 1j * k[:, None]
        transform = transform / np.outer(*[(2 + np.cos(k * spacing)) / 3] * 2)  # so that the splines interpolate
        moving = np.interp(abs(vector), self._k, self._moving.real + 1j * self._direction * self._moving.imag, right=0)
        velocity = fft.ifft2(1j * np.exp(1j * np.angle(vector)) * moving * transform) / spacing
        speed = fft.ifft2(np.interp(abs(vector), self._k, self._turning, right=0) * transform).real
        return np.stack([velocity.real, velocity.imag, speed], axis=-1).astype(np.float32)

    def mean_shifts(self, steps: rd.Array) -> rd.Array:
        """Return the mean shift F [field, time] in several random fields, over starts that cover each field."""
        spacing = _SPACING * self.length
        k = 2 * math.pi * fft.fftfreq(_CELLS, spacing)
        smoothing = np.where(abs(k) * self._dx <= math.pi, gain(self._process, self._dx, k), 0)
        starts = _CELLS_BETWEEN_STARTS * np.argwhere(np.ones([_CELLS // _CELLS_BETWEEN_STARTS] * 2)).astype(float)
        random = np.random.RandomState(0)
        means = []
        for _ in range(_FIELDS):
            transform = fft.fft2(random.normal(size=(_CELLS, _CELLS))) * np.outer(smoothing, smoothing)
            transform[0, 0] = 0  # it would only add to the spread between fields
            splines = self._splines(transform * self._dx / spacing, spacing)
            # The opposite field has the opposite F at the start, so the pair's mean has far less spread.
            pair = [traps.follow(sign * splines, starts, steps).mean(axis=0) for sign in (1, -1)]
            means.append(np.mean(pair, axis=0))
        return np.array(means, float)

    def shifts_in(self, field: rd.Array, start: tuple[float, float], steps: rd.Array) -> rd.Array:
        """Return the shift F at each time in one run's own field, from a `start` in cells."""
        padded = 1 << math.ceil(math.log2(len(field) + 8 * self.length / self._dx))
        coarse = fft.fftshift(fft.fft2(field, (padded, padded)))
        transform = 4 * fft.ifftshift(np.pad(coarse, padded // 2))  # the same field on cells half as wide
        return np.asarray(traps.follow(self._splines(transform, self._dx / 2), 2 * np.array([start]), steps)[0])


def predict(system: rd.System, spiral: rd.Spiral) -> rd.Prediction:
    """Return the shift per σ once the spiral is trapped, its course in time, and the σ below which both hold."""
    response = refinement.finest_response(system, spiral)
    if isinstance(response, rd.Prediction):
        return response
    with threadpool_limits(1):
        drift = FrozenFieldDrift(response, system, spiral.target.direction)
        k, weights = wavenumbers(system.sources[0].process, system.grid.dx, 24)
        power = weights * in_space(system.sources[0].process, system.grid.dx, k)
        next_term = float(np.sum(drift.chi.at(k, 0), axis=0) @ power + drift.chi.parameter_curvature)
    steps = np.full(round(_TIME_TO_TRAP / _STEP), _STEP * drift.time)
    shifts = drift.mean_shifts(steps)
    quarter = len(steps) // 4
    coefficient = rd.Estimate.of_mean(shifts[:, -quarter:].mean(axis=1))
    late_change = coefficient.value - shifts[:, quarter : 2 * quarter].mean()
    estimates = {
        "frozen_coefficient": replace(coefficient, stderr=math.hypot(coefficient.stderr, late_change)),
        "frozen_next_term": rd.Estimate(next_term),
        "frozen_valid_below": rd.Estimate(_NEXT_TERM * abs(coefficient.value / next_term) if next_term else math.inf),
    }
    arrays = {
        "sigma_time": (("sigma_time",), np.concatenate([[0], np.cumsum(steps)])),
        "shift_per_sigma": (("sigma_time",), shifts.mean(axis=0)),
    }
    quiet = refinement.without_noise(system, spiral)
    return replace(quiet, estimates={**quiet.estimates, **estimates}, arrays={**quiet.arrays, **arrays})


def variates(
    response: Response, system: rd.System, spiral: rd.Spiral, draws: Sequence[rd.Draw], duration: float
) -> rd.Array:
    """Return each run's predicted speed in its second half, less the mean prediction over all fields."""
    drift = FrozenFieldDrift(response, system, spiral.target.direction)
    values = np.zeros(len(draws))
    for sigma in {draw.sigma for draw in draws} - {0}:
        span = min(sigma * duration, _TIME_TO_TRAP * drift.time)
        count = max(16, math.ceil(span / drift.time / _STEP))
        steps = np.full(count, span / count)
        weights = second_half(count + 1)
        mean = drift.mean_shifts(steps).mean(axis=0) @ weights
        for index, draw in enumerate(draws):
            if draw.sigma == sigma:
                field = rd.Realisation(system.sources[0].process, system.grid, draw.key_of(0)).take(1)[0]
                values[index] = sigma * (drift.shifts_in(field, spiral.centre, steps) @ weights - mean)
    return values
