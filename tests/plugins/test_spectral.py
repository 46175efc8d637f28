"""The theory of any noise, against an independent program's values, forced runs and ensembles."""

import math
from pathlib import Path

import numpy as np
import pytest

import rdnoise as rd
from rdnoise_models import Barkley
from workbench import document, refusal, small_study

pytestmark = pytest.mark.slow
ONE_SPIRAL = pytest.mark.xdist_group("spectral")  # its response functions are then found once

TIME, LENGTH = "correlation_time", "correlation_length"


class Mirrored(Barkley):
    def start(self, x, y):
        return super().start(-x, y)


@ONE_SPIRAL
@pytest.mark.parametrize(
    ("noise", "options", "expected"),
    [
        ("temporal:multiplicative", {}, (-1.9604, 0.0184, 10.42)),
        ("temporal:attenuating", {"calculus": "stratonovich"}, (-13.627, 0.1211, 66.43)),
        ("temporal:multiplicative", {TIME: 1e-4}, (-1.8926, 0.0184, 10.42)),
        ("temporal:additive", {TIME: 0.1}, (-24.378, 0.2339, 122.0)),
        ("telegraph:additive", {TIME: 0.5}, (-12.378, 0.2339, 68.38)),
        ("temporal:attenuating", {TIME: 2}, (-0.8358, 0.1211, 4.576)),
        ("temporal:additive + temporal:multiplicative", {TIME: 0.5}, (-13.285, 0.2523, 74.03)),
        ("spatiotemporal:multiplicative", {LENGTH: 0.5}, (-0.0486, 0.00145, 0.220)),
        ("spatiotemporal:additive", {LENGTH: 1, TIME: 0.5}, (-0.0948, 0.00289, 0.479)),
        ("periodic:additive", {"noise_option": {"frequency": 1.3}}, (-5.217 / 2, 0, 0)),
        ("pink:additive", {"noise_option": {"low": 1.299, "high": 1.301}}, (-5.217, 0, 0)),
    ],
    ids=str,
)
def test_it_gives_an_independent_programs_values(noise, options, expected):
    result = rd.Theory("barkley", noise, predictor="spectral", **options).run().to_dict()
    assert (result["slope"]["value"], result["phase_diffusion"], result["tip_diffusion"]) == pytest.approx(
        expected, 0.01
    )


@ONE_SPIRAL
def test_forced_runs_confirm_the_susceptibility_which_turns_positive_for_fast_forcing():
    arrays = rd.Theory("barkley", "temporal:additive", spectrum=True).run().arrays
    for frequency, alpha in ((1.3, 0.01), (2.3, 0.002), (12, 0.05)):
        chi = np.interp(frequency, arrays["frequency"][1], arrays["susceptibility"][1][0, 0])
        options = {"noise_option": {"frequency": frequency}, "sigma": alpha, "duration": 400, "runs": 4, "fast": True}
        slope = rd.Study("barkley", "periodic:additive", dx=0.15, width=24, **options).run().slope
        assert 2 * slope.value == pytest.approx(chi, rel=0.03, abs=6 * slope.stderr)
        assert (chi > 0, slope.stderr < 0.1 * abs(chi)) == (frequency > 9, True)


@ONE_SPIRAL
def test_the_spectrum_is_drawn_and_listed():
    answer = document("theory", "barkley", "--noise", "temporal:additive", "--spectrum")
    assert answer["predictor"] == "adjoint"
    assert {"spectrum.pdf", "spectrum.csv"} <= {each.name for each in Path(answer["report"]).parent.iterdir()}


@pytest.mark.parametrize(
    ("model", "noise", "options"),
    [
        ("fitzhugh-nagumo", "temporal:additive", {TIME: 2, "sigma": 0.004}),
        ("barkley", "narrow-band:parameter=b", {"noise_option": {"frequency": 3, "bandwidth": 2}, "sigma": 0.002}),
    ],
)
def test_it_holds_for_another_model_and_for_a_parameter_against_an_ensemble(model, noise, options):
    result = rd.Study(model, noise, runs=128, fast=True, predictor="spectral", **options).run()
    theory = result.prediction["slope"]["value"]
    assert result.slope.value == pytest.approx(theory, abs=3 * result.slope.stderr + 0.04 * abs(theory))
    assert result.slope.stderr < 0.1 * abs(theory)


@ONE_SPIRAL
def test_a_frozen_field_gives_its_shift_per_sigma_and_a_study_shows_it_only_once_cached_and_where_it_holds():
    study = small_study(
        "spatial:multiplicative", size=200, sigma=[0.002, 0.05], runs=2, follow=True, correlation_length=1e-3
    )
    assert study.run().prediction is None
    answer = document("theory", "barkley", "--noise", "spatial:multiplicative", "--correlation-length", 1e-3)
    assert (answer["frozen"]["coefficient"], answer["slope"]["value"]) == (pytest.approx(-0.243, rel=0.05), None)
    assert answer["frozen_next_term"] == pytest.approx(-0.54 * 45, rel=0.05)
    result = study.run()
    (marks,) = (each for each in result.plot("speeds").axes[0].lines if each.get_label().startswith("theory"))
    assert np.isfinite(marks.get_ydata()).tolist() == [True, False]
    assert "holds only below σ = 0.002" in str(result)


@pytest.mark.parametrize(
    ("model", "place"),
    [("barkley", {"follow": True}), (Mirrored, {"tip_at": (4, 3), "size": 112})],
    ids=["followed", "clockwise and placed"],
)
def test_a_runs_own_field_predicts_its_speed(model, place):
    options = {"sigma": 0.002, "duration": 100, "tracker": "isoline", **place}
    result = rd.Study(model, "spatial:additive", estimator="theory-variates", **options).run()
    (plain,), (level,) = rd.load(result.store, estimator="second-half").levels, result.levels
    assert level.estimates["correlation_with_theory"].value > 0.95
    assert level.stderr < plain.stderr / math.sqrt(10)
    assert abs(level.omega - plain.omega) < 3 * plain.stderr


@ONE_SPIRAL
def test_a_cached_prediction_keeps_its_warning_and_serves_only_its_own_noise():
    options = {"noise_option": {"frequency": 1.85}, "size": 200}
    noises = [f"periodic:additive + periodic:parameter={name}" for name in "ab"]
    rd.Theory("barkley", noises[0], **options).run()
    own, other = (small_study(noise, sigma=1e-4, runs=2, follow=True, **options).run() for noise in noises)
    assert "is near ω0" in " ".join(own.notes)
    assert other.prediction is None


def test_noise_that_only_turns_the_phase_has_no_slope():
    theory = rd.Theory("ginzburg-landau", "pink:u=-v,v=u", noise_option={"low": 1e-4, "high": 3}).run()
    assert theory.slope.value == pytest.approx(0, abs=1e-3)


def test_kicks_give_a_meandering_spirals_slope():
    result = rd.Theory("barkley", "temporal:multiplicative", parameters={"a": 0.7}).run().to_dict()
    assert (result["slope"]["value"], result["phase_diffusion"]) == pytest.approx((-0.645, 1.91), rel=0.02)
    assert result["stable"] is False


def test_a_predictor_that_does_not_apply_is_refused_before_any_run():
    assert "white in time" in refusal("study", "barkley", "--noise", "spatial:additive", "--predictor", "kicks")
