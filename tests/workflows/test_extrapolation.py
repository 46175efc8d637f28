from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import rdnoise as rd
from workbench import document, invoke, small_study

SIGMA = np.array([0.05, 0.1, 0.15, 0.2, 0.25])


def test_the_line_is_that_of_scipy():
    omega = 1.8 - 3 * SIGMA**2 + np.random.default_rng(0).normal(0, 0.002, 5)
    ours, theirs = rd.extrapolate({"sigma": SIGMA, "omega": omega}), stats.linregress(SIGMA**2, omega)
    assert (ours.omega0.value, ours.omega0.stderr) == pytest.approx((theirs.intercept, theirs.intercept_stderr))
    assert (ours.slope.value, ours.slope.stderr) == pytest.approx((theirs.slope, theirs.stderr))


@pytest.mark.parametrize("with_errors", [True, False])
def test_the_interval_holds_the_truth_nineteen_times_in_twenty(with_errors):
    random, trials, held = np.random.default_rng(1), 300, 0
    for _ in range(trials):
        columns = {"sigma": SIGMA, "omega": random.normal(1.8 - 3 * SIGMA**2, 0.01)}
        low, high = rd.extrapolate(columns | ({"stderr": [0.01] * 5} if with_errors else {})).interval
        held += low <= 1.8 <= high
    assert abs(held / trials - 0.95) < 3 * np.sqrt(0.95 * 0.05 / trials)


@pytest.mark.parametrize("errors", [{"stderr": [1e-4] * 5}, {}])
def test_points_off_the_line_get_a_warning_and_their_power_law(errors):
    result = rd.extrapolate({"sigma": SIGMA, "omega": 1.8 - 0.5 * SIGMA} | errors)
    assert "do not lie on a straight line" in result.notes[0]
    assert (result.power_law.omega0.value, result.power_law.exponent.value) == pytest.approx((1.8, 1), abs=1e-3)


def test_an_exact_line_gets_no_warning():
    assert rd.extrapolate({"sigma": SIGMA, "omega": 1.8 - 3 * SIGMA**2}).fit.linear is True


def test_the_command_takes_periods_and_draws_its_figure():
    rows = "".join(f"{sigma};{2 * np.pi / (0.05 - 0.1 * sigma**2):.6f}\n" for sigma in SIGMA)
    Path("my data.csv").write_text("σ;Period (ms)\n" + rows.replace(".", ","), "utf-16")
    result = document("extrapolate", "my data.csv", report=True)
    assert (result["omega0"]["value"], result["slope"]["value"]) == pytest.approx((0.05, -0.1))
    assert Path(result["report"]).with_name("extrapolation.pdf").read_bytes().startswith(b"%PDF")


def test_a_store_is_extrapolated_without_its_own_noise_free_run():
    study = small_study("temporal:multiplicative", sigma=[0.03, 0.06, 0.09], runs=8).run("s.zarr")
    result = document("extrapolate", "s.zarr")
    assert [point["omega"] for point in result["points"]] == [level.omega for level in study.levels]
    assert 0 < abs(result["omega0"]["value"] - study.omega0) < 4 * result["omega0"]["stderr"]


def test_one_strength_of_noise_is_refused():
    Path("t.csv").write_text("sigma,omega\n0.1,1.7\n0.1,1.8\n")
    result = invoke("extrapolate", "t.csv")
    assert result.exit_code == 2
    assert "fewer than two different σ" in result.stderr


def test_repeats_at_two_strengths_cannot_test_the_line():
    assert rd.extrapolate({"sigma": [1, 1, 2, 2], "omega": [9, 9.1, 8, 8.1], "stderr": [0.1] * 4}).fit.linear is None
