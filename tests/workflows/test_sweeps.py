from pathlib import Path

import pytest

import rdnoise as rd
from rdnoise.analysis.sweep_result import SweepResult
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
def test_the_theory_grows_towards_meander_as_an_independent_program_finds():
    points = document("theory", "barkley", "--noise", "temporal:additive", "--vary", "a=0.78:0.8:2")["points"]
    assert [point["slope"]["value"] for point in points] == pytest.approx([-43.16, -25.30], rel=0.01)


@pytest.mark.parametrize(
    ("slopes", "changes"),
    [([-3, 1, 2, 2], [0.75]), ([-1, 0.1, 1, -1], [1, 2.5]), ([-1, 0.1, -1, -2], []), ([-1, None, 1, 1], [])],
)
def test_a_change_of_sign_counts_only_between_slopes_that_are_clear_of_zero(slopes, changes):
    points = [
        {"parameters": {"$a": at}, "measured": True, "noise": "n", "omega0": 1, "notes": []}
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
        ("--vary a=0.6:0.9:2 --vary b=0:1:2", "one parameter"),
    ],
)
def test_a_mistake_is_found_before_any_run(options, words, tmp_path):
    result = invoke(*SWEEP, *options.split())
    assert result.exit_code == 2
    assert words in result.stderr
    assert not list(tmp_path.iterdir())
