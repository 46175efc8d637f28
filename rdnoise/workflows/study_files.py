"""Studies as TOML. The keys are the arguments of `Study`."""

import dataclasses
import math
import re
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from ..runtime.errors import InputError, unknown_name
from ..runtime.text_files import decode, read_bytes
from .study import Study

if TYPE_CHECKING:
    from .planning import Plan

_PASTED_SPACE = re.compile("\xa0=[ \xa0]?| ?=\xa0")  # from a web page


def read_options(path: Path) -> dict[str, Any]:
    """The options in a study file. A model file is found from the study file's folder."""
    content = read_bytes(path, "study file", 1, "`study --dry-run` prints one.")
    try:
        table = tomllib.loads(_PASTED_SPACE.sub(" = ", decode(content)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. `study --dry-run` prints a file that is.") from None
    known = [field.name for field in dataclasses.fields(Study)]
    options: dict[str, Any] = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name in ("out", "workers", "scheduler", "vary", "json"):
            raise InputError(f"{path}: a study file holds only what decides the result. Pass --{name} as a flag.")
        if name not in known:
            raise InputError(f"{path}: {unknown_name('option', key, known)}")
        if name in options:
            raise InputError(f"{path} gives {name} twice. Keep one.")
        options[name] = value
    model = options.get("model")
    if not isinstance(model, str):
        raise InputError(f'{path} names no model. Add a line at the top: model = "NAME", or a .py file.')
    return options | ({"model": path.parent / model} if model.lower().endswith(".py") else {})


def as_toml(plan: "Plan") -> str:
    """A study file, with the plan's cost in its first lines."""
    minutes, hours = plan.seconds / 60, plan.seconds / 3600
    time = f"{math.ceil(plan.seconds)} s" if minutes < 2 else f"{minutes:.0f} min" if hours < 2 else f"{hours:,.1f} h"
    return (
        f"# Cost, from an empty store: {plan.runs} runs, about {time} of time with --workers {plan.workers}, and "
        f"{plan.disk_bytes / 1e6:,.1f} MB of disk.\n"
        f"# With no --out, its store is {plan.store}\n" + tomli_w.dumps(plan.options)
    )
