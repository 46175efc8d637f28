"""What is refused or pointed out before any step is taken."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise.runs.starts import starting_spiral as start
from rdnoise.runtime.progress import silent
from rdnoise.workflows.resolving import resolve
from rdnoise_models import Barkley
from workbench import SMALL, document, invoke, refusal

STUDY = ["study", "barkley", "--noise", "spatial:additive"]


def test_a_second_sigma_of_one_run_is_refused():
    assert "given twice" in refusal("simulate", "barkley", "--noise", "temporal:additive", "--sigma", 1, "--sigma", 2)


def test_a_model_may_have_an_attribute_that_resembles_a_newer_setting():
    own = type("Own", (Barkley,), {"noise_scale": "its own"})
    assert Problem.of(Options(own)).system == Problem.of(Options("barkley")).system


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (["simulate", "barkley", "--duration", 1e12], "past the limit"),
        ([*STUDY, "--duration", 1e12], "past the limit"),
        ([*STUDY, "--runs", 100_000, "--levels", 100], "GB of memory"),
    ],
)
def test_limits_are_checked_before_the_spiral_is_grown(command, words, monkeypatch):
    monkeypatch.setattr(start, "settle", None)
    monkeypatch.setattr("rdnoise.problem.limits.available_memory", lambda: 10**10)
    assert words in refusal(*command, "--size", 1000)


def test_ctrl_c_while_the_program_loads_prints_no_traceback():
    script = (
        "import runpy, sys\n"
        "class Interrupting:\n"
        "    def find_spec(self, name, *rest):\n"
        "        if name == 'typer': raise KeyboardInterrupt\n"
        "sys.meta_path.insert(0, Interrupting())\n"
        "runpy.run_module('rdnoise', run_name='__main__')"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (130, "Interrupted.\n")


@pytest.mark.parametrize("command", ["", "study", "simulate", "theory", "track", "reproduce", "plugins"])
def test_help_shows_no_type_beside_a_switch(command):
    text = invoke(*command.split(), "--help", report=True).stdout
    assert "Usage" in text
    assert "<bool>" not in text


@pytest.mark.slow
def test_a_dry_run_of_a_sweep_adds_up_its_points_and_gives_a_file_that_repeats_it():
    sweep = [*STUDY, *SMALL, "--sigma", 0.02, "--runs", 2, "--vary", "b=0.05:0.3:2"]
    plan = document(*sweep, "--dry-run")
    assert [point["options"]["parameters"]["b"] for point in plan["points"]] == [0.05]
    assert (plan["runs"], plan["seconds"]) == (2, plan["points"][0]["seconds"])
    assert "At b = 0.3, there is no spiral" in plan["notes"][0]
    assert not list(Path().iterdir())
    Path("s.toml").write_text(text := invoke(*sweep, "--dry-run").stdout)
    assert "b" not in tomllib.loads(text)["parameters"]
    assert document("study", "s.toml", *sweep[-2:])["points"][0]["slope"] == document(*sweep)["points"][0]["slope"]
    assert Path(plan["folder"]).is_dir()


def test_a_finer_dx_alone_keeps_the_mediums_width_and_gets_a_stable_step():
    grid = resolve(Options("barkley", dx=0.05), silent).system.grid
    assert grid.size * grid.dx == pytest.approx(60)
    assert grid.dx**2 / 8 < grid.dt < grid.dx**2 / 4


@pytest.mark.parametrize("parameter", ["a=0.1", "delta=-1"])
def test_a_bad_parameter_of_a_built_in_model_blames_no_line(parameter):
    message = refusal("simulate", "barkley", "-p", parameter)
    assert message.startswith("Error: the model barkley: ")
    assert ".py" not in message


@pytest.mark.parametrize("noise", ["temporal:additive", "spatial:additive", "spatiotemporal:additive"])
def test_a_model_with_its_own_noise_scales_keeps_the_meaning_of_sigma_on_a_finer_grid(noise):
    class Finer(Barkley):
        grid = rd.Grid(size=300, dx=0.2, dt=0.001)
        noise_scales = (0.3, 0.002)

    by_flags = Problem.of(Options("barkley", noise, size=300, dx=0.2, dt=0.001))
    assert Problem.of(Options(Finer, noise)).system == by_flags.system


@pytest.mark.parametrize("scales", [0.3, (0.3,), (0.3, 0), ("a", 1)])
def test_noise_scales_that_make_no_sense_are_refused(scales):
    with pytest.raises(rd.InputError, match="noise_scales"):
        rd.Simulation(type("Odd", (Barkley,), {"noise_scales": scales})).run()
