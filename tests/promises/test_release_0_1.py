"""What 0.1.0 did, later releases do too.

The records in `release-0.1.0` hold what the `observe_…` functions here returned at that release. They are never made
again. These tests use only the command line and the public API, so that no change of the code's layout touches them.
"""

import json
import os
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer

import rdnoise as rd
from rdnoise.cli import app
from workbench import document, shell, strict_json

RELEASE = Path(__file__).with_name("release-0.1.0")
SMALL = "--size 64 --duration 20 --runs 3"

STUDIES = {
    "frozen": f"barkley --noise spatial:additive {SMALL} --levels 2",
    "followed": f"barkley --noise temporal:multiplicative {SMALL} --sigma 0.1 --follow --estimator control-variates",
    "square": f"barkley --noise spatio-temporal:attenuating {SMALL} --sigma 0.3 --shape square --tracker isoline",
    "formula": f"barkley --noise 'temporal:u * (1-u)' {SMALL} --sigma 0.2 --calculus stratonovich --dtype float64",
    "correlated": f"barkley --noise spatiotemporal:additive {SMALL} --sigma 0.1 --correlation-length 0.9 "
    "--correlation-time 0.25 --distribution uniform",
    "parameter": f"barkley --noise spatial:parameter=b {SMALL} --sigma 0.02 --seed 7 --tracker isoline",
    "meander": "barkley --preset meander-outward -p eps=0.021 --noise spatiotemporal:v=u --scaling continuum "
    "--sigma 0.01 --size 90 --dx 0.35 --dt 0.004 --runs 3 --duration 30 --follow --tracker isoline",
    "model-file": "old_plugins.py --preset slow --noise 'spatial:where(u > b, u^2, -v/2)' --sigma 0.05 --runs 3",
    "default": "barkley --noise spatial:additive --levels 1 --sigma-max 0.05 --runs 2",
    "fenton-karma": "fenton-karma --follow --noise spatial:parameter=tau_r --correlation-length 2 --sigma 1 --runs 2 "
    "--dx 0.3 --size 200",  # its default grid is now finer
    "fitzhugh-nagumo": "fitzhugh-nagumo --size 80 --noise spatiotemporal:parameter=beta --sigma 0.1 --runs 3",
    "ginzburg-landau": "complex-ginzburg-landau --size 48 --noise temporal:u=-v,v=u --sigma 0.1 --runs 3",
    "oregonator": "oregonator --size 90 --noise temporal:parameter=phi --correlation-time 0.1 --sigma 1e-4 --runs 2",
    "aliev-panfilov": "aliev-panfilov --size 160 --noise spatial:multiplicative --sigma 0.002 --runs 2 --duration 400",
}
QUICK = ("frozen", "followed", "square", "formula", "correlated", "parameter")

# Another processor rounds otherwise, which moves Ω by a small share. Fenton–Karma's spiral magnifies that.
TOLERANCE, FENTON_KARMAS_TOLERANCE = 3e-4, 2e-2


def recorded(name):
    return json.loads((RELEASE / f"{name}.json").read_text("utf-8"))


def promised(keys):
    """The slope for weak noise is now null unless the levels are weak."""
    return {key for key in keys if ".weak_slope." not in key}


def run(command):
    return document(*shlex.split(command))


def speeds(study):
    return [study["omega0"], *(level["omega"] for level in study["levels"])]


def observe_study(name):
    shutil.copy(RELEASE / "site" / "old_plugins.py", ".")
    study = run(f"study {STUDIES[name]}")
    return {
        "store": study["store"],
        "identity": rd.load(study["store"]).attributes["identity"],
        "levels": [[level[key] for key in ("sigma", "runs", "lost")] for level in study["levels"]],
        "speeds": speeds(study),
        "errors": [level["stderr"] for level in study["levels"]],
    }


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in STUDIES]
)
@pytest.mark.slow
def test_a_study_keeps_its_identity_its_store_and_its_numbers(name):
    then, now = recorded("studies")[name], observe_study(name)
    assert (now["identity"], now["store"], now["levels"]) == (then["identity"], then["store"], then["levels"])
    assert run(f"study {STUDIES[name]} --dry-run")["store"] == then["store"]
    tolerance = FENTON_KARMAS_TOLERANCE if name == "fenton-karma" else TOLERANCE
    assert now["speeds"] == pytest.approx(then["speeds"], rel=tolerance)
    assert now["errors"] == pytest.approx(then["errors"], abs=tolerance * then["speeds"][0])


def observe_sweeps():
    study = run(f"study barkley --noise spatial:additive {SMALL} --sigma 0.04 -p b=0.05 --vary a=0.78:0.8:2")
    theory = run("theory barkley --noise temporal:additive --size 64 --vary a=0.8:0.8:1")
    return {
        "stores": [Path(point["store"]).as_posix() for sweep in (study, theory) for point in sweep["points"]],
        "speeds": [speed for point in study["points"] for speed in speeds(point)],
        "theory": [theory["points"][0][key] for key in ("omega0", "instantaneous", "orbital_drift")],
        "snapshot": document("simulate", "barkley", "--size", 64, "--duration", 10, "-p", "a=0.8", report=True)[
            "snapshot"
        ],
    }


@pytest.mark.slow
def test_sweeps_keep_their_folders_and_numbers_and_a_snapshot_its_name():
    then, now = recorded("sweeps"), observe_sweeps()
    assert (now["stores"], now["snapshot"]) == (then["stores"], then["snapshot"])
    assert now["speeds"] + now["theory"] == pytest.approx(then["speeds"] + then["theory"], rel=TOLERANCE)


def observe_flags():
    """What each flag holds when it is left out, and what the commands that record their options then use."""
    observed = {
        f"{name} {flag}": option.default
        for name, command in typer.main.get_command(app).commands.items()
        for option in command.params
        for flag in option.opts
        if flag.startswith("-")
    }
    run("simulate barkley --size 64 --duration 8 --out simulation.zarr")
    run("theory barkley --size 64 --noise temporal:additive --out theory.zarr")
    every_flag = (
        "--preset meander-outward -p a=0.8 --size 64 --dx 0.3 --dt 0.004 --shape square --follow --scaling continuum "
        "--calculus stratonovich --correlation-length 1 --correlation-time 2 --distribution uniform --duration 12 "
        "--seed 3 --dtype float64 --backend numpy --tracker isoline --estimator control-variates --sigma-max 0.2 "
        "--levels 2 --runs 5 --precision 5% --max-runs 9"
    )
    used = {
        "study": run("study barkley --noise spatial:additive --dry-run")["options"],
        "study with no recipe": run("study barkley --size 64 --noise spatial:v=1 --precision 0.1 --dry-run")["options"],
        "study with every flag": run(f"study barkley --noise spatiotemporal:additive {every_flag} --dry-run")[
            "options"
        ],
        "simulate": json.loads(Path("simulation.zarr/zarr.json").read_bytes())["attributes"]["simulation"],
        "theory": json.loads(Path("theory.zarr/zarr.json").read_bytes())["attributes"]["options"],
    }
    return observed | {f"{case}: {name}": value for case, options in used.items() for name, value in options.items()}


@pytest.mark.slow
def test_every_flag_keeps_its_default():
    then, now = recorded("flags"), observe_flags()
    assert {name: now.get(name, "gone") for name in then} == then


def typed_keys(value, path):
    """Each key that holds a value, with the value's type. Parameters and fates name their own keys."""
    if value is not None:
        yield f"{path}: {type(value).__name__}"
    if isinstance(value, list):
        for item in value:
            yield from typed_keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from typed_keys(item, f"{path}.{'*' if path.endswith(('parameters', 'fates')) else name}")


def observe_types():
    time = np.arange(600) / 5
    path = np.exp(1j * time) + 2 * np.exp(-0.2j * time)
    np.savetxt("tips.txt", np.column_stack([time, path.real, path.imag]))
    Path("speeds.csv").write_text("sigma,omega,stderr\n1,9,0.1\n2,7,0.1\n3,4.1,0.1\n4,0.1,0.1\n")
    study = "study barkley --noise temporal:multiplicative --size 64 --duration 40"
    commands = {
        "study": f"{study} --sigma 0.1 --sigma 0.15 --sigma 9 --runs 16 --precision 1% --max-runs 16 --out s.zarr",
        "study, published": "study barkley --noise spatial:additive --runs 2 --levels 1 --duration 10",
        "study, searched": "study barkley --noise spatial:v=1 --size 64 --duration 10 --runs 2 --levels 1",
        "study --dry-run": f"{study} --dry-run",
        "study --vary": f"{study} --sigma 0.1 --runs 2 --vary a=0.44:0.8:2",
        "report": "report s.zarr",
        "simulate": "simulate barkley --size 64 --duration 40 --snapshot s.png --movie s.gif --out fields.zarr",
        "theory": "theory barkley --size 64",
        "theory --noise": "theory barkley --size 64 --noise temporal:additive",
        "theory --vary": "theory barkley --size 64 --noise temporal:additive --vary a=0.8:0.8:1",
        "track": "track tips.txt",
        "track, a movie": "track fields.zarr",
        "extrapolate": "extrapolate speeds.csv",
        "extrapolate, a store": "extrapolate s.zarr",
        "plugins": "plugins --check paper",
    }
    return {name: sorted(set(typed_keys(run(command), ""))) for name, command in commands.items()}


@pytest.mark.slow
def test_every_json_key_keeps_its_type():
    then, now = recorded("types"), observe_types()
    # What a device is called, and why one is missing, depends on the machine.
    then["plugins"] = [
        key for key in then["plugins"] if not key.startswith((".plugins[].devices[]", ".plugins[].reason"))
    ]
    assert {name: gone for name in then if (gone := promised(then[name]) - set(now[name]))} == {}


def with_old_plugins(command):
    places = [str(RELEASE / "site"), *filter(None, [os.environ.get("PYTHONPATH")])]
    result = shell(*shlex.split(command), "--json", env=os.environ | {"PYTHONPATH": os.pathsep.join(places)})
    assert result.returncode == 0, result.stdout + result.stderr
    return strict_json(result.stdout)


def observe_plugins():
    chosen = "--backend old-backend --tracker old-tracker --estimator old-estimator"
    study = with_old_plugins(f"study old-model --noise flicker:additive --runs 3 {chosen}")
    theory = with_old_plugins("theory old-model --noise old-noise:additive --predictor old-predictor")
    reproduced = with_old_plugins("reproduce old-recipe")
    return {
        "study": {key: study[key] for key in ("store", "backend", "estimator", "published")},
        "remarks": [note for note in study["notes"] if "ends" in note],
        "predictors": [study["prediction"]["predictor"], theory["predictor"], theory["published"]],
        "reproduced": [Path(reproduced["studies"][0]["store"]).as_posix(), reproduced["claims"][0]["verdict"]],
        "types": sorted(set(typed_keys(reproduced, ""))),
        "numbers": [
            *speeds(study),
            study["levels"][0]["turns"]["value"],
            study["prediction"]["slope"]["value"],
            theory["slope"]["value"],
            *speeds(reproduced["studies"][0]),
        ],
    }


@pytest.mark.slow
def test_a_plugin_of_each_kind_does_what_it_did():
    then, now = recorded("plugins"), observe_plugins()
    assert now.pop("numbers") == pytest.approx(then.pop("numbers"), rel=TOLERANCE)
    assert set(now.pop("types")) >= promised(then.pop("types"))
    assert now == then


@pytest.mark.slow
def test_a_plugin_of_each_kind_still_conforms():
    checks = with_old_plugins("plugins --check old-plugins")["checks"]
    kinds = {"model", "noise", "backend", "tracker", "estimator", "predictor", "recipe"}
    assert {check["kind"] for check in checks if check["passed"]} == kinds
