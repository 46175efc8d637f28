"""What the tests share: small studies, bare steppers, and the command line."""

import functools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from typer.testing import CliRunner

import rdnoise as rd
from rdnoise.cli import app
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise.runs.starts.starting_spiral import starting_spiral
from rdnoise.runs.timing import protocol_for
from rdnoise.runtime.progress import silent
from rdnoise.workflows.recipes import match_recipe

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "rdnoise"]
NINE = {entry.study.noise: entry.study.sigma_max for entry in rd.plugins().find("recipe", "paper")().studies()}
LUO_RUDY = ROOT / "examples" / "luo_rudy.mmt"
SMALL = ["--size", "64", "--duration", "10"]
ENSEMBLES = {
    "wave": functools.partial(rd.Wave, "barkley", "temporal:additive", size=64, sigma=0.01, runs=3),
    "converge": functools.partial(
        rd.Convergence, "barkley", "temporal:additive", width=17, duration=8, sigma=0.01, runs=3
    ),
}


def need(missing):
    """Skip if `missing` says that something is."""
    if missing:
        pytest.skip(missing)


def need_program(*names):
    path = next(filter(None, map(shutil.which, names)), None)
    need(None if path else f"{names[0]} is not installed")
    return path


def small_study(noise="spatial:additive", **options):
    """Barkley's spiral turns at the same speed in a disk a third as wide."""
    return rd.Study(
        **{"model": "barkley", "noise": noise, "size": 64, "duration": 10, "runs": 3, "sigma": [0.02, 0.04]} | options
    )


def protocol_of(model="barkley", noise=None, **options):
    problem = Problem.of(Options(model, noise, **options))
    recipe = match_recipe(problem).chosen
    return protocol_for(problem, starting_spiral(problem, silent), recipe and recipe.entry.study.duration)


def stepped(model, noise, sigma, start, steps, runs=1, **options):
    """The fields [run, variable, y, x] after some steps from `start`, in float64 unless told otherwise."""
    problem = Problem.of(Options(model, noise, **{"dtype": "float64"} | options))
    system, draws = problem.system, [rd.Draw(sigma, run) for run in range(runs)]
    stepper = problem.backend.stepper(system, draws, problem.options.dtype)
    for index in range(runs):
        stepper.write(index, np.broadcast_to(start, (len(system.state), *system.grid.inside.shape)))
    stepper.advance(steps)
    return np.array([stepper.read(index) for index in range(runs)])


def arrays_of(store):
    return xarray.open_zarr(store, chunks=None).load().drop_attrs()


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def _quiet(arguments):
    """The arguments with --no-report, where the command has it, because figures take seconds."""
    has_report = arguments[0] in ("study", "simulate", "track", "extrapolate", "wave")
    return [*arguments, "--no-report"] if has_report else arguments


def invoke(*arguments, report=False):
    """The command line, in this process."""
    arguments = arguments if report else _quiet(arguments)
    return CliRunner().invoke(
        app, [str(argument) for argument in arguments], catch_exceptions=False, env={"COLUMNS": "200"}
    )


def document(*arguments, report=False):
    result = invoke(*arguments, "--json", report=report)
    assert result.exit_code == 0, result.stderr
    return strict_json(result.stdout)


def refusal(*arguments):
    """The message for bad input, which must come with no answer."""
    result = invoke(*arguments, "--json")
    assert (result.exit_code, result.stdout) == (2, ""), result.output
    return result.stderr


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def shell(*arguments, **options):
    """The command line, in a process of its own."""
    arguments = _quiet(arguments)
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", **options)


def kinds_of_medium(size):
    """The options for each kind of medium, for Barkley's model on so many cells."""
    y, x = np.indices((size, size)) / size
    return {
        "scars": {"scar": [(0, 0, 1.5), (3, -2, 1)]},
        "weak conduction": {"tissue": np.where(np.hypot(x - 0.7, y - 0.4) < 0.1, 0, 1.2 + np.sin(9 * x + 5 * y))},
        "fibres along y": {"fibres": 90, "anisotropy": 3},
        "bent fibres": {"fibres": 170 * x + 50 * y, "anisotropy": 9, "scar": (1, 1, 2)},
        "diffuse": {"fibrosis": 0.2},
        "patchy": {"fibrosis": 0.2, "texture": "patchy", "parameters": {"a": "0.8+0.01*x"}},
        "interstitial": {"fibrosis": 0.2, "texture": "interstitial", "fibres": 30, "anisotropy": 4},
        "varying diffusion": {"parameters": {"delta": "0.2+0.1*sin(x*y)"}},
    }
