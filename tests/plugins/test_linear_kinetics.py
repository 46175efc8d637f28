"""Noise and steppers together, against equations that can be solved."""

import math

import numpy as np
import pytest
from scipy.fft import dctn

import rdnoise as rd
from workbench import stepped

DX = 0.5
DT = 0.01


class Linear(rd.Model):
    """The equation du = (D ∆u − ku) dt. With D = 0, each cell is a sample of its own."""

    grid = rd.Grid(64, DX, DT, "square")

    k: float = 0.0
    d: float = 0.0

    def variables(self):
        return {
            "u": rd.Variable(diffusion=self.d, rest=0, excited=1),
            "v": rd.Variable(diffusion=0.1, rest=0, excited=1),
        }

    def reaction(self, u, v):
        return -self.k * u, 0


def samples(noise, sigma, start, time, model=Linear, dt=DT, **options):
    """The first variable [run, y, x] after this time."""
    return stepped(model, noise, sigma, start, round(time / dt), dt=dt, **options)[:, 0]


def assert_mean(values, exact, bias=0.0, independent=1.0):
    """Assert that the mean of `values` is `exact`, to four standard errors plus the scheme's relative `bias`.

    `independent` is the share of the values that count as independent samples.
    """
    assert abs(values.mean() - exact) < 4 * values.std() / math.sqrt(values.size * independent) + bias * abs(exact)


def test_ornstein_uhlenbeck_variance(backend):
    u = samples("spatiotemporal:additive", 0.7, 0.0, 1.0, Linear(k=2), runs=8, backend=backend)
    assert_mean(u**2, 0.7**2 * (1 - math.exp(-4)) / 4, bias=2 * DT)


@pytest.mark.parametrize("dx", [DX, DX / 2])
@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
@pytest.mark.slow
def test_moments_of_geometric_brownian_motion_in_each_cell(backend, calculus, dx):
    u = samples(
        "spatiotemporal:multiplicative", 0.3, 1.0, 1.0, Linear(k=0.5), runs=8, backend=backend, calculus=calculus, dx=dx
    )
    rate = (0.3 * DX / dx) ** 2  # a smaller cell's noise is stronger, and so is its Stratonovich drift
    drift = rate / 2 if calculus == "stratonovich" else 0
    growth = -0.5 + drift
    assert_mean(u, math.exp(growth), bias=DT / 2)
    assert_mean(u**2, math.exp(2 * growth + rate), bias=DT)


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
def test_temporal_noise_follows_its_own_wiener_path(backend, calculus):
    dt = 1e-4
    sigma = 0.8
    u = samples("temporal:multiplicative", sigma, 1.0, 1.0, dt=dt, size=16, backend=backend, calculus=calculus)
    noise = rd.Realisation(rd.Process(weights=None, memory=0), Linear.grid, rd.Draw(sigma).key_of(0))
    wiener = noise.take(10_000).sum() * dt**0.5
    ito_correction = sigma**2 / 2 if calculus == "ito" else 0
    np.testing.assert_allclose(np.log(u), sigma * wiener - ito_correction, atol=4 * sigma**2 * math.sqrt(dt / 2))


@pytest.mark.slow
def test_variance_of_each_fourier_mode_of_the_heat_equation(backend):
    size = 16
    runs = 300
    steps = 40
    u = samples("spatiotemporal:additive", 1.0, 0.0, steps * DT, Linear(d=2), size=size, runs=runs, backend=backend)
    eigenvalues = 4 * np.sin(np.pi * np.arange(size) / (2 * size)) ** 2 / DX**2
    damping = 1 - 2 * DT * (eigenvalues + eigenvalues[:, None])
    exact = DT * sum(damping ** (2 * step) for step in range(steps))
    ratio = np.mean(dctn(u, axes=(1, 2), norm="ortho") ** 2, axis=0) / exact
    assert np.abs(ratio - 1).max() < 4.5 * math.sqrt(2 / runs)
    assert_mean(ratio, 1)


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
@pytest.mark.slow
def test_the_weak_order_is_one(backend, calculus):
    steps = [1 / 8, 1 / 16, 1 / 32, 1 / 64]
    sigma = 0.5
    noise_growth = 2 * sigma**2 if calculus == "stratonovich" else sigma**2
    exact = math.exp(-4 + noise_growth)
    options = {"runs": 100, "backend": backend, "calculus": calculus}
    errors = []
    for dt in steps:
        u = samples("spatiotemporal:multiplicative", sigma, 1.0, 1.0, Linear(k=2), dt, **options)
        errors.append(abs(np.mean(u**2) - exact))
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("dx", "dt"), [(DX, DT), (DX / 2, DT / 4)])
@pytest.mark.parametrize(("scaling", "length", "time"), [("lattice", DX, DT), ("continuum", 1, 1)])
def test_the_increment_of_each_structure(scaling, length, time, dx, dt):
    increments = {"temporal": dt**0.5, "spatial": length / dx * dt / time**0.5, "spatiotemporal": length / dx * dt**0.5}
    for structure, increment in increments.items():
        runs = 400 if structure == "temporal" else 4
        u = samples(f"{structure}:additive", 0.3, 0.0, dt, dt=dt, dx=dx, scaling=scaling, runs=runs, backend="numpy")
        assert_mean((u[:, 0, 0] if structure == "temporal" else u) ** 2, (0.3 * increment) ** 2)


@pytest.mark.parametrize("structure", ["spatial", "spatiotemporal"])
@pytest.mark.parametrize("dx", [1.0, 0.5, 0.25])
def test_correlated_noise_has_the_same_covariance_on_any_grid(backend, structure, dx):
    length = 1.0
    u = samples(f"{structure}:additive", 1.0, 0.0, DT, dx=dx, correlation_length=length, runs=64, backend=backend)
    variance = DT * DX**2 / (2 * math.pi * length**2)
    independent = min(1, dx**2 / (math.pi * length**2))
    for lag in (0, round(1 / dx), round(2 / dx)):
        covariance = variance * math.exp(-0.5 * (lag * dx / length) ** 2)
        for v in (u, u.swapaxes(1, 2)):
            assert_mean(v[..., lag:] * v[..., : 64 - lag], covariance, independent=independent)


@pytest.mark.parametrize("dt", [0.02, 0.005])
@pytest.mark.parametrize("structure", ["temporal", "spatiotemporal"])
@pytest.mark.slow
def test_decaying_noise_has_the_integral_of_an_ornstein_uhlenbeck_process(backend, structure, dt):
    memory = 0.3
    options = {"dt": dt, "correlation_time": memory, "backend": backend}
    if structure == "temporal":  # all cells of a run are equal, so each run gives one sample
        u = samples("temporal:additive", 1.0, 0.0, 0.4, size=16, runs=500, **options)[:, 0, 0]
    else:
        u = samples("spatiotemporal:additive", 1.0, 0.0, 0.4, size=64, runs=8, **options)
    assert_mean(u**2, 0.4 - memory * (1 - math.exp(-0.4 / memory)), bias=0.01)


@pytest.mark.parametrize("memory", [1e-4, 0.01, 0.03])
@pytest.mark.slow
def test_a_short_memory_tends_to_stratonovich_noise(backend, memory):
    u = samples("spatiotemporal:multiplicative", 0.7, 1.0, 1.0, correlation_time=memory, runs=8, backend=backend)
    assert_mean(u, math.exp(0.7**2 / 2 * (1 - memory)), bias=DT / 2)


@pytest.mark.parametrize("scheme", ["euler", "split"])
@pytest.mark.parametrize("memory", [DT / 5, DT])
def test_a_parameter_that_forgets_within_a_step_has_its_true_power(memory, scheme):
    """ln u is minus the integral of an Ornstein–Uhlenbeck process, which here has the mean 0 and the variance 0.2."""
    sigma = math.sqrt(0.1 / memory)
    options = {"correlation_time": memory, "scheme": scheme, "dx": DX, "runs": 8, "backend": "numpy"}
    u = samples("spatiotemporal:parameter=k", sigma, 1.0, 1.0, **options)
    assert_mean(np.log(u) ** 2, 0.2 * (1 - memory), bias=0.01)
    assert_mean(u, math.exp(0.1 * (1 - memory)))


@pytest.mark.parametrize("options", [{}, {"dx": 0.25, "dt": 0.005}, {"correlation_length": 0.5}], ids=str)
@pytest.mark.parametrize("distribution", ["normal", "uniform"])
def test_a_frozen_parameter_has_sigma_as_its_standard_deviation(backend, distribution, options):
    dt = options.get("dt", DT)
    u = samples(
        "spatial:parameter=k", 0.5, 1.0, dt, Linear(k=1), runs=16, backend=backend, distribution=distribution, **options
    )
    k = (1 - u) / dt
    assert_mean(k, 1, independent=0.15)
    assert_mean((k - 1) ** 2, 0.25, independent=0.3)
    assert (k.min() > 1 - 0.5 * math.sqrt(3)) == (distribution == "uniform")


def test_white_noise_on_a_parameter_acts_through_the_derivative(backend):
    through = samples("spatiotemporal:parameter=k", 0.5, 1.0, 0.5, Linear(k=1), backend=backend)
    direct = samples("spatiotemporal:-u", 0.5, 1.0, 0.5, Linear(k=1), backend=backend)
    assert through.std() > 0.1
    np.testing.assert_allclose(through, direct, rtol=1e-12)
