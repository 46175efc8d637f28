"""Where there is no spiral, or a run diverges, the message names the cause and a picture shows it."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import xarray
from PIL import Image

import rdnoise as rd
from rdnoise_models import Barkley
from workbench import SMALL, document, invoke, protocol_of, refusal, small_study, stepped

DYING = ["barkley", "--size", 64, "-p", "b=0.3"]
ROOT_COUPLING = "temporal:v=sqrt(v*(1-v))"


class Turbulent(rd.Model):
    """Bär and Eiswirth's model, Phys. Rev. E 48, R1635 (1993), whose spirals break up for ε above 0.07."""

    grid = rd.Grid(size=96, dx=0.5, dt=0.02)

    def variables(self):
        return {"u": rd.Variable(diffusion=1, rest=0, excited=1), "v": rd.Variable(diffusion=0, rest=0, excited=0.7)}

    def reaction(self, u, v):
        release = rd.where(u < 1 / 3, 0, rd.where(u > 1, 1, 1 - 6.75 * u * (u - 1) ** 2))
        return u * (1 - u) * (u - (v + 0.07) / 0.84) / 0.08, release - v


class Bounded(Barkley):
    def variables(self):
        return super().variables() | {"v": rd.Variable(diffusion=0.01, rest=0, excited=0.7, bounds=(0, 1))}


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("barkley", {"size": 64, "parameters": {"b": 0.3}}, r"the wave dies out by t = 1\.[78]"),
        ("barkley", {"size": 64, "parameters": {"a": 0.44}}, "free end meets the edge at t = 2"),
        pytest.param(Turbulent, {}, "breaks up while it settles", marks=pytest.mark.slow),
    ],
)
def test_the_cause_is_named_with_the_ranges_and_levels_and_the_tip_is_not_blamed(model, options, cause):
    with pytest.raises(rd.InputError, match=cause) as raised:
        rd.Simulation(model, **options).run()
    assert re.search(r"u ranged from \S+ to \S+ with its tip level at 0.5, and v ranged", str(raised.value))
    assert "tip=" not in str(raised.value)


@pytest.mark.slow
def test_a_core_that_is_too_wide_to_settle_is_refused_by_a_theory_and_flagged_in_a_run():
    options = {"size": 100, "parameters": {"b": 0.138}}
    with pytest.raises(rd.InputError, match="core is too wide"):
        rd.Theory("barkley", **options).run()
    assert "wavelengths across" in " ".join(rd.Simulation("barkley", duration=60, **options).run().notes)


@pytest.mark.slow
def test_a_break_up_is_seen_without_the_tip_levels():
    class WrongLevel(Turbulent):
        def variables(self):
            return super().variables() | {"v": rd.Variable(diffusion=0, rest=0, excited=0.7, tip=0.99)}

    with pytest.raises(rd.InputError, match="the spiral breaks up near t = "):
        rd.Simulation(WrongLevel).run()


@pytest.mark.slow
def test_a_failure_leaves_a_filmstrip_and_the_files_that_were_asked_for():
    result = invoke("simulate", *DYING, "--movie", "m.gif", "--snapshot", "s.png", "--out", "f.zarr", report=True)
    (filmstrip,) = Path().glob("barkley-*-filmstrip.png")
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"Filmstrip: {filmstrip}" in result.stderr
    with Image.open(filmstrip) as strip, Image.open("s.png") as snapshot, Image.open("m.gif") as movie:
        assert strip.width > snapshot.width
        assert movie.n_frames > 100
    excited = (xarray.open_zarr("f.zarr").fields.sel(variable="u") > 0.5).sum(("x", "y"))
    assert excited[0] > 1000
    assert excited[-1] == 0


@pytest.mark.parametrize(
    "command",
    [
        ["study", *DYING, "--noise", "temporal:additive"],
        ["theory", *DYING],
        ["study", *DYING, "--noise", "temporal:additive", "--vary", "a=0.8:0.8:1"],
    ],
)
@pytest.mark.slow
def test_every_command_that_needs_a_spiral_leaves_the_filmstrip(command):
    assert invoke(*command, report=True).exit_code == 2
    assert len(list(Path().glob("*filmstrip.png"))) == 1


def test_no_report_leaves_no_picture():
    assert "dies out" in refusal("simulate", *DYING)
    assert not list(Path().iterdir())


def test_a_sweep_draws_its_points_that_have_no_spiral():
    assert "filmstrip-2" in rd.Sweep(small_study(runs=1, sigma=0.02), "b", [0.05, 0.3]).run().figures()


def test_a_raw_run_is_the_plain_steps_from_the_models_start():
    options = {"size": 64, "dtype": "float64"}
    result = rd.Simulation("barkley", "spatial:additive", sigma=0.1, raw=True, duration=1.002, **options).run()
    axis = rd.Grid(64, 0.3, 0.002).axis
    start = Barkley().start(*np.meshgrid(axis, axis))
    assert np.array_equal(result.fields, stepped("barkley", "spatial:additive", 0.1, start, 501, **options)[0])
    assert result.duration == pytest.approx(1.002)


def test_a_raw_run_needs_no_spiral_and_ends_when_the_wave_does():
    result = document("simulate", *DYING, "--raw", "--out", "f.zarr", report=True)
    assert (result["omega"], result["fate"], result["ranges"]["u"][1]) == (None, None, 1)
    assert 1.5 < result["duration"] < 2.5
    assert Path(result["snapshot"]).is_file()
    assert result.keys() >= document("simulate", "barkley", *SMALL).keys()


@pytest.mark.parametrize("option", [["--follow"], ["--tracker", "isoline"], ["--estimator", "second-half"]])
def test_a_raw_run_refuses_what_needs_a_tip(option):
    assert f"takes no {option[0]}" in refusal("simulate", "barkley", "--raw", *option)


def test_divergence_with_no_noise_names_the_variable_and_the_time():
    stiff = ["simulate", "barkley", "--size", 64, "-p", "eps=1e-4"]
    assert re.search(r"u ran away by t = 0\.0\d+\..*--dt 0\.0005", refusal(*stiff))
    assert "u ran away by t = 0.0" in document(*stiff, "--raw")["notes"][0]


@pytest.mark.slow
def test_a_run_that_diverges_at_any_step_is_not_laid_to_its_step():
    """This is a lost run of the README's study, and its noise is frozen, so a shorter step sees the very same."""
    for dt in (0.002, 0.0005):
        protocol = protocol_of(noise="spatial:additive", duration=15, dt=dt)
        fault = protocol.divergence(rd.Draw(0.1, run=14))
        assert (fault.cause, fault.time) == ("equations", pytest.approx(9.8, abs=0.5))
        assert "--dt" not in fault.remedy(dt)


@pytest.mark.slow
def test_a_run_that_a_shorter_step_saves_is_told_so():
    noisy = {"noise": "spatiotemporal:additive", "sigma": 1, "size": 64, "duration": 10}
    lost, saved = (rd.Simulation("barkley", **noisy, dt=dt).run() for dt in (0.02, 0.005))
    assert (lost.fate, saved.fate) == ("diverged", "kept")
    assert "Shorter steps prevent that" in " ".join(lost.notes)


@pytest.mark.slow
def test_a_coupling_that_is_undefined_past_a_bound_is_told_to_use_bounds_and_then_works():
    noisy = {"size": 64, "duration": 10, "sigma": 3}
    advice = r"v became undefined at t = [\d.]+, from the value (-|1\.).*bounds=\(0, 1\)"
    lost = rd.Study("barkley", ROOT_COUPLING, runs=2, **noisy).run()
    assert lost.levels[0].fates == {"diverged": 2}
    for notes in (lost.notes, rd.load(lost.store).notes, rd.Simulation("barkley", ROOT_COUPLING, **noisy).run().notes):
        assert re.search(advice, " ".join(notes))
        assert "--dt" not in " ".join(notes)
    bounded = rd.Study(Bounded, ROOT_COUPLING, runs=2, **noisy).run()
    assert "diverged" not in bounded.levels[0].fates
    assert bounded.attributes["identity"]["bounds"] == {"v": [0, 1]}
    assert bounded.prediction is None


@pytest.mark.slow
def test_a_value_that_became_undefined_far_from_the_tip_is_traced_to_its_start():
    run = rd.Simulation("barkley", "spatiotemporal:v=sqrt(v*(1-v))", dt=0.01, sigma=0.2, duration=30, seed=3).run()
    assert "v became undefined" in " ".join(run.notes)


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
def test_a_variable_never_leaves_its_bounds(calculus):
    start = np.random.default_rng(0).random((2, 32, 32))
    v = stepped(Bounded, ROOT_COUPLING, 30, start, 50, size=32, calculus=calculus, backend="numpy")[0, 1]
    assert 0 <= v.min() <= v.max() <= 1


@pytest.mark.parametrize("bounds", [(1, 0), (0,), "01", (0, math.nan), (0.1, 1)])
def test_bounds_that_make_no_sense_are_refused(bounds):
    class Odd(Barkley):
        def variables(self):
            return super().variables() | {"v": rd.Variable(diffusion=0, rest=0, excited=0.7, bounds=bounds)}

    with pytest.raises(rd.InputError, match="bounds"):
        rd.Simulation(Odd).run()


def test_an_undefined_rate_is_named_with_its_values_in_a_model_with_no_parameter():
    class Undefined(Turbulent):
        def reaction(self, u, v):
            return u - v, rd.log(v)

    with pytest.raises(rd.InputError, match=r"the rate of v is undefined or infinite for v = 0\."):
        rd.Simulation(Undefined).run()
