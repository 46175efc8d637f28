"""The predictors, against exact results, independent programs, each other and ensembles."""

import math
from pathlib import Path

import numpy as np
import pytest
import xarray

import rdnoise as rd
from rdnoise_models import Barkley
from rdnoise_theory import disk_sequence
from workbench import ROOT, document, invoke, small_study

# From an independent program: ω⁽²⁾, ω_od, R_θ and |R_xy|.
CONVERGED = {
    "temporal:additive": (-47.96, 22.66, 0.4836, 11.23),
    "temporal:multiplicative": (-4.357, 2.397, 0.1357, 3.228),
    "temporal:attenuating": (-23.01, 9.558, 0.3479, 8.150),
}


def test_the_adjoints_give_the_converged_values_beside_the_published_ones():
    result = document("theory", "barkley", "--out", "t.zarr")
    assert result["omega0"] == pytest.approx(1.83816, abs=1e-4)
    assert result["stable"] is True
    assert [case["noise"] for case in result["cases"]] == list(CONVERGED)
    for case, (instantaneous, drift, turn, move) in zip(result["cases"], CONVERGED.values(), strict=True):
        ours = [case[name] for name in ("instantaneous", "orbital_drift", "phase_diffusion", "tip_diffusion")]
        assert ours == pytest.approx([instantaneous, drift, turn**2, move**2], rel=0.005)
        assert case["slope"]["value"] == pytest.approx(instantaneous + drift, rel=0.005)
        assert 0 < case["slope"]["stderr"] < 0.005 * abs(instantaneous + drift)
    assert result["cases"][0]["published"]["slope"] == -11.08
    assert "-11.08" in invoke("theory", "barkley").stdout

    saved = xarray.open_zarr("t.zarr", group="temporal-additive")
    assert float((saved.response_rotation * saved.area).isel(variable=0).sum()) == pytest.approx(0.4836, rel=0.005)
    assert saved.eigenvalues[0] == pytest.approx(1j * result["omega0"], abs=1e-4)
    assert invoke("theory", "barkley", "--out", "t.zarr").exit_code == 2


@pytest.mark.slow
def test_the_meander_eigenvalue_is_the_published_one():
    result = rd.Theory("barkley", "temporal:additive", parameters={"a": 0.761026}, size=96).run()
    _, eigenvalues = result.arrays["eigenvalues"]
    assert abs(eigenvalues[1] - (-0.044 + 2.021j)) < 0.003


@pytest.mark.parametrize("parameters", [{"a": 0.70}, {"a": 0.738}])
@pytest.mark.slow
def test_a_meandering_spiral_is_unstable_and_has_no_adjoint_coefficient(parameters):
    result = (
        rd.Theory("barkley", "temporal:additive", parameters=parameters, size=120, predictor="adjoint").run().to_dict()
    )
    assert (result["stable"], result["slope"]["value"], result["instantaneous"]) == (False, None, None)
    assert "unstable" in result["notes"][0]


@pytest.mark.slow
def test_adjoints_that_do_not_converge_give_no_coefficient_and_auto_falls_back_to_fine_kicks(monkeypatch):
    monkeypatch.setattr(disk_sequence, "_RINGS_AND_ANGLES", ((10, 10), (12, 12)))
    result = rd.Theory("barkley", "temporal:additive", size=60, predictor="adjoint").run().to_dict()
    assert (result["stable"], result["slope"]["value"]) == (None, None)
    assert "do not converge" in result["notes"][0]
    result = rd.Theory("barkley", "temporal:additive", size=60).run().to_dict()
    assert (result["predictor"], result["slope"]["value"]) == ("fine-kicks", pytest.approx(-25.3, rel=0.03))
    assert "by fine-kicks" in " ".join(result["notes"])
    assert result["phase_diffusion"] == pytest.approx(0.2339, rel=0.05)  # the adjoints' converged value


@pytest.mark.slow
def test_kinetics_with_steps_get_their_kicks_on_a_fine_grid():
    model = ROOT / "examples" / "rdnoise-catalysis" / "rdnoise_catalysis.py"
    result = rd.Theory(model, "temporal:additive").run()
    assert result.to_dict()["predictor"] == "fine-kicks"
    assert abs(result.slope.value + 13.3) < result.slope.stderr < 1.5  # on the model's own lattice it is −16.4


@pytest.mark.parametrize("predictor", ["adjoint", "kicks"])
@pytest.mark.parametrize(("calculus", "share"), [("ito", 0.5), ("stratonovich", 0)])
@pytest.mark.slow
def test_ginzburg_landau_gives_its_exact_slope_and_phase_diffusion(predictor, calculus, share):
    result = rd.Theory("ginzburg-landau", "temporal:u=-v,v=u", calculus=calculus, predictor=predictor).run().to_dict()
    tolerance = 0.002 if predictor == "adjoint" else 0.03  # the lattice's is of order dx² and dt
    assert result["slope"]["value"] == pytest.approx(share * result["omega0"], abs=tolerance)
    assert result["phase_diffusion"] == pytest.approx(1, abs=tolerance)
    assert result["tip_diffusion"] == pytest.approx(0, abs=tolerance)


@pytest.mark.slow
def test_ginzburg_landaus_change_of_shape_is_that_of_a_larger_growth_rate():
    """Itô noise of the phase rescales the spiral: Φ becomes √μ Φ(√μ r), with μ = 1 + σ²/2."""
    fields = xarray.Dataset(rd.Theory("ginzburg-landau", "temporal:u=-v,v=u").run().arrays).sel(r=slice(0.5, 8))
    size = np.sqrt((fields.spiral**2).sum("variable"))
    change = ((fields.shape_instantaneous + fields.shape_orbital_drift) * fields.spiral).sum("variable") / size
    np.testing.assert_allclose(change, (size + size.r * size.differentiate("r", edge_order=2)) / 4, atol=0.005)


@pytest.mark.slow
def test_adjoints_and_kicks_agree_on_fitzhugh_nagumo():
    adjoint = rd.Theory("fitzhugh-nagumo", "temporal:additive", predictor="adjoint").run()
    kicks = rd.Theory("fitzhugh-nagumo", "temporal:additive", predictor="kicks").run()
    assert kicks.slope.value == pytest.approx(adjoint.slope.value, rel=0.1)


@pytest.mark.slow
def test_kicks_on_the_papers_lattice_agree_with_an_independent_program_and_a_weak_study():
    slope = rd.Theory("barkley", "temporal:multiplicative", predictor="kicks").run().slope
    assert slope.value == pytest.approx(-2.16, rel=0.1)
    options = {"estimator": "control-variates", "tracker": "isoline", "duration": 100, "runs": 40}
    result = small_study("temporal:multiplicative", sigma=0.03, **options).run()
    assert result.slope.stderr < 0.1 * abs(slope.value)
    assert abs(result.slope.value - slope.value) < 3 * math.hypot(result.slope.stderr, slope.stderr)
    assert result.prediction["slope"]["value"] == pytest.approx(-1.96, rel=0.005)
    assert "too strong" not in str(result)


@pytest.mark.parametrize(
    "options", [{}, {"correlation_length": 0.6, "calculus": "stratonovich"}], ids=["white", "correlated"]
)
@pytest.mark.slow
def test_kicks_for_noise_in_space_agree_with_an_ensemble(options):
    setting = {
        "model": "fitzhugh-nagumo",
        "noise": "spatiotemporal:multiplicative",
        "size": 64,
        "dx": 0.5,
        "dt": 0.04,
        **options,
    }
    predicted = rd.Theory(**setting).run().slope
    study = rd.Study(**setting, sigma=0.1, runs=32, duration=1000, tracker="isoline", estimator="control-variates")
    measured = study.run().slope
    error = math.hypot(predicted.stderr, measured.stderr)
    assert abs(measured.value - predicted.value) < 3 * error < 0.6 * abs(predicted.value)


@pytest.mark.slow
def test_a_mirror_image_has_the_same_slope():
    class Mirrored(Barkley):
        def start(self, x, y):
            return super().start(-x, y)

    for predictor, expected in (("adjoint", -25.30), ("kicks", -28.5)):
        slope = rd.Theory(Mirrored, "temporal:additive", size=64, predictor=predictor).run().slope
        assert abs(slope.value - expected) < 3 * slope.stderr + 0.005 * abs(expected)


@pytest.mark.slow
def test_a_strong_study_shows_the_theory_and_the_sigma_at_which_it_holds():
    text = str(small_study("temporal:additive", sigma=0.06, runs=16, duration=60, follow=True).run())
    assert "Theory for weak noise: -25.3 (adjoint, in the continuum)" in text
    _, after = " ".join(text.split()).split("--sigma-max ")
    assert 0.005 <= float(after.split()[0].rstrip(".")) <= 0.02


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("barkley --noise spatial:additive --noise temporal:additive", "does not add to that of other sources"),
        ("barkley --noise spatiotemporal:additive --correlation-time 1", "has no continuum limit"),
        ("barkley --noise temporal:additive --correlation-time 1 --predictor kicks", "white in time"),
        ("barkley --noise spatiotemporal:additive --predictor adjoint", "uniform in space"),
        ("fenton-karma --noise temporal:additive --predictor adjoint", "have a jump"),
        ("barkley --predictor adjoints", "Did you mean 'adjoint'"),
    ],
)
def test_where_no_theory_applies_it_says_why(arguments, words):
    result = invoke("theory", *arguments.split(), "--out", "t.zarr")
    assert result.exit_code == 2
    assert words in result.stderr
    assert not Path("t.zarr").exists()


@pytest.mark.slow
def test_kicks_give_no_coefficient_for_a_spiral_that_is_pinned_or_meanders():
    pinned = rd.Theory("fitzhugh-nagumo", "temporal:multiplicative", predictor="kicks", size=48, dx=0.9, dt=0.05)
    meandering = rd.Theory("barkley", "spatiotemporal:additive", parameters={"a": 0.7}, size=120)
    for theory, words in ((pinned, "does not settle"), (meandering, "need a rigid spiral")):
        result = theory.run().to_dict()
        assert result["slope"]["value"] is None
        assert words in result["notes"][0]
