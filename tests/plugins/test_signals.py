import math

import numpy as np
import pytest
from scipy.signal import welch

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from workbench import SMALL, arrays_of, refusal, small_study, stepped

SIGNALS = {
    "telegraph": {"correlation_time": 0.5},
    "narrow-band": {"noise_option": {"frequency": 3, "bandwidth": 1}},
    "pink": {"noise_option": {"low": 0.5, "high": 20}},
    "periodic": {"noise_option": {"frequency": 1.3}},
}
# The variance of what each adds to the rate for σ = 1, and the share of it that lies below the frequency ν.
TRUTHS = {
    "telegraph": (1, lambda nu: 2 / np.pi * np.arctan(0.5 * nu)),
    "narrow-band": (1, lambda nu: (np.arctan(2 * (nu - 3)) + np.arctan(2 * (nu + 3))) / np.pi),
    "pink": (1, lambda nu: np.log(np.clip(nu, 0.5, 20) / 0.5) / np.log(40)),
    "periodic": (0.5, lambda nu: 1.0 * (nu > 1.3)),
}


class Idle(rd.Model):
    """Nothing but the noise changes u, and v integrates the parameter."""

    grid = rd.Grid(size=16, dx=1, dt=0.01, shape="square")
    a: float = -2.0

    def variables(self):
        return {"u": rd.Variable(diffusion=1, rest=0, excited=1), "v": rd.Variable(diffusion=0, rest=0, excited=1)}

    def reaction(self, u, v):
        return 0 * u, self.a


@pytest.mark.parametrize("dt", [0.01, 0.0025])
@pytest.mark.parametrize("name", SIGNALS)
def test_each_has_its_variance_and_spectrum(name, dt):
    system = Problem.of(Options(Idle, f"{name}:additive", dt=dt, **SIGNALS[name])).system
    process = system.sources[0].process
    rates = process.amplitude * np.array(
        [rd.Realisation(process, system.grid, rd.Draw(1, run).key_of(0)).take(round(400 / dt)) for run in range(16)]
    )
    variance, share_below = TRUTHS[name]
    frequencies, power = welch(rates, 1 / dt, nperseg=round(200 / dt), detrend=False)
    nu = np.array([0.3, 1, 2, 3, 5, 15, 30])
    measured = np.interp(nu, 2 * np.pi * frequencies, (np.cumsum(power.mean(0)) - power.mean(0) / 2) / 200)
    # 6400 units of time hold some 3000 independent values, which give a variance to 2.5%.
    assert np.mean(rates**2) == pytest.approx(variance, rel=0.075)
    assert measured == pytest.approx(variance * share_below(nu), abs=0.06)


@pytest.mark.parametrize("name", SIGNALS)
def test_a_backend_adds_just_that_signal(name, backend):
    system = Problem.of(Options(Idle, f"{name}:additive", **SIGNALS[name])).system
    process = system.sources[0].process
    fields = stepped(
        Idle, f"{name}:additive", 0.3, 0, 5000 if backend == "numba" else 50, backend=backend, **SIGNALS[name]
    )
    values = rd.Realisation(process, system.grid, rd.Draw(0.3).key_of(0)).take(5000 if backend == "numba" else 50)
    assert fields[0, 0] == pytest.approx(0.3 * process.amplitude * 0.01 * values.sum())


@pytest.mark.slow
@pytest.mark.parametrize("name", SIGNALS)
def test_a_study_resumes_to_the_same_arrays(name):
    small_study(f"{name}:additive", runs=1, **SIGNALS[name]).run("parts.zarr")
    for out in ("parts.zarr", "whole.zarr"):
        small_study(f"{name}:additive", **SIGNALS[name]).run(out)
    assert arrays_of("parts.zarr").identical(arrays_of("whole.zarr"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "sigma", "runs", "slope"), [("periodic", 0.02, 16, -2.61), ("telegraph", 0.004, 96, -12.38)]
)
def test_weak_noise_gives_the_slope_of_an_independent_theory(name, sigma, runs, slope):
    result = rd.Study("barkley", f"{name}:additive", sigma=sigma, runs=runs, fast=True, **SIGNALS[name]).run()
    assert result.slope.value == pytest.approx(slope, abs=3 * result.slope.stderr + 0.03 * abs(slope))
    assert result.slope.stderr < 0.08 * abs(slope)


@pytest.mark.slow
def test_forcing_at_the_spirals_own_speed_makes_it_drift_in_a_line():
    omega0 = rd.Simulation("barkley", fast=True).run().omega
    tracks = (
        rd.Simulation(
            "barkley", "periodic:additive", noise_option={"frequency": omega0}, sigma=0.002, fast=True, duration=200
        )
        .run()
        .tracks
    )
    turn = round(2 * math.pi / omega0 / tracks.time[1])
    centres = np.convolve(
        tracks.tip_x[0] + 1j * tracks.tip_y[0], np.hanning(4 * turn) / np.hanning(4 * turn).sum(), "valid"
    )
    along = (centres - centres[0]) / (centres[-1] - centres[0])
    assert abs(centres[-1] - centres[0]) > 1.5
    assert np.abs(along - np.linspace(0, 1, len(along))).max() < 0.03


def test_a_log_normal_parameter_keeps_its_sign_and_mean_and_has_the_deviation_sigma(backend):
    options = {"distribution": "log-normal", "size": 200, "backend": backend}
    values = stepped(Idle, "spatial:parameter=a", 1.5, 0, 1, **options)[0, 1] / 0.01
    assert values.max() < 0
    assert values.mean() == pytest.approx(-2, abs=4 * 1.5 / 200)
    assert values.std() == pytest.approx(1.5, rel=0.04)  # its kurtosis of 18 gives an error of 1%


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--noise periodic:additive", "--noise-option frequency=1.3"),
        ("--noise periodic:additive --noise-option frequncy=1", "Did you mean 'frequency'?"),
        ("--noise periodic:additive --noise-option frequency=fast", "frequency must be"),
        ("--noise periodic:additive --noise-option frequency=1e4", "cannot follow"),
        ("--noise pink:additive --noise-option low=2 --noise-option high=1", "high above low"),
        ("--noise telegraph:additive", "needs a --correlation-time"),
        ("--noise telegraph:additive --correlation-time 1 --distribution uniform", "distribution of its own"),
        ("--noise temporal:additive --noise-option rate=1", "no options of its own"),
        ("--noise spatial:additive --distribution log-normal", "is for a parameter"),
        ("--noise spatial:parameter=b -p b=0 --distribution log-normal", "no sign to keep"),
    ],
)
def test_a_mistake_is_refused(options, words):
    assert words in refusal("study", "barkley", *SMALL, *options.split())
