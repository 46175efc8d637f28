"""A number is no surer than its runs allow, and its warnings go wherever it goes."""

import re
from pathlib import Path

import pytest
import zarr
from scipy import stats

import rdnoise as rd
from rdnoise.analysis.results.sweep import SweepResult
from rdnoise.storage.store import Store
from workbench import document, invoke, small_study

ROTATION = ["--size", 64, "--noise", "temporal:u=-v,v=u", "--calculus", "stratonovich"]
ROUNDING = re.compile(r"\de-[1-9]\d")


def note_with(words, notes):
    (note,) = (note for note in notes if words in note)
    return note


@pytest.mark.slow
def test_four_runs_that_lie_two_and_a_half_errors_from_no_change_get_no_verdict():
    study = rd.Study("barkley", "temporal:multiplicative", preset="meander-outward", sigma=0.05, follow=True, runs=4)
    result = study.run()
    assert 2 < result.slope.value / result.slope.stderr < stats.t.ppf(0.975, 3)
    assert result.to_dict()["verdict"] is None
    assert "may be no change" in str(result)
    assert "speed-up" not in str(result)


@pytest.mark.slow
def test_eight_runs_find_a_slowdown():
    result = small_study("temporal:multiplicative", sigma=0.2, runs=8, duration=60, follow=True).run()
    assert result.to_dict()["verdict"] == "slowdown"
    assert f"({result.law.coefficient}) σ², a slowdown" in str(result)


@pytest.mark.parametrize(("verdict", "changes"), [("speed-up", 1), (None, 0)])
def test_a_sweep_changes_sign_only_between_verdicts(verdict, changes):
    points = tuple(
        {"parameters": {"a": a}, "measured": True, "noise": "n", "slope": {"value": a, "stderr": 0.4}, "verdict": word}
        for a, word in ((-1, "slowdown"), (1, verdict))
    )
    assert len(SweepResult("m", "a", points, ".").sign_changes) == changes


@pytest.mark.parametrize("method", [["--fast"], ["--estimator", "control-variates"]], ids=["fast", "Euler's steps"])
@pytest.mark.slow
def test_the_time_step_makes_no_verdict_and_no_rounding_is_printed(method):
    """Stratonovich noise that only rotates the phase leaves the mean speed exactly as it is."""
    study = ["study", "ginzburg-landau", *ROTATION, "--runs", 16, "--sigma", 0.1, *method]
    result = document(*study)
    assert result["prediction"]["slope"]["value"] == 0
    assert result["verdict"] is None
    assert not ROUNDING.search(invoke(*study).stdout)
    assert not ROUNDING.search(invoke("theory", "ginzburg-landau", *ROTATION).stdout)


@pytest.mark.slow
def test_the_advised_sigma_brings_study_and_theory_together():
    options = {"follow": True, "estimator": "control-variates", "tracker": "isoline"}
    strong = rd.Study("barkley", "temporal:additive", sigma=0.06, runs=8, **options).run()
    advised = float(re.search(r"--sigma-max ([\d.]+)\.", " ".join(str(strong).split()))[1])
    weak = rd.Study("barkley", "temporal:additive", sigma=advised, runs=24, **options).run()
    on_this_lattice = rd.Theory("barkley", "temporal:additive", predictor="kicks", size=80).run().slope.value
    assert weak.slope.value == pytest.approx(on_this_lattice, abs=0.1 * -on_this_lattice + 2 * weak.slope.stderr)
    assert not any("theory" in note for note in weak.notes)


@pytest.mark.parametrize(
    ("sigma", "duration", "is_weak"),
    [([0.03, 0.3, 0.45], 40, False), ([0.3, 0.45], 10, False), ([0.03, 0.05], 40, True)],
)
@pytest.mark.slow
def test_there_is_no_slope_for_weak_noise_unless_the_levels_are_known_to_be_weak(sigma, duration, is_weak):
    result = small_study("spatiotemporal:additive", sigma=sigma, duration=duration, runs=4, follow=True).run()
    assert (result.to_dict()["weak_slope"]["value"] is not None) == is_weak
    assert ("extrapolated to weak noise" in str(result)) == is_weak


def test_what_rounding_left_of_a_stored_prediction_is_0():
    small_study().run("s.zarr")
    slope = {"value": -6e-17, "stderr": 2e-17}
    prediction = {"predictor": "adjoint", "omega0": {"value": 1.8}, "slope": slope, "continuum": True}
    Store(Path("s.zarr"), "r+").set_attributes(prediction=prediction)
    assert "Theory for weak noise: 0 (" in str(rd.load("s.zarr"))


def test_an_extrapolation_has_its_studys_warnings_and_an_interval_by_students_t():
    result = small_study().run("s.zarr")
    stored = zarr.open_group("s.zarr")
    stored["unclear"][0], stored["slipped"][0] = 0.5, float("nan")
    stored["status"][1, 2] = 0
    extrapolation = rd.extrapolate("s.zarr")
    assert note_with("unfinished", extrapolation.notes)
    assert note_with("slipped whole turns", extrapolation.notes)
    whole = rd.extrapolate(result)
    low, high = stats.t.interval(0.95, 2, whole.line_omega0.value, whole.line_omega0.stderr)
    assert whole.interval[0] <= low + 1e-9 < high - 1e-9 <= whole.interval[1]


@pytest.mark.slow
def test_published_says_whose_slope_it_is():
    result = rd.Study("barkley", "spatial:additive", sigma=0.05, runs=2, duration=8).run()
    assert "(an ensemble's slope, in Kamphuis" in str(result)
    assert "Published: by the theory in Kamphuis" in str(rd.Theory("barkley", "temporal:additive").run())
