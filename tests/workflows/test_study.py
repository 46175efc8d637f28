import cProfile
import math
from dataclasses import replace

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.equations.system import Forcing
from rdnoise.problem.identity import identity_of
from rdnoise.problem.problem import Problem
from rdnoise.runs.run_identity import run_identity
from rdnoise.workflows.recipes import match_recipe
from rdnoise_models import Barkley, GinzburgLandau
from workbench import ROOT, arrays_of, protocol_of, small_study


@pytest.mark.parametrize("noise", ["temporal:additive", "spatial:additive", "spatiotemporal:additive"])
def test_the_result_does_not_depend_on_the_workers(noise):
    for workers in (1, 3):
        small_study(noise).run(f"{workers}.zarr", workers=workers)
    one = arrays_of("1.zarr")
    assert one.identical(arrays_of("3.zarr"))
    assert len(np.unique(one.angle.stack(each=("sigma", "run")), axis=1).T) == 6


def test_the_result_does_not_depend_on_the_batch(monkeypatch):
    study = small_study("temporal:additive", sigma=[0.05, 0.5], follow=True)
    for batch in (1, 4):
        monkeypatch.setattr("rdnoise_backends.Numba.batch", lambda self, system, batch=batch: batch)
        counts = []
        study.run(f"{batch}.zarr", workers=1, progress=lambda *report, counts=counts: counts.append(report))
        assert np.diff([done for task, done, _ in counts if task == "Runs"]).max() == batch
    assert arrays_of("1.zarr").identical(arrays_of("4.zarr"))


def test_a_simulation_is_run_0_of_its_study():
    small_study(sigma=0.04).run("s.zarr")
    outcome = rd.Simulation("barkley", "spatial:additive", sigma=0.04, size=64, duration=10).run()
    assert np.array_equal(outcome.tracks.angle[0], arrays_of("s.zarr").angle[0, 0])


@pytest.mark.slow
def test_halving_dt_leaves_the_shift_under_spatial_noise_within_its_error():
    whole, half = (small_study(sigma=0.05, runs=16, duration=60, dt=dt).run() for dt in (0.002, 0.001))
    assert whole.slope.value < -5 * whole.slope.stderr
    assert abs(half.slope.value - whole.slope.value) < whole.slope.stderr


@pytest.mark.parametrize(
    ("noise", "sigma", "reference", "error"),
    [
        ("temporal:multiplicative", 0.2, -1.43, 0.08),
        ("spatial:additive", 0.05, -32.2, 2.0),
        ("spatiotemporal:multiplicative", 0.85, -0.058, 0.003),
    ],
)
@pytest.mark.slow
def test_the_papers_first_level_agrees_with_an_independent_program(noise, sigma, reference, error):
    slope = rd.Study("barkley", noise, sigma=sigma, runs=16, follow=True).run().slope
    assert abs(slope.value - reference) < 3 * math.hypot(slope.stderr, error)


@pytest.mark.slow
def test_the_readmes_study_leads_with_a_law_in_sigma_that_its_levels_follow():
    result = rd.Study("barkley", "spatial:additive", follow=True, tracker="isoline").run()
    assert (result.law.exponent, result.fit.linear) == (rd.Estimate(1, 0), False)
    for level in result.levels:
        assert abs(result.omega0 + result.law.at(level.sigma) - level.omega) < 2 * level.stderr
    assert abs(result.slope.value + 16.2) < 2 * math.hypot(result.slope.stderr, 0.8)  # an independent program's
    assert str(result).index(") σ, a slowdown") < str(result).index("The paper's straight line")


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
@pytest.mark.slow
def test_ginzburg_landau_gives_its_exact_speed_and_phase_diffusion(backend, calculus):
    """A = B·exp(iσW) turns Itô noise of the phase into the growth rate 1 + σ²/2, and Stratonovich noise into none."""
    sigma, options = 0.4, {"size": 40, "dt": 0.02, "tracker": "isoline", "duration": 120}
    runs = 100 if backend == "numba" else 8
    study = rd.Study(
        GinzburgLandau, "temporal:u=-v,v=u", sigma=sigma, calculus=calculus, runs=runs, backend=backend, **options
    )
    result = study.run("s.zarr", workers=1)  # NumPy's threads would only wait for each other
    (level,) = result.levels
    exact = rd.Simulation(GinzburgLandau(mu=1 + sigma**2 / 2 * (calculus == "ito")), **options).run().omega
    assert abs(level.omega - exact) < 3 * level.stderr
    diffusion = level.estimates["phase_diffusion"]
    assert abs(diffusion.value - 1) < 3 * diffusion.stderr + 0.05  # Euler's error is of order dt
    # The angle less σW has almost no spread, so a few runs pin its slope to far better than the effect's 8%.
    stored = arrays_of("s.zarr").isel(sigma=0)
    steady = (stored.angle + sigma * stored.noise.cumsum("time")).sel(time=slice(20, None)).mean("run")
    assert np.polyfit(steady.time, steady, 1)[0] == pytest.approx(exact, rel=0.01)


@pytest.mark.slow
def test_weak_noise_spreads_phase_and_tip_as_the_response_functions_predict():
    study = small_study("temporal:multiplicative", sigma=0.02, runs=48, duration=100, tracker="isoline")
    estimates = study.run().levels[0].estimates
    for name, adjoint in {"phase_diffusion": 0.1357**2, "tip_diffusion": 3.228**2}.items():
        assert abs(estimates[name].value - adjoint) < 3 * estimates[name].stderr + 0.1 * adjoint, name


@pytest.mark.slow
def test_a_uniform_offset_through_the_noise_is_that_value_of_the_parameter():
    protocol = protocol_of(noise="spatial:parameter=a", size=64, tracker="isoline")
    offset, draw = rd.Process(weights=None, memory=math.inf), rd.Draw(0.04, run=1)
    system = replace(protocol.system, sources=(Forcing(offset, parameter=protocol.system.sources[0].parameter),))
    (run,) = replace(protocol, system=system).run([draw])
    a = 0.8 + draw.sigma * rd.Realisation(offset, system.grid, draw.key_of(0)).take(1)[0]
    expected = rd.Simulation("barkley", parameters={"a": a}, size=64).run().omega
    assert abs(expected - 1.819) > 0.01
    assert np.polyfit(run.tracks.time[200:], run.tracks.angle[0, 200:], 1)[0] == pytest.approx(expected, abs=0.001)


def test_noise_too_weak_to_measure_gives_no_confident_slope():
    weak, enough = (small_study("temporal:additive", sigma=sigma, runs=8, duration=20).run() for sigma in (3e-4, 0.02))
    low, high = weak.to_dict()["slope_interval"]
    assert (low < -28.5, high > 0, weak.verdict) == (True, True, None)
    assert enough.slope.value == pytest.approx(-28.5, abs=3 * enough.slope.stderr)


def test_a_level_without_noise_is_shown_and_not_fitted():
    result = small_study(sigma=[0, 0.04]).run()
    assert result.levels[0].stderr == 0
    assert result.fit.dof == 0
    assert result.slope == small_study(sigma=0.04).run().slope


def test_the_recipe_gives_levels_duration_and_on_its_own_grid_the_published_slope():
    options = rd.Study("barkley", "spatio-temporal:multiplicative").plan().options
    assert options["sigma"] == pytest.approx([1.7 * math.sqrt(k / 4) for k in (1, 2, 3, 4)])
    assert options["duration"] == 100
    assert rd.Study("barkley", "spatial:additive", runs=1, levels=1, duration=10).run().published["slope"] == -16.13
    assert small_study(runs=1).run().published is None


@pytest.mark.parametrize(
    ("options", "matches"),
    [
        ({"model": ROOT / "examples" / "my_model.py"}, True),
        ({"model": Barkley(a=0.8), "dt": 0.001}, True),
        ({"preset": "meander-outward"}, False),
        ({"parameters": {"delta": 0.02}}, False),
        ({"scaling": "continuum"}, False),
        ({"calculus": "stratonovich"}, False),
        ({"correlation_length": 1}, False),
        ({"correlation_time": 1}, False),
        ({"distribution": "uniform"}, False),
    ],
)
def test_a_recipe_applies_only_to_its_own_equations_and_noise(options, matches):
    study = rd.Study(**{"model": "barkley", "noise": "spatiotemporal:multiplicative"} | options)
    assert (match_recipe(Problem.of(study)).chosen is not None) == matches


@pytest.mark.slow
def test_auto_finds_a_rung_that_holds_below_one_that_does_not_and_remembers_it(monkeypatch):
    study = small_study("temporal:u*(1-u)", sigma=(), levels=2, runs=8, duration=20)
    result = study.run()
    lost = {trial["sigma"]: trial["lost"] for trial in result.to_dict()["search"]}
    top = result.levels[-1]
    above = min(sigma for sigma in lost if sigma > top.sigma)
    assert top.lost == lost[top.sigma] <= 1 < lost[above]
    assert above / top.sigma == pytest.approx(math.sqrt(2), rel=0.06)
    monkeypatch.delattr("rdnoise.runs.protocol.Protocol.run")
    assert study.run().to_dict() == result.to_dict()


@pytest.mark.slow
def test_precision_adds_runs_until_it_is_met_or_the_budget_is_spent():
    study = small_study(sigma=0.04, runs=4, precision="12%", duration=20)
    met = study.run()
    assert met.precision["met"]
    assert met.slope.stderr <= 0.12 * abs(met.slope.value)
    assert met.levels[0].runs >= 8
    assert study.run().to_dict() == met.to_dict() == rd.load(met.store).to_dict()
    spent = replace(study, precision=0.03, max_runs=10).run()
    assert (spent.precision["met"], spent.levels[0].runs) == (False, 10)
    assert "budget is spent" in str(spent)


def test_precision_stops_where_only_the_trackers_own_error_is_left():
    result = small_study("spatiotemporal:additive", sigma=1e-3, runs=8, precision="1%").run()
    assert (result.precision["met"], result.precision["at_floor"]) == (False, True)
    assert "More runs cannot help" in " ".join(result.notes)


@pytest.mark.parametrize("out", [None, "s.zarr"])
def test_a_study_resolves_its_problem_matches_its_recipe_and_takes_its_identity_once(out):
    study = small_study("temporal:additive", sigma=(), levels=2, runs=2, precision="1%", max_runs=8)
    stages = (Problem.of, match_recipe, identity_of, run_identity)
    for _ in ("new", "resumed"):
        with cProfile.Profile() as profile:
            study.run(out)
        calls = {entry.code: entry.callcount for entry in profile.getstats()}
        assert [calls[stage.__code__] for stage in stages] == [1, 1, 1, 1]
