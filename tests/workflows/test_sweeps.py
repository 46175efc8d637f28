import csv
from dataclasses import replace
from pathlib import Path

import pytest

import rdnoise as rd
from rdnoise.analysis.results.sweep import SweepResult
from rdnoise.runs.protocol import Protocol
from workbench import SMALL, document, invoke, small_study

SWEEP = ["study", "barkley", "--noise", "temporal:multiplicative", *SMALL, "--sigma", 0.1, "--runs", 3]


def test_a_sweep_marks_a_point_with_no_spiral_goes_on_and_resumes(monkeypatch):
    first = document(*SWEEP, "--vary", "a=0.44:0.8:2", report=True)
    none, usual = first["points"]
    assert (none["parameters"], none["measured"], none["slope"]["value"]) == ({"a": 0.44}, False, None)
    assert usual["slope"] == vars(small_study("temporal:multiplicative", sigma=0.1).run().slope)
    assert Path(first["report"]).with_name("sweep.pdf").is_file()
    monkeypatch.delattr(Protocol, "run")
    assert document(*SWEEP, "--vary", "a=0.44:0.8:2")["points"] == first["points"]
    assert rd.load(usual["store"]).slope.value == usual["slope"]["value"]


@pytest.mark.slow
def test_a_log_axis_along_an_option_gives_the_single_studies_and_resumes(monkeypatch):
    command = *SWEEP, "--vary", "correlation-time=0.01:1:3:log"
    points = document(*command, "--workers", 2)["points"]
    assert [point["parameters"] for point in points] == [{"correlation-time": each} for each in (0.01, 0.1, 1)]
    assert points[1]["slope"] == vars(
        small_study("temporal:multiplicative", sigma=0.1, correlation_time=0.1).run().slope
    )
    monkeypatch.delattr(Protocol, "run")
    assert document(*command, "--workers", 1)["points"] == points


@pytest.mark.slow
def test_two_axes_give_maps_with_each_point_in_its_place():
    command = *SWEEP, "--vary", "a=0.8:0.9:2", "--vary", "b=0.04:0.05:2", "--out", "map"
    plan = document(*command, "--dry-run")
    assert (plan["runs"], plan["seconds"]) == (12, pytest.approx(sum(each["seconds"] for each in plan["points"])))
    assert not Path("map").exists()
    document(*command, report=True)
    rows = {(row["a"], row["b"]): row for row in csv.DictReader(Path("map/map.csv").read_text("utf-8").splitlines())}
    alone = small_study("temporal:multiplicative", sigma=0.1, parameters={"a": 0.9, "b": 0.04}).run()
    assert (float(rows["0.9", "0.04"]["slope"]), rows["0.9", "0.04"]["motion"]) == (alone.slope.value, "rigid")
    assert {f"map-{name}.pdf" for name in ("slope", "motion", "share_lost")} <= {
        each.name for each in Path("map").iterdir()
    }


@pytest.mark.slow
def test_a_row_of_the_flower_garden_agrees_with_an_independent_program():
    garden = rd.Sweep(rd.Simulation("barkley"), "a", [0.59, 0.63, 0.67, 0.8], "b", [0.05]).run()
    assert [point["motion"] for point in garden.points] == ["meander-inward", "drift", "meander-outward", "rigid"]
    assert [garden.points[index]["omega"] for index in (0, 2, 3)] == pytest.approx([1.358, 1.590, 1.819], abs=0.002)
    assert len(garden.figures()["garden"].axes[0].lines) == 4


@pytest.mark.slow
def test_the_theory_grows_towards_meander_as_an_independent_program_finds():
    points = document("theory", "barkley", "--noise", "temporal:additive", "--vary", "a=0.78:0.8:2")["points"]
    assert [point["slope"]["value"] for point in points] == pytest.approx([-43.16, -25.30], rel=0.01)


@pytest.mark.parametrize(
    ("slopes", "changes"),
    [([-3, 1, 2, 2], [0.75]), ([-1, 0.1, 1, -1], [1, 2.5]), ([-1, 0.1, -1, -2], []), ([-1, None, 1, 1], [])],
)
def test_a_change_of_sign_counts_only_between_slopes_that_are_clear_of_zero(slopes, changes):
    points = [
        {"parameters": {"$a": at}, "measured": True, "noise": "n", "omega0": 1, "levels": [], "notes": []}
        | {"slope": {"value": slope, "stderr": 0.1}}
        for at, slope in enumerate(slopes)
    ]
    curve = SweepResult("m", "$a", tuple(points), Path())
    assert [change["at"] for change in curve.sign_changes] == changes
    marks = [line for line in curve.figures()["sweep"].axes[0].lines if line.get_label() == "change of sign"]
    assert [mark.get_xdata()[0] for mark in marks] == changes


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--vary a=0.6:0.9", "NAME=FROM:TO:COUNT"),
        ("--vary a=0.6:0.9:1", "from 2 to"),
        ("--vary a=0.6:nan:3", "NAME=FROM:TO:COUNT"),
        ("--vary epsilon=0.01:0.02:2", "Did you mean 'eps'?"),
        ("-p a=0.7 --vary a=0.6:0.8:2", "both set by -p and varied"),
        ("--vary a=0:0.8:2", "undefined"),
        ("--vary a=0.6:0.9:2 --vary b=0:1:2 --vary eps=0.01:0.02:2", "one or two axes"),
        ("--vary a=0.6:0.9:2 --vary a=0.7:0.8:2", "both axes"),
        ("--vary b=0:1:3:log", "cannot reach or cross 0"),
    ],
)
def test_a_mistake_is_found_before_any_run(options, words, tmp_path):
    result = invoke(*SWEEP, *options.split())
    assert result.exit_code == 2
    assert words in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_points_of_a_sweep_share_the_levels_that_all_of_them_survive():
    study = small_study("temporal:u*(1-u)", sigma=(), sigma_max="auto", levels=2, runs=2)
    alone = [max(each.sigma for each in replace(study, parameters={"b": b}).run().levels) for b in (0.03, 0.07)]
    points = rd.Sweep(study, "b", [0.03, 0.07]).run("sweep").points
    assert alone[0] != alone[1]
    assert [point["levels"][-1]["sigma"] for point in points] == [min(alone)] * 2
