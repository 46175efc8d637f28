"""The manual's page of commands and their options, from the command line and the options' declarations."""

import inspect
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import typer

from rdnoise.cli import app
from rdnoise.problem.declaration import Decides, Panel, declared
from rdnoise.problem.options.commands import (
    ConvergenceOptions,
    SimulationOptions,
    StudyOptions,
    TheoryOptions,
    WaveOptions,
)
from rdnoise.problem.options.track import TrackOptions

COMMANDS = typer.main.get_command(app).commands
MODEL_OPTIONS = {
    "study": StudyOptions,
    "simulate": SimulationOptions,
    "wave": WaveOptions,
    "converge": ConvergenceOptions,
    "theory": TheoryOptions,
}

INTRODUCTION = """\
# Commands and options

This page lists each command with its own flags, and then the flags that several commands share.
`rdnoise COMMAND --help` describes one command.
"""

OPTIONS = """\
## Options

The options below describe the model, the noise and the runs. They apply to {commands}, unless
brackets name fewer commands. Each is also an argument in Python. A study's options are also the keys of a
[study file](studies.md#study-files).

A study keeps [its store](results.md#the-store) if you change only {harmless}.
"""


class Flag(NamedTuple):
    """A flag has a `panel` if it is an option of the commands that run a model."""

    usage: str
    meaning: str
    panel: Panel | None = None


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    *most, last = (f"`{name}`" for name in names)
    return f"{', '.join(most)} {conjunction} {last}" if most else last


def escaped(text: str) -> str:
    """Keep Markdown from reading a star outside code as emphasis."""
    return re.sub(r"`[^`]*`|\*", lambda match: r"\*" if match[0] == "*" else match[0], text)


def usage(flags: Iterable[str], metavar: str | None) -> str:
    return f"{', '.join(flags)} {metavar or ''}".strip()


def flags_of(name: str) -> Iterator[Flag]:
    kind = (MODEL_OPTIONS | {"track": TrackOptions}).get(name)
    options = {each.name: each for each in declared(kind)} if kind else {}
    for each in COMMANDS[name].params:
        if option := options.get(each.name):
            if not each.hidden:
                panel = option.panel if name in MODEL_OPTIONS else None
                yield Flag(usage(option.flags, option.kind.metavar), option.description, panel)
        elif each.param_type_name != "argument":
            yield Flag(usage(each.opts, each.metavar), each.help)


def item(flag: Flag, commands: Iterable[str] = ()) -> str:
    brackets = f" ({', '.join(commands)})" if commands else ""
    return f"- `{flag.usage}`{brackets}: {escaped(flag.meaning)}\n"


def commands_page() -> str:
    takers: dict[Flag, list[str]] = {}
    for name in COMMANDS:
        for flag in flags_of(name):
            takers.setdefault(flag, []).append(name)
    plain = {flag: names for flag, names in takers.items() if flag.panel is None}

    parts = [INTRODUCTION, "## Commands\n"]
    for name in COMMANDS:
        parts += command_section(name, [flag for flag, names in plain.items() if names == [name]])
    shared = [item(flag, () if names == list(COMMANDS) else names) for flag, names in plain.items() if len(names) > 1]
    parts += ["## Shared flags\n", "".join(shared)]

    harmless = [each.flags[0] for each in declared(StudyOptions) if each.decides == Decides.NOTHING]
    parts.append(OPTIONS.format(commands=listed(MODEL_OPTIONS), harmless=listed(harmless, "or")))
    for panel in Panel:
        if flags := {flag: names for flag, names in takers.items() if flag.panel == panel}:
            parts += panel_section(panel, flags)
    return "\n".join(parts)


def command_section(name: str, own: list[Flag]) -> list[str]:
    command = COMMANDS[name]
    # An old Typer with a new Click drops an argument's help, so that is read from the annotation.
    parameters = inspect.signature(command.callback).parameters
    arguments = [
        Flag(each.metavar, parameters[each.name].annotation.__metadata__[0].help)
        for each in command.params
        if each.param_type_name == "argument"
    ]
    return [f"### `{name}`\n", f"{inspect.cleandoc(command.help)}\n", "".join(map(item, arguments + own))]


def panel_section(panel: Panel, takers: dict[Flag, list[str]]) -> list[str]:
    """If all of a panel's options belong to the same commands, the section names those commands once."""
    usual = next(iter(takers.values()))
    if usual != list(MODEL_OPTIONS) and all(names == usual for names in takers.values()):
        return [f"### {panel}\n", f"These options apply to {listed(usual)}.\n", "".join(map(item, takers))]
    items = (item(flag, () if names == list(MODEL_OPTIONS) else names) for flag, names in takers.items())
    return [f"### {panel}\n", "".join(items)]
