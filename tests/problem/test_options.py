import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import rdnoise as rd
from rdnoise.problem.declaration import Decides, declared
from rdnoise.problem.problem import Problem
from rdnoise.runs.run_identity import run_identity
from workbench import ROOT, SMALL, document, protocol_of, shell, small_study, strict_json

OTHER_VALUES = {
    "noise": "spatiotemporal:multiplicative",
    "scaling": "continuum",
    "calculus": "stratonovich",
    "correlation_length": 1,
    "correlation_time": 1,
    "distribution": "uniform",
    "preset": "meander-outward",
    "parameters": {"b": 0.04},
    "size": 48,
    "dx": 0.25,
    "dt": 0.001,
    "shape": "square",
    "follow": True,
    "duration": 20,
    "seed": 1,
    "dtype": "float64",
    "backend": "numpy",
    "tracker": "isoline",
    "estimator": "control-variates",
    "sigma": 0.1,
    "sigma_max": 0.1,
    "levels": 2,
    "runs": 5,
    "precision": 0.1,
}


def identities(study):
    problem = Problem.of(study)
    protocol = protocol_of(size=64, follow=study.follow, duration=study.duration)
    return problem.identity.spiral, run_identity(problem, protocol)


@pytest.mark.parametrize("name", OTHER_VALUES)
def test_an_option_of_format_1_decides_what_its_declaration_says(name):
    (option,) = (each for each in declared(rd.Study) if each.name == name)
    study = small_study("spatiotemporal:additive", sigma=())
    (spiral, runs), (other_spiral, other_runs) = map(identities, (study, replace(study, **{name: OTHER_VALUES[name]})))
    changed = Decides.SPIRAL if other_spiral != spiral else Decides.RUNS if other_runs != runs else Decides.NOTHING
    assert changed == option.decides


def insert(file, after, lines):
    source = Path(file).read_text("utf-8")
    assert source.count(after) == 1
    Path(file).write_text(source.replace(after, after + lines), "utf-8")


@pytest.mark.slow
def test_the_manuals_new_option_needs_only_its_declaration_and_renames_no_store():
    study = ["study", "barkley", "--noise", "spatial:additive", *SMALL, "--sigma", 0.02, "--runs", 2]
    before = document(*study)["store"]
    folder_before = document(*study, "--vary", "a=0.8:0.8:1")["folder"]

    (declaration,) = re.findall(r"```py\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text("utf-8"), re.DOTALL)
    shutil.copytree(ROOT / "rdnoise", "site/rdnoise")
    insert("site/rdnoise/problem/options/__init__.py", "    _: KW_ONLY\n", re.sub(r"(?m)^(?=.)", "    ", declaration))
    insert("site/rdnoise/equations/grid.py", '    shape: str = "disk"\n', "    a_new_field: int = 0\n")

    def edited(*arguments):
        return shell(*arguments, env=os.environ | {"PYTHONPATH": str(Path("site").resolve()), "COLUMNS": "200"})

    assert "Let the spiral turn for this long" in edited("simulate", "--help").stdout
    assert "warm up must be above 0" in edited(*study, "--warm-up", -1).stderr
    resumed = strict_json(edited(*study, "--runs", 3, "--json").stdout)
    assert (resumed["store"], resumed["levels"][0]["runs"]) == (before, 3)
    assert strict_json(edited(*study, "--vary", "a=0.8:0.8:1", "--json").stdout)["folder"] == folder_before
    assert "warm_up is absent there and 5.0 here" in edited(*study, "--warm-up", 5, "--out", before).stderr

    Path("s.toml").write_text(edited(*study, "--warm-up", 5, "--dry-run").stdout, "utf-8")
    other = strict_json(edited("study", "s.toml", "--json").stdout)["store"]
    assert other != before
    assert "--warm-up 5.0" in rd.load(other)._repr_html_()
