import math

import numpy as np
import pytest
from scipy import optimize, stats

import rdnoise as rd
from rdnoise.analysis.fits import SIGNIFICANCE, Shifts, steady_speed

SIGMA = 0.2 * np.sqrt([0.25, 0.5, 0.75, 1])
STDERR = np.array([1, 2, 2, 4]) * 1e-3
RUNS = np.full(4, 32)


def test_the_fits_are_those_of_scipy():
    shift = -3 * SIGMA**2 + 20 * SIGMA**4 + STDERR * [0.5, -1, 0.3, 1.2]
    shifts = Shifts(SIGMA, shift, STDERR, RUNS)
    (line,), _ = optimize.curve_fit(lambda s, c: c * s**2, SIGMA, shift)
    assert shifts.slope().value == pytest.approx(line)
    best, covariance = optimize.curve_fit(lambda s, c, d: c * s**2 + d * s**4, SIGMA, shift, None, STDERR, True)
    weak = shifts.weak_slope()
    assert (weak.value, weak.stderr) == pytest.approx((best[0], math.sqrt(covariance[0, 0])), rel=1e-5)
    (weighted,), _ = optimize.curve_fit(lambda s, c: c * s**2, SIGMA, shift, None, STDERR)
    assert shifts.fit().chi2 == pytest.approx(np.sum(((shift - weighted * SIGMA**2) / STDERR) ** 2))


def test_the_slope_of_bent_levels_does_not_depend_on_their_errors():
    slopes = [Shifts(SIGMA, -SIGMA, errors, RUNS).slope().value for errors in (STDERR, STDERR[::-1])]
    assert slopes[0] == slopes[1]


@pytest.mark.parametrize("natural", [1, 2])
@pytest.mark.parametrize(("power", "is_held"), [(2, True), (1, True), (1.5, False)])
def test_the_law_is_the_simplest_that_fits(power, is_held, natural):
    shift = -5 * SIGMA**power + STDERR * [0.5, -0.5, 0.3, 0.2]
    law = Shifts(SIGMA, shift, STDERR, RUNS, natural_exponent=natural).law()
    assert (law.exponent.stderr == 0) == is_held
    assert abs(law.exponent.value - power) <= law.exponent.stderr
    assert abs(law.coefficient.value + 5) < law.coefficient.stderr
    if not is_held:
        best, covariance = optimize.curve_fit(lambda s, c, p: c * s**p, SIGMA, shift, [-5, 1.5], STDERR, True)
        assert (law.coefficient.value, law.exponent.value) == pytest.approx(best, rel=1e-4)
        assert (law.coefficient.stderr, law.exponent.stderr) == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def test_levels_that_follow_no_power_have_no_law():
    assert Shifts(SIGMA, np.array([-0.05, -0.1, -0.04, -0.1]), STDERR, RUNS).law() is None


@pytest.mark.parametrize("natural", [1, 2])
def test_one_level_keeps_its_noises_natural_exponent(natural):
    law = Shifts(SIGMA[:1], np.array([-0.05]), STDERR[:1], RUNS[:1], natural_exponent=natural).law()
    assert law.exponent == rd.Estimate(natural, 0)
    assert law.coefficient.value == pytest.approx(-0.05 / 0.1**natural)


@pytest.mark.parametrize("power", [1, 2])
def test_the_exponent_of_a_power_law(power):
    assert Shifts(SIGMA, -2 * SIGMA**power, STDERR, RUNS).exponent().value == pytest.approx(power)


def test_shifts_that_change_sign_or_hide_in_their_errors_have_no_exponent():
    for shift in (np.array([-1, -1, 1, 1]) * 0.1, STDERR):
        assert math.isnan(Shifts(SIGMA, shift, STDERR, RUNS).exponent().value)


@pytest.mark.parametrize("runs", [5, 32])
@pytest.mark.slow
def test_a_true_line_is_seldom_called_bent_and_a_bent_one_always(runs):
    random, trials = np.random.default_rng(1), 2000

    def verdict(power):
        samples = -3 * 0.2**2 * (SIGMA / 0.2) ** power + STDERR * random.standard_normal((runs, 4))
        return Shifts(SIGMA, samples.mean(0), stats.sem(samples), np.full(4, runs)).fit().linear

    false_alarms = sum(not verdict(2) for _ in range(trials))
    assert abs(false_alarms - SIGNIFICANCE * trials) < 4 * math.sqrt(SIGNIFICANCE * trials)
    assert not any(verdict(1) for _ in range(50))


@pytest.mark.slow
def test_the_slopes_error_is_honest_with_three_runs_a_level():
    random, trials = np.random.default_rng(2), 2000
    samples = SIGMA**2 * (-3 + random.standard_normal((trials, 3, 4)))
    slopes = [Shifts(SIGMA, runs.mean(0), stats.sem(runs), np.full(4, 3)).slope() for runs in samples]
    held = np.mean([abs(slope.value + 3) < stats.t.ppf(0.975, 8) * slope.stderr for slope in slopes])
    assert abs(held - 0.95) < 4 * math.sqrt(0.95 * 0.05 / trials)


def test_one_level_leaves_the_line_untested():
    assert Shifts(SIGMA[:1], SIGMA[:1], STDERR[:1], RUNS[:1]).fit().linear is None


def test_a_wobble_does_not_tilt_the_steady_speed():
    time = np.arange(400) / 4
    assert steady_speed(time, 1.5 * time + 0.5 * np.sin(0.4 * time)).value == pytest.approx(1.5, abs=3e-4)


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ((-18.123, 0.734), "-18.12 ± 0.73"),
        ((12345.6, 321), "12350 ± 320"),
        ((1.81907, math.nan), "1.8191"),
        ((2.0, 3e-16), "2"),
        ((), "none"),
    ],
)
def test_an_estimate_is_shown_to_the_digits_that_it_has(estimate, text):
    assert str(rd.Estimate(*estimate)) == text


@pytest.mark.parametrize("runs", [2, 4, 8])
@pytest.mark.parametrize("levels", [1, 4])
def test_a_slope_of_0_seldom_gets_a_verdict(runs, levels):
    trials = 1000
    samples = SIGMA[:levels] * np.random.default_rng(3).standard_normal((trials, runs, levels))
    stderr = samples.std(axis=1, ddof=1) / math.sqrt(runs)
    shifts = (
        Shifts(SIGMA[:levels], *each, np.full(levels, runs)) for each in zip(samples.mean(1), stderr, strict=True)
    )
    verdicts = sum(math.prod(each.slope_interval()) > 0 for each in shifts)
    assert verdicts / trials < 0.05 + 3 * math.sqrt(0.95 * 0.05 / trials)


def test_the_interval_of_one_level_is_students():
    shifts = Shifts(np.array([0.5]), np.array([0.1]), np.array([0.02]), np.array([4]))
    assert shifts.slope_interval() == pytest.approx(stats.t.interval(0.95, 3, 0.4, 0.08))


def test_an_exponent_needs_shifts_that_are_clear_by_students_t():
    assert Shifts(SIGMA, 4 * STDERR, STDERR, RUNS).exponent().stderr > 0
    assert math.isnan(Shifts(SIGMA, 4 * STDERR, STDERR, np.full(4, 8)).exponent().value)
