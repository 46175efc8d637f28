"""This module reads and writes studies as TOML. The keys are the arguments of `Study`."""

import dataclasses
import re
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from ..loading.unpackaged import is_python_file
from ..problem import kinds
from ..problem.options.commands import StudyOptions
from ..problem.stimulus_keys import STIMULI
from ..runtime.digits import duration_in_words
from ..runtime.errors import InputError, unknown_name
from ..runtime.text_files import decode, read_bytes

if TYPE_CHECKING:
    from .planning import Plan, SweepPlan

_MAX_MEGABYTES = 1

_PLUGINS = "backend", "tracker", "estimator", "observe"

_ALTERNATIVES = {"size": ["width"], "width": ["size"], "follow": ["no_follow"], "no_follow": ["follow", "follow_width"]}
"""Each of these flags replaces the listed keys of a study file."""

_PASTED_SPACE = re.compile("\xa0=[ \xa0]?| ?=\xa0")
"""Text that was copied from a web page may have a no-break space beside an equals sign."""


def study_options(model: str, flags: dict[str, Any]) -> dict[str, Any]:
    """Return the options that MODEL and the flags give. If MODEL is a study file, the flags override it."""
    if (Path(model) / "zarr.json").is_file():
        raise InputError(f"{model} is a store. `rdnoise report` shows it, with the command that resumes it.")
    if model.lower().endswith(".toml"):
        return overridden(read_options(Path(model)), flags)
    return {"model": model, **flags}


def read_options(path: Path) -> dict[str, Any]:
    """Read the options in a study file. The files that the options name are found from the study file's folder."""
    content = read_bytes(path, "study file", _MAX_MEGABYTES, "`study --dry-run` prints one.")
    try:
        table = tomllib.loads(_PASTED_SPACE.sub(" = ", decode(content)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. `study --dry-run` prints a file that is.") from None
    known = [field.name for field in dataclasses.fields(StudyOptions)]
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
    if is_python_file(model) or (kinds.is_file_name(model) and (path.parent / model).is_file()):
        options["model"] = path.parent / model
    for name in options.keys() & {"tissue", "fibres", "start"}:
        options[name] = _beside(path, options[name])
    options |= {name: _files_beside(path, options[name]) for name in _PLUGINS if name in options}
    if options.get("noise"):
        sources = kinds.noise_sources(kinds.NOISE.check("noise", options["noise"]))
        options["noise"] = [f"{_files_beside(path, structure)}:{coupling}" for structure, coupling in sources]
    if "stimulus" in options:
        options["stimulus"] = [
            dataclasses.replace(each, where=_beside(path, each.where)) if each.has_a_mask else each
            for each in STIMULI.check("stimulus", options["stimulus"]) or ()
        ]
    if isinstance(options.get("parameters"), dict):
        options["parameters"] = {name: _beside(path, value) for name, value in options["parameters"].items()}
    return options


def _beside(path: Path, value: Any) -> Any:
    """Return the value or, if the value names a file, that file in the folder of `path`."""
    return str(path.parent / value) if kinds.is_file_name(value) else value


def _files_beside(path: Path, plugins: Any) -> Any:
    """Return a plugin or a list of plugins, with each file's name taken from the folder of `path`."""
    if isinstance(plugins, list):
        return [_files_beside(path, each) for each in plugins]
    return str(path.parent / plugins) if isinstance(plugins, str) and is_python_file(plugins) else plugins


def overridden(filed: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Override a study file's options with the flags. Levels that the flags give in any way replace the file's."""
    options = filed | flags
    if "sigma" in flags:
        for name in {"sigma_max", "levels"} - flags.keys():
            options.pop(name, None)
    elif "sigma_max" in flags:
        options.pop("sigma", None)
    elif "levels" in flags and filed.get("sigma"):
        options["sigma_max"] = max(kinds.SIGMAS.check("sigma", options.pop("sigma")))
    for name, replaced in _ALTERNATIVES.items():
        if name in flags:
            options = {key: value for key, value in options.items() if key in flags or key not in replaced}
    if options.get("follow") is False and "follow_width" not in options:
        options["no_follow"] = True  # so that --fast does not turn following on
    if "preset" in flags and filed.get("parameters"):
        raise InputError("the study file's parameters would override --preset. Use -p, or edit the file.")
    if isinstance(filed.get("parameters"), dict):
        options["parameters"] = filed["parameters"] | flags.get("parameters", {})
    if "noise_option" in flags and "noise_option" in filed:
        before, after = (kinds.NOISE_OPTIONS.check("noise option", each["noise_option"]) for each in (filed, flags))
        options["noise_option"] = before | after
    return options


def as_toml(plan: "Plan | SweepPlan", place: str) -> str:
    """Return the text of a study file, with the plan's cost and a line on its `place` at the top."""
    return (
        f"# Cost, from an empty store: {plan.runs} runs, about {duration_in_words(plan.seconds)} of time with "
        f"--workers {plan.workers}, and {plan.disk_bytes / 1e6:,.1f} MB of disk.\n"
        f"# {place}\n" + tomli_w.dumps(plan.options)
    )
