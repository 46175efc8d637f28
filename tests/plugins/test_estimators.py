"""The estimators, on synthetic tracks whose answers are known and on real studies."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import rdnoise as rd
from rdnoise.storage.store import Store
from rdnoise_estimators import ControlVariates, SecondHalf, StateVariates
from workbench import small_study

TIME = np.arange(401) / 4


def walk(random, runs, rate):
    """Random walks [run, time] whose variance grows at this rate."""
    return math.sqrt(rate / 4) * np.cumsum(random.standard_normal((runs, len(TIME))), axis=1)


def test_second_half_ignores_the_first():
    angle = np.where(TIME < 50, 5 * TIME, 250 + np.array([[1.0], [2.0], [3.0]]) * (TIME - 50))
    omega = SecondHalf().estimate(rd.Tracks(TIME, angle, 0 * angle, 0 * angle))["omega"]
    assert (omega.value, omega.stderr) == pytest.approx((2, 1 / math.sqrt(3)))


def test_diffusion_is_told_from_the_tips_circle_and_the_trackers_jitter():
    random = np.random.default_rng(0)
    runs = 400
    angle = 1.8 * TIME + walk(random, runs, 0.002)
    jitter = 0.1 * random.standard_normal((3, *angle.shape))
    x = 0.6 * np.cos(angle) + walk(random, runs, 0.01)
    y = 0.6 * np.sin(angle) + walk(random, runs, 0.01)
    estimates = SecondHalf().estimate(rd.Tracks(TIME, *(np.array([angle, x, y]) + jitter)))
    for name, exact in {"phase_diffusion": 0.002, "tip_diffusion": 0.02}.items():
        assert abs(estimates[name].value - exact) < 3 * estimates[name].stderr < 0.2 * exact


@pytest.mark.parametrize("turns", [9, 14, 28])
def test_tip_diffusion_has_no_bias_from_a_mode_that_outlasts_a_turn(turns):
    """The centre is a random walk plus a damped oscillation, which is stationary and so adds no diffusion."""
    random, runs = np.random.default_rng(1), 400
    kicks = random.standard_normal((runs, len(TIME))) + 1j * random.standard_normal((runs, len(TIME)))
    mode = signal.lfilter([0.08], [1, -0.97 * np.exp(0.03j)], kicks)
    tip = walk(random, runs, 0.01) + 1j * walk(random, runs, 0.01) + mode
    tracks = rd.Tracks(TIME, 1.8 * TIME + walk(random, runs, 1e-4), tip.real, tip.imag)
    found = SecondHalf().estimate(tracks.frames(slice(-14 * turns, None)))["tip_diffusion"]
    assert abs(found.value - 0.02) < 3 * found.stderr < 0.02


def test_a_drift_has_its_speed_and_is_no_diffusion():
    random, runs = np.random.default_rng(2), 100
    drift = 0.1 * np.exp(2j * np.pi * random.random((runs, 1))) * TIME
    tip = drift + walk(random, runs, 0.001) + 1j * walk(random, runs, 0.001)
    estimates = SecondHalf().estimate(rd.Tracks(TIME, 1.8 * TIME + walk(random, runs, 1e-4), tip.real, tip.imag))
    for name, exact in {"drift_speed": 0.1, "tip_diffusion": 0.002}.items():
        assert abs(estimates[name].value - exact) < 3 * estimates[name].stderr < 0.2 * exact


@pytest.mark.slow
def test_resonant_forcing_gives_a_drift_whatever_the_duration():
    forcing = {"noise_option": {"frequency": 1.819}, "sigma": 0.001, "follow": True, "runs": 8}
    for duration in (50, 100):
        result = rd.Study("barkley", "periodic:parameter=b", duration=duration, **forcing).run()
        (level,) = result.to_dict()["levels"]
        tracks = Store(result.store).tracks(0.001, np.arange(8))
        velocities = np.polyfit(tracks.time, (tracks.tip_x + 1j * tracks.tip_y).T, 1)[0]
        assert level["drift_speed"]["value"] == pytest.approx(np.abs(velocities).mean(), rel=0.1)
        spread = level["tip_diffusion"]["value"] * 0.001**2 * duration
        assert abs(spread) < 0.02 * (level["drift_speed"]["value"] * duration) ** 2


def resonant(random, runs):
    """A rotor of mean speed 1.8, slowed by the energy of an oscillator that the noise drives."""
    noise = random.standard_normal((runs, len(TIME)))
    noise[:, 0] = 0  # no step comes before the first frame
    pole = 0.9 * np.exp(0.5j)
    energy = np.abs(signal.lfilter([1], [1, -pole], noise)) ** 2 * (1 - abs(pole) ** 2)
    angle = np.cumsum(1.9 - 0.1 * energy, axis=1) / 4 + walk(random, runs, 1e-4)
    return rd.Tracks(TIME, angle, 0 * angle, 0 * angle, noise / 2)


@pytest.mark.parametrize(
    ("estimator", "runs", "gain"),
    [
        (ControlVariates, 2, 1.2),
        (ControlVariates, 4, 2),
        (ControlVariates, 32, 20),
        (StateVariates, 8, 1),
        (StateVariates, 40, 2),
    ],
)
@pytest.mark.slow
def test_control_variates_are_unbiased_and_state_their_true_error_with_few_runs_or_many(estimator, runs, gain):
    random = np.random.default_rng(runs)
    trials = 200
    ensembles = [resonant(random, runs) for _ in range(trials)]
    plain = [SecondHalf().estimate(tracks)["omega"] for tracks in ensembles]
    reduced = [estimator().estimate(tracks)["omega"] for tracks in ensembles]
    values = np.array([estimate.value for estimate in reduced])
    assert abs(values.mean() - 1.8) < 4 * values.std() / math.sqrt(trials)
    claimed = math.sqrt(np.mean([estimate.stderr**2 for estimate in reduced]))
    assert claimed / values.std() == pytest.approx(1, abs=5 / math.sqrt(2 * trials))
    assert np.var([estimate.value for estimate in plain]) > gain * values.var()


def test_rare_jumps_of_the_tip_do_not_spoil_state_variates():
    random = np.random.default_rng(1)
    tracks = resonant(random, 32)
    steady = replace(tracks, tip_x=walk(random, 32, 1e-3))
    jumps = np.zeros_like(steady.tip_x)
    jumps[0, 200:] = 1e3
    jumps[1:, 100:] = 10
    plain, jumping = (StateVariates().speeds(each) for each in (steady, replace(steady, tip_x=steady.tip_x + jumps)))
    assert jumping.std() < 1.5 * plain.std()


@pytest.mark.slow
def test_control_variates_cut_the_error_of_a_real_study_from_the_same_store():
    study = small_study("temporal:multiplicative", sigma=0.2, runs=24, duration=100, size=None, follow=True)
    plain = study.run("s.zarr")
    reduced = replace(study, estimator="control-variates").run("s.zarr")
    assert abs(reduced.slope.value - plain.slope.value) < 3 * plain.slope.stderr
    assert reduced.slope.stderr < plain.slope.stderr / 2
    assert rd.load("s.zarr", estimator="second-half").slope == plain.slope
    by_state = replace(study, tracker="isoline", estimator="state-variates").run().slope
    assert abs(by_state.value - reduced.slope.value) < 3 * reduced.slope.stderr
    assert by_state.stderr < reduced.slope.stderr


@pytest.mark.parametrize(
    ("noise", "words", "same"),
    [
        ("spatial:additive", "gives the result of second-half", True),
        ("spatiotemporal:additive", "need white temporal noise", False),
    ],
)
def test_for_other_noises_control_variates_say_what_they_do(noise, words, same):
    result = small_study(noise, sigma=0.04, duration=40, estimator="control-variates").run("s.zarr")
    assert words in " ".join(result.notes)
    assert (result.levels[0].omega == rd.load("s.zarr", estimator="second-half").levels[0].omega) == same
