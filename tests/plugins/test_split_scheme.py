"""The split scheme and eight-point noise, against equations that can be solved."""

import math

import numpy as np
import pytest
from scipy import special

import rdnoise as rd
from workbench import protocol_of, stepped


class Solvable(rd.Model):
    """du = (D ∆u + source − ku + growth·u(1 − u)) dt. With D = 0, each cell is a sample of its own."""

    grid = rd.Grid(16, 100, 1, "square")

    d: float = 0.0
    source: float = 0.0
    k: float = 0.0
    growth: float = 0.0

    def variables(self):
        return {"u": rd.Variable(diffusion=self.d, rest=0, excited=1), "v": rd.Variable(diffusion=1, rest=0, excited=1)}

    def reaction(self, u, v):
        return self.source - self.k * u + self.growth * u * (1 - u), 0


def first_variable(model, noise, sigma, start, time, dt, **options):
    return stepped(model, noise, sigma, start, round(time / dt), scheme="split", dt=dt, **{"dx": 100} | options)[:, 0]


def order(steps, errors):
    return np.polyfit(np.log(steps), np.log(np.abs(errors)), 1)[0]


@pytest.mark.parametrize("diffusion", [1, 0.1])
def test_diffusion_is_of_fourth_order_however_slow_it_is(diffusion):
    errors = []
    sizes = 16, 32, 64
    for size in sizes:
        x = (np.arange(size) + 0.5) / size
        mode = np.cos(2 * np.pi * x) * np.cos(3 * np.pi * x[:, None])
        options = {"size": size, "dx": 1 / size, "backend": "numpy"}
        (u,) = first_variable(Solvable(d=diffusion), None, 0, mode, 1 / 128, 1 / (6 * size**2), **options)
        errors.append(np.abs(u - mode * math.exp(-diffusion * 13 * np.pi**2 / 128)).max())
    assert -order(sizes, errors) == pytest.approx(4, abs=0.1)


def test_the_kinetics_are_of_second_order():
    steps = 0.1, 0.05, 0.025
    exact = 1 / (1 + 9 * math.exp(-2))
    ends = [first_variable(Solvable(growth=1), None, 0, 0.1, 2, dt, size=16, backend="numpy").mean() for dt in steps]
    assert order(steps, np.array(ends) - exact) == pytest.approx(2, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("coupling", "calculus", "distribution"),
    [("u", "ito", "normal"), ("sqrt(1+u^2)", "ito", "eight-point"), ("sqrt(1+u^2)", "stratonovich", "normal")],
)
def test_the_weak_order_is_two_with_a_constant_drift(coupling, calculus, distribution):
    """The steady variance of du = (1 − 2u) dt + σ h dW, from 2 million cells, which give it to 0.15%."""
    sigma = 0.5
    decay = 2 - (sigma**2 / 2 if calculus == "stratonovich" else 0)
    mean = 1 / decay
    exact = sigma**2 * (mean**2 + (coupling != "u")) / (2 * decay - sigma**2)
    steps = (0.4, 0.2) if coupling == "u" else (0.2, 0.1)
    errors = []
    for dt in steps:
        options = {"size": 512, "runs": 8, "calculus": calculus, "distribution": distribution, "backend": "numba"}
        u = first_variable(Solvable(source=1, k=2), f"spatiotemporal:{coupling}", sigma, mean, 4, dt, **options)
        # The exact flow comes first in each step, so moments at a fixed time need half a step more of it.
        half_step = math.exp(sigma**2 * dt / 2) if coupling == "u" else 1
        errors.append((np.mean(u**2) * half_step - u.mean() ** 2) / exact - 1)
    assert abs(errors[-1]) > 0.01, "the error must stand clear of chance"
    assert order(steps, errors) == pytest.approx(2, abs=0.4)


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
def test_linear_noise_follows_its_wiener_path_exactly_at_any_step(backend, calculus):
    u = first_variable(Solvable, "temporal:2-u", 0.8, 0, 5, 0.5, size=16, backend=backend, calculus=calculus)
    wiener = (
        rd.Realisation(rd.Process(weights=None, memory=0), Solvable.grid, rd.Draw(0.8).key_of(0)).take(10).sum()
        / 2**0.5
    )
    np.testing.assert_allclose(2 - u, 2 * math.exp(-0.8 * wiener - (0.8**2 * 5 / 2 if calculus == "ito" else 0)))


def test_frozen_noise_is_part_of_the_kinetics_and_so_of_second_order():
    field = rd.Realisation(rd.Process(weights=(1.0,), memory=math.inf), Solvable.grid, rd.Draw(0.5).key_of(0)).take(1)
    steps = 0.1, 0.05, 0.025
    ends = [first_variable(Solvable(k=1), "spatial:u", 0.5, 1, 1, dt, size=16, backend="numpy") for dt in steps]
    assert order(steps, [np.abs(u - np.exp(0.5 * field - 1)).max() for u in ends]) == pytest.approx(2, abs=0.15)


@pytest.mark.slow
def test_noise_in_each_cell_gives_the_stationary_variance_of_the_stochastic_heat_equation():
    """With D = k = L = 1 it is ∫ exp(−q²/2) / 2(1 + q²) d²q/4π², which is an exponential integral."""
    options = {"size": 160, "dx": 0.25, "correlation_length": 1, "scaling": "continuum", "dtype": "float32"}
    u = first_variable(Solvable(d=1, k=1), "spatiotemporal:additive", 1, 0, 3, 0.01, runs=32, **options)
    variance = rd.Estimate.of_mean(np.mean(u[:, 12:-12, 12:-12] ** 2, axis=(1, 2)))
    exact = math.exp(0.5) * special.exp1(0.5) / (8 * math.pi)
    assert abs(variance.value - exact) < 4 * variance.stderr < 0.1 * exact


@pytest.mark.slow
@pytest.mark.parametrize(("calculus", "share"), [("ito", 0.5), ("stratonovich", 0)])
def test_noise_of_ginzburg_landaus_phase_turns_it_by_its_path_and_speeds_it_up_exactly(calculus, share):
    sigma = 0.3
    options = {"calculus": calculus, "scheme": "split", "tracker": "isoline", "follow": True, "duration": 200}
    protocol = protocol_of("ginzburg-landau", "temporal:u=-v,v=u", **options)
    quiet, noisy = (run.tracks for run in protocol.run([rd.Draw(0.0), rd.Draw(sigma)]))
    late = protocol.time > 50
    omega0 = np.polyfit(protocol.time[late], quiet.angle[0, late], 1)[0]
    design = np.transpose([protocol.time, np.cumsum(noisy.noise[0]), np.ones_like(protocol.time)])
    speed, response, _ = np.linalg.lstsq(design[late], noisy.angle[0, late])[0]
    assert omega0 == pytest.approx(0.7591, abs=4e-4)
    assert (speed - omega0) / sigma**2 == pytest.approx(share * omega0, abs=0.005)
    assert abs(response) == pytest.approx(sigma, rel=0.01)


def test_eight_point_noise_has_its_eight_values_in_equal_shares_and_no_correlation():
    process = rd.Process(weights=(1.0,), memory=0, distribution="eight-point")
    xi = rd.Realisation(process, rd.Grid(64, 1, 1), rd.Draw(1).key_of(0)).take(96)
    values, counts = np.unique(xi, return_counts=True)
    shares = np.array([1, 3, 3, 1]) / 8
    assert [shares @ values**power for power in range(1, 6)] == pytest.approx([0, 1, 0, 3, 0])
    assert counts / xi.size == pytest.approx(shares, abs=2 / math.sqrt(xi.size))
    for lag, axis in [(1, 0), (4, 0), (8, 0), (32, 0), (1, 1), (1, 2)]:
        assert abs(np.mean(xi * np.roll(xi, lag, axis))) < 4.5 / math.sqrt(xi.size)


def test_steps_that_sum_their_substeps_share_one_path():
    paths = [
        rd.Realisation(rd.Process(weights=None, memory=0, substeps=parts), Solvable.grid, rd.Draw(1).key_of(0))
        .take(60_000 // parts)
        .cumsum()[60 // parts - 1 :: 60 // parts]
        * math.sqrt(parts)
        for parts in (1, 5, 12)
    ]
    np.testing.assert_allclose(paths[1:], [paths[0]] * 2, atol=1e-9)
