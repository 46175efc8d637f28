"""This module writes the command that repeats a study."""

import shlex
from collections.abc import Mapping
from typing import Any

from ..problem.declaration import declared, flag_of
from ..problem.options.commands import StudyOptions

# These options decide no run, or their effect is already in `parameters` and `runs`.
_NOT_REPEATED = ("model", "preset", "backend", "device", "precision", "max_runs")


def command_line(command: str, study: Mapping[str, Any]) -> str:
    """Write the `command` with a flag for each of a `study`'s options, quoted for a shell."""
    defaults = {option.name: option.default for option in declared(StudyOptions)}
    words = ["rdnoise", command, study["model"]]
    # A formula may build on the preset's value of its own parameter.
    has_formulas = any(isinstance(each, str) for each in study["parameters"].values())
    for name, value in study.items():
        if (name in _NOT_REPEATED and not (name == "preset" and has_formulas)) or value == defaults.get(name):
            continue
        if isinstance(value, dict):
            for key, number in value.items():
                words += ["-p" if name == "parameters" else flag_of(name), f"{key}={number}"]
        elif value is True:
            words.append(flag_of(name))
        else:
            for each in value if isinstance(value, list) else [value]:
                words += [flag_of(name), str(each)]
    return shlex.join(words)
