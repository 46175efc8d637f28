"""What the manual shows stays. `surface.json` lists it, and `tests/regenerate.py` adds what is new."""

import dataclasses
import inspect
import json
from pathlib import Path

import numpy as np
import pytest
import typer

import rdnoise as rd
from rdnoise import testing
from rdnoise.cli import app
from rdnoise.loading import hooks
from rdnoise.loading.registry import Registry
from rdnoise.problem.options import Options
from rdnoise_paper import Paper
from workbench import SMALL, document

RETURNED = rd.Answer, rd.Level, rd.Case, rd.Fit, rd.GridResult, rd.WaveLevel, rd.Beat, rd.PowerLaw, rd.Plan
"""These classes and their subclasses are returned to users."""

RECORD = Path(__file__).with_name("surface.json")


def arguments(function):
    """With their places and defaults. Those without a default come as one item, so that none can be added."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    needed = [each.name for each in parameters if each.default is each.empty]
    yield f"needs {' '.join(needed) or 'nothing'}"
    for place, each in enumerate(parameters):
        position = "" if each.kind == each.KEYWORD_ONLY else f"{place}:"
        default = f"={each.default!r}" if isinstance(each.default, str | int | float | None) else ""
        yield position + each.name + default


def members(name, kind):
    """A class's own members, which the manual's page of the API lists. Those of its options are among the flags."""
    names = sorted(key for key in {*vars(kind), *inspect.get_annotations(kind)} if not key.startswith("_"))
    required = sorted(getattr(kind, "__abstractmethods__", ()))
    yield name, [*names, *([f"must define {' '.join(required)}"] if required else [])]
    for method in names:
        if inspect.isroutine(getattr(kind, method, None)) and callable(getattr(kind, method)):
            yield f"{name}.{method}()", list(arguments(getattr(kind, method)))


def python():
    for module in (rd, rd.drawing, rd.reading, rd.reporting, testing):
        prefix = module.__name__.replace("rdnoise", "rd")
        yield prefix, module.__all__
        for name, value in ((f"{prefix}.{name}", getattr(module, name)) for name in module.__all__):
            if inspect.isclass(value):
                yield from members(name, value)
            if inspect.isfunction(value) or is_made_by_users(value):
                yield f"{name}()", list(arguments(value))
    yield "Registry.find()", list(arguments(Registry.find))
    yield "hooks", list(map(hooks.hook_name, hooks.INTERFACES))
    for kind in hooks.INTERFACES:
        built_in = [entry.plugin for entry in rd.plugins().entries if entry.package == "rdnoise"]
        yield f"{kind}s", [name for each in built_in if each.kind == kind for name in (each.name, *each.aliases)]


def is_made_by_users(value):
    """Whether it is a dataclass whose arguments are promised, and are no options. rdnoise alone makes a result."""
    return dataclasses.is_dataclass(value) and not issubclass(value, (Options, rd.TrackOptions, *RETURNED))


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"rdnoise {name}", [flag for option in command.params for flag in option.opts]


def keys(value, path=""):
    if isinstance(value, list):
        yield from (key for item in value for key in keys(item, f"{path}[]"))
    elif isinstance(value, dict) and not path.endswith(("parameters", "fates")):
        for name, item in value.items():
            yield from (f"{path}.{name}", *keys(item, f"{path}.{name}"))


def documents():
    time = np.arange(300) / 5
    np.savetxt("tips.txt", np.column_stack([time, np.cos(time), np.sin(time)]))
    Path("speeds.csv").write_text("sigma,omega\n1,9\n2,7\n3,4.1\n4,0.1\n")
    study = ["study", "barkley", "--noise", "temporal:additive", *SMALL, "--sigma", 0.01, "--runs", 2]
    commands = {
        "study": [*study, "--precision", "1%", "--max-runs", 2, "--out", "s.zarr"],
        "study --dry-run": [*study, "--dry-run"],
        "study --vary": [*study, "--vary", "a=0.8:0.8:1"],
        "report": ["report", "s.zarr"],
        "report A B": ["report", "s.zarr", "s.zarr"],
        "simulate STORE": ["simulate", "s.zarr"],
        "simulate": ["simulate", "barkley", *SMALL],
        "tissue": ["tissue", "s.zarr"],
        "wave": ["wave", *study[1:4], "--size", 64, "--sigma", 0.01, "--runs", 2],
        "converge": ["converge", *study[1:4], "--width", 17, "--duration", 8, "--sigma", 0.01, "--runs", 2],
        "theory": ["theory", "barkley", "--size", 64],
        "theory --noise": ["theory", "barkley", "--size", 64, "--noise", "temporal:additive"],
        "theory --vary": ["theory", "barkley", "--size", 64, "--noise", "temporal:additive", "--vary", "a=0.8:0.8:1"],
        "reproduce": ["reproduce", "paper"],
        "track": ["track", "tips.txt"],
        "extrapolate": ["extrapolate", "speeds.csv"],
        "wave --vary period": ["wave", "barkley", "--size", 64, "--vary", "period=4:5:2"],
        "parameters": ["parameters", "barkley"],
        "plugins": ["plugins", "--check", "paper"],
    }
    tiny = {"Studies": {"one": rd.Study("barkley", "temporal:additive", size=64, duration=10, sigma=0.01, runs=2)}}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Paper, "experiments", lambda self, quick: tiny)
        patch.setattr(Paper, "claims", lambda self, documents: [rd.Claim("a", "b", "agrees", 1, rd.Estimate(1, 1))])
        patch.setattr(rd.Answer, "report", lambda self, out, figures=(): Path(out))
        for name, command in commands.items():
            yield f"{name} --json", sorted({key[1:] for key in keys(document(*command))})


PARTS = (python, flags, documents)


@pytest.mark.parametrize("part", [python, flags, pytest.param(documents, marks=pytest.mark.slow)])
def test_all_that_was_offered_is_still_there_and_nothing_is_offered_by_accident(part):
    promised, offered = json.loads(RECORD.read_text("utf-8"))[part.__name__], dict(part())
    assert {name: gone for name, items in promised.items() if (gone := set(items) - set(offered.get(name, ())))} == {}
    new = {name: more for name, items in offered.items() if (more := set(items) - set(promised.get(name, ())))}
    assert new == {}, "To promise these for good, run `python tests/regenerate.py`."
