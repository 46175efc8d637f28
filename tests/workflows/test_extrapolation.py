from dataclasses import replace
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
    line = ours.line_omega0
    assert (line.value, line.stderr) == pytest.approx((theirs.intercept, theirs.intercept_stderr))
    assert (ours.slope.value, ours.slope.stderr) == pytest.approx((theirs.slope, theirs.stderr))


TRUTHS = {
    "straight": lambda sigma: 1.8 - 3 * sigma**2,
    "curved": lambda sigma: 1.8 - 3 * sigma**2 + 15 * sigma**4,
    "linear in σ": lambda sigma: 1.8 - 0.75 * sigma,
}


@pytest.mark.parametrize("errors", [{"stderr": [0.004] * 5}, pytest.param({}, marks=pytest.mark.slow)], ids=bool)
@pytest.mark.parametrize("truth", TRUTHS)
def test_the_interval_holds_the_truth_at_least_nine_times_in_ten(truth, errors):
    speeds = np.random.default_rng(1).normal(TRUTHS[truth](SIGMA), 0.004, (200, 5))
    low, high = np.transpose([rd.extrapolate({"sigma": SIGMA, "omega": each} | errors).interval for each in speeds])
    assert np.mean((low <= 1.8) & (high >= 1.8)) >= 0.9
    if truth == "straight" and errors:
        on_a_line = 0.004 * np.sqrt(np.linalg.inv(np.vander(SIGMA**2, 2).T @ np.vander(SIGMA**2, 2))[1, 1])
        assert np.median(high - low) < 4 * 2 * 1.96 * on_a_line


def test_the_interval_allows_for_the_curve_in_a_studys_speeds():
    """These are from Barkley's spiral under temporal:multiplicative noise, on a grid on which ω0 is 1.8369."""
    omega, stderr = [1.7750, 1.7350, 1.6972, 1.6584], [0.0043, 0.0043, 0.0056, 0.0077]
    low, high = rd.extrapolate({"sigma": 0.2 * np.sqrt([1, 2, 3, 4]), "omega": omega, "stderr": stderr}).interval
    assert low < 1.8369 < high


@pytest.mark.parametrize("errors", [{"stderr": [1e-4] * 5}, {}])
def test_points_off_the_line_are_extrapolated_along_their_own_law(errors):
    result = rd.extrapolate({"sigma": SIGMA, "omega": 1.8 - 0.5 * SIGMA} | errors)
    assert (result.omega0.value, result.fit.linear) == (pytest.approx(1.8), False)
    assert (result.power_law.omega0.value, result.power_law.exponent.value) == pytest.approx((1.8, 1), abs=1e-3)


def test_speeds_that_have_levelled_off_give_no_omega0():
    result = rd.extrapolate({"sigma": SIGMA, "omega": 1.8 - 0.2 * np.tanh(30 * SIGMA), "stderr": [5e-4] * 5})
    assert result.to_dict()["omega0"]["value"] is None
    assert "withheld" in result.notes[0]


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


def test_a_study_whose_levels_follow_no_law_is_not_extrapolated():
    study = small_study(sigma=[0.02, 0.03, 0.04]).run()
    assert rd.extrapolate(study).omega0.value > 0
    assert rd.extrapolate(replace(study, law=None)).to_dict()["interval"] == [None, None]


def test_one_strength_of_noise_is_refused():
    Path("t.csv").write_text("sigma,omega\n0.1,1.7\n0.1,1.8\n")
    result = invoke("extrapolate", "t.csv")
    assert result.exit_code == 2
    assert "fewer than two different σ" in result.stderr


def test_repeats_at_two_strengths_cannot_test_the_line():
    assert rd.extrapolate({"sigma": [1, 1, 2, 2], "omega": [9, 9.1, 8, 8.1], "stderr": [0.1] * 4}).fit.linear is None
