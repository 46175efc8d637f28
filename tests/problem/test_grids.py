"""--scheme, --width, --follow-width and --fast: what they stand for, and what they refuse."""

import math
import tomllib
from pathlib import Path

import pytest

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from workbench import document, invoke, protocol_of, refusal

NOISE = ["--noise", "temporal:multiplicative"]


@pytest.mark.parametrize(
    ("options", "grid"),
    [
        ({"scheme": "split"}, (250, 0.24, 0.0096)),
        ({"scheme": "split", "dx": 0.12}, (500, 0.12, 0.0024)),
        ({"scheme": "split", "dt": 0.004, "size": 100}, (100, 0.24, 0.004)),
        ({"scheme": "split", "parameters": {"eps": 0.005}}, (250, 0.24, 0.003)),
        ({"scheme": "split", "width": 24}, (100, 0.24, 0.0096)),
        ({"width": 24, "dx": 0.2}, (120, 0.2, 0.002)),
    ],
)
def test_the_grid_keeps_the_width_and_what_is_given_wins(options, grid):
    found = Problem.of(Options("barkley", **options)).system.grid
    assert (found.size, found.dx, found.dt) == pytest.approx(grid, rel=0.1 if "parameters" in options else 1e-9)


def test_kinetics_that_are_stiff_only_near_rest_keep_the_models_own_step():
    assert Problem.of(Options("oregonator", scheme="split")).system.grid.dt == 0.0005


def test_one_problem_has_one_identity_however_it_is_spelt():
    def identity(**options):
        return Problem.of(Options("barkley", "temporal:additive", **options)).identity

    assert identity(scheme="euler", width=60, no_follow=True) == identity()
    assert identity(fast=True) == identity(scheme="split", tracker="isoline")
    assert identity(scheme="split", dx=0.3, dt=0.002) != identity()


@pytest.mark.parametrize(
    ("model", "noise", "options", "picked"),
    [
        ("barkley", "temporal:additive", {}, "--scheme split --follow --tracker isoline --estimator state-variates."),
        ("barkley", "spatial:additive", {"correlation_length": 1}, "--scheme split --follow"),
        ("barkley", "spatial:additive", {}, "--follow"),
        ("barkley", "spatiotemporal:additive", {}, "--distribution eight-point --follow"),
        ("barkley", "spatiotemporal:additive", {"distribution": "normal", "no_follow": True}, "--tracker"),
        ("barkley", "temporal:additive", {"scheme": "euler", "tracker": "phase-defect"}, "--follow --estimator"),
        ("barkley", "temporal:additive", {"dt": 0.02}, "--follow"),
        ("barkley", "temporal:additive", {"size": 64}, "--follow"),
        ("barkley", "temporal:parameter=b", {"correlation_time": 0.01}, "--follow"),
        ("barkley", "temporal:parameter=b", {"correlation_time": 0.02}, "--scheme split --follow"),
        ("barkley", "spatiotemporal:additive", {"correlation_length": 0.03}, "--distribution eight-point --follow"),
        ("fenton-karma", "temporal:additive", {}, "--follow"),
    ],
)
def test_fast_says_what_it_picked_and_warns_of_break_up_where_it_follows(model, noise, options, picked):
    problem = Problem.of(Options(model, noise, fast=True, **options))
    assert problem.notes[0].startswith(f"--fast picked {picked}")
    assert any("break-up" in note for note in problem.notes) == problem.options.follow == ("--follow" in picked)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--width 30 --size 64", "Keep one"),
        ("--width 1", "a medium has 16 to 4096"),
        ("--width 1e308 --dx 1e-9", "a medium has 16 to 4096"),
        ("--follow --no-follow", "contradicts"),
        ("--follow-width 20", "Add --follow"),
        ("--size 64 --follow --follow-width 30", "add --width 30"),
        ("--size 64 --follow --follow-width 5", "cannot hold this spiral"),
        ("--scheme split --dt 0.01", "Use --dt 0.0096 or less"),
        ("--raw --fast", "takes no --fast"),
        ("--noise spatial:u --sigma 1 --distribution eight-point", "new in every step"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(arguments, words):
    assert words in refusal("simulate", "barkley", *arguments.split())


def test_fast_says_why_a_time_step_rules_out_the_split_scheme():
    assert "Use --dt 0.0096 or less" in Problem.of(Options("barkley", fast=True, dt=0.02)).notes[-1]


def test_a_fast_sweep_has_one_scheme():
    def schemes(*values):
        sweep = rd.Sweep(rd.Study("barkley", "temporal:additive", fast=True), "eps", values)
        return {Problem.of(point).system.scheme for point in sweep._points()}

    assert (schemes(0.02, 0.03), schemes(0.005, 0.02)) == ({"split"}, {"euler"})


@pytest.mark.slow
def test_a_store_with_a_narrower_disk_names_the_width_that_extends_it():
    study = ["study", "barkley", *NOISE, "--size", 64, "--sigma", 0.01, "--duration", 10, "--follow", "--out", "s.zarr"]
    document(*study, "--runs", 1, "--follow-width", 16.8)
    assert "Add --follow-width 16.8" in refusal(*study)
    assert document(*study, "--runs", 2, "--follow-width", 16.8)["levels"][0]["runs"] == 2


def test_the_followed_disk_has_the_width_that_was_asked_for():
    assert protocol_of(size=64, follow=True, follow_width=16.8).system.grid.size == 56


@pytest.mark.slow
def test_the_split_scheme_gives_the_speed_of_an_independent_program():
    assert document("simulate", "barkley", "--scheme", "split", "--width", 24)["omega"] == pytest.approx(
        1.83692, abs=3e-4
    )


@pytest.mark.slow
def test_a_fast_study_is_repeated_by_its_study_file_and_a_files_values_win():
    study = ["study", "barkley", *NOISE, "--sigma", 0.2, "--runs", 16, "--width", 24, "--duration", 50, "--fast"]
    result = document(*study)
    Path("s.toml").write_text(text := invoke(*study, "--dry-run").stdout)
    options = tomllib.loads(text)
    assert (options["scheme"], options["follow_width"], "fast" in options) == ("split", 17.28, False)
    again = document("study", "s.toml", "--workers", 1)
    assert (again["store"], again["slope"]) == (result["store"], result["slope"])
    euler = document(*study[:-1], "--follow", "--estimator", "control-variates")["slope"]
    error = math.hypot(result["slope"]["stderr"], euler["stderr"])
    assert abs(result["slope"]["value"] - euler["value"]) < 3 * error < abs(euler["value"]) / 2
    assert "rdnoise converge" in str(rd.load(result["store"]))
    assert not document("study", "s.toml", "--no-follow", "--dry-run")["options"]["follow"]

    Path("plain.toml").write_text('model = "barkley"\nsize = 64\ndx = 0.3\ndt = 0.002\nfollow = false\n')
    options = document("study", "plain.toml", *NOISE, "--fast", "--dry-run")["options"]
    assert (options["dx"], options["dt"], options["follow"], options["tracker"]) == (0.3, 0.002, False, "isoline")
