"""A study's methods, in words and as the command that repeats it."""

import dataclasses
import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..workflows.study import Study
from .blocks import Line

if TYPE_CHECKING:
    from ..analysis.result import Result

# These decide no run, or are already spent in `parameters` and `runs`.
_NOT_REPEATED = ("model", "preset", "backend", "device", "precision", "max_runs")


def methods(result: "Result") -> Iterator[Line]:
    facts = result.attributes
    study, identity = facts["study"], facts["identity"]
    parameters = ", ".join(f"{name} = {value:g}" for name, value in study["parameters"].items())
    medium = f"a {study['shape']} of {study['size']} cells across"
    if study["follow"]:
        medium = f"a disk that followed the tip, cut from {medium}"
    correlations = [f"a {name.replace('_', ' ')} of {study[name]:g}" for name in study if name.startswith("correl")]
    sentences = [
        f"We stepped the model {facts['model']['name']}{f' ({parameters})' * bool(parameters)} by the Euler–Maruyama "
        f"method in {study['dtype']}, with dt = {study['dt']:g}, dx = {study['dx']:g} and a five-point Laplacian, on "
        f"{medium}, with no flux across its edge.",
        f"The noise was {study['noise']}{' with ' * bool(correlations)}{' and '.join(correlations)}.",
        meaning_of_sigma(facts["noise"], study),
        f"Each level had up to {study['runs']} runs of duration {study['duration']:g} from one settled spiral, with "
        f"the seed {study['seed']}.",
        f"The tracker {study['tracker']} gave the tip and the angle every {identity['frame_interval']:g}, and the "
        f"estimator {result.estimator} gave Ω from the runs that kept their spiral.",
        "Errors are one standard error, from the spread between runs. The slope is the weighted fit in σ² through ω0.",
        f"The store was made by rdnoise {facts['versions']['rdnoise']}, and the last backend was {result.backend}.",
    ]
    for quantity, key in (("Times", "time_unit"), ("Lengths", "length_unit")):
        if unit := facts["model"][key]:
            sentences.append(f"{quantity} are in {unit}.")
    yield Line(" ".join(sentences))
    if study["model"].startswith("<class"):
        yield Line("The model was a Python class. Put it in a file, and name that file in this command:")
    yield Line(shlex.join(_command(study | {"estimator": result.estimator})), "command")


def meaning_of_sigma(noise: dict[str, Any], study: dict[str, Any]) -> str:
    if noise["parameter"]:
        return f"σ is the standard deviation of {noise['parameter']}."
    length, time = noise["reference_length"], noise["reference_time"]
    reference = f"Scaling: {study['scaling']}, with ℓ = {length:g} and τ = {time:g}."
    if noise["memory"] == "white":
        return f"{reference} Calculus: {study['calculus']}."
    return f"{reference} The added term has standard deviation {noise['amplitude']:.4g} σ h."


def _command(study: dict[str, Any]) -> Iterator[str]:
    yield from ("rdnoise", "study", study["model"])
    defaults = {field.name: field.default for field in dataclasses.fields(Study)}
    for name, value in study.items():
        flag = "--" + name.replace("_", "-")
        if name in _NOT_REPEATED or value == defaults.get(name):
            continue
        if name == "parameters":
            yield from (word for key, number in value.items() for word in ("-p", f"{key}={number!r}"))
        elif value is True:
            yield flag
        else:
            yield from (word for each in (value if isinstance(value, list) else [value]) for word in (flag, str(each)))
