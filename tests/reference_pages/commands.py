"""The manual's pages of commands and of options, from the command line and the options' declarations."""

import inspect

import typer

from rdnoise.cli import app
from rdnoise.problem.declaration import Decides, Panel, declared
from rdnoise.problem.options import ConvergenceOptions, SimulationOptions, StudyOptions, TheoryOptions, WaveOptions
from rdnoise.problem.track_options import TrackOptions

COMMANDS = typer.main.get_command(app).commands
MODEL_OPTIONS = {
    "study": StudyOptions,
    "simulate": SimulationOptions,
    "wave": WaveOptions,
    "converge": ConvergenceOptions,
    "theory": TheoryOptions,
}
# Each command's page in the manual, and the names that do its work in Python.
SEE_ALSO = {
    "study": ("[Studies](studies.md)", "Study"),
    "simulate": ("[Figures and movies](figures.md#one-run)", "Simulation replay"),
    "wave": ("[Heart cells](heart-cells.md#plane-waves)", "Wave"),
    "converge": ("[Accuracy](accuracy.md#rdnoise-converge)", "Convergence"),
    "theory": ("[Theory](theory.md)", "Theory"),
    "report": ("[Figures and movies](figures.md#the-report)", "load compare"),
    "tissue": ("[Tissue](tissue.md#fibrosis)", "Result.tissue"),
    "reproduce": ("[The paper](paper.md)", "reproduce"),
    "track": ("[Your own recordings](recordings.md)", "track"),
    "extrapolate": ("[Your own recordings](recordings.md)", "extrapolate"),
    "parameters": ("[Heart cells](heart-cells.md#drugs)", "Model"),
    "plugins": ("[Plugins](plugins.md)", "plugins"),
}

COMMANDS_INTRODUCTION = """\
# Commands

This page says what each command does, and lists its arguments and its own flags. The flags that describe the model, the
noise and the runs are shared by several commands, so they have [a page of their own](options.md).
`rdnoise COMMAND --help` lists both kinds. [Output and environment](reference.md) says what each command writes and
prints.

<!-- `python tests/regenerate.py` writes this page from the commands' help. -->
"""

OPTIONS_INTRODUCTION = """\
# Options

Each option is both a flag and an argument in Python. A study's options are also the keys of a
[study file](studies.md#study-files). In Python and in a file, write `_` for `-`, and `parameters` for `-p`. The other
flags, such as `--workers`, `--out` and `--vary`, are listed [with their commands](commands.md).

The column "commands" says which commands take an option, where "all" means {commands}.

The column "decides" says what changes with an option. An option that decides the spiral or the runs is part of a
[store's identity](store.md#resuming-and-extending). An option that stands for others, as `--width` does for `--size`,
finds the same store as they do.

<!-- `python tests/regenerate.py` writes this page from the options' declarations. -->
"""


def table(headings, rows):
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]]) + "\n"


def usage(flags, metavar):
    return f"`{', '.join(flags)} {metavar or ''}".strip() + "`"


def options_of(command):
    """The declared options that a command has flags for, and that the page of options lists."""
    options = (MODEL_OPTIONS | {"track": TrackOptions}).get(command)
    names = {each.name for each in COMMANDS[command].params}
    return [each for each in declared(options) if each.name in names] if options else []


def options_page():
    *most, last = (f"`{command}`" for command in MODEL_OPTIONS)
    parts = [OPTIONS_INTRODUCTION.format(commands=f"{', '.join(most)} and {last}")]
    for panel in Panel:
        takers = {}
        for command in MODEL_OPTIONS:
            for each in options_of(command):
                if each.panel == panel:
                    decides = "" if each.decides == Decides.NOTHING else each.decides
                    row = usage(each.flags, each.kind.metavar), each.description, decides
                    takers.setdefault(row, []).append(command)
        rows = [
            (flag, meaning, "all" if commands == list(MODEL_OPTIONS) else ", ".join(commands), decides)
            for (flag, meaning, decides), commands in takers.items()
        ]
        if rows:
            parts += [f"## {panel}\n", table(("option", "meaning", "commands", "decides"), rows)]
    rows = [(usage(each.flags, each.kind.metavar), each.description) for each in options_of("track")]
    return "\n".join([*parts, "## `track`\n", table(("option", "meaning"), rows)])


def commands_page():
    return "\n".join([COMMANDS_INTRODUCTION, *map(section, COMMANDS)])


def section(name):
    command = COMMANDS[name]
    shared = {each.name for each in options_of(name)}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    flags = [each for each in command.params if each not in arguments and each.name not in shared]
    # An old Typer with a new Click drops an argument's help, so that is read from the annotation.
    parameters = inspect.signature(command.callback).parameters
    rows = [(f"`{each.metavar}`", parameters[each.name].annotation.__metadata__[0].help) for each in arguments]
    rows += [(usage(each.opts, each.metavar), each.help) for each in flags]
    guide, python = SEE_ALSO[name]
    links = [f"[`rd.{each}`](api.md#rd{each.partition('.')[0].lower()})" for each in python.split()]
    parts = [
        f"## `{name}`\n",
        f"```text\n{' '.join(['rdnoise', name, *(each.metavar for each in arguments), '[FLAGS]'])}\n```\n",
        f"{inspect.cleandoc(command.help)}\nSee {guide}. In Python, use {' or '.join(links)}.\n",
        table(("argument or flag", "meaning"), rows),
    ]
    if name in MODEL_OPTIONS:
        parts.append("It also takes [the options of the model, the noise and the runs](options.md).\n")
    elif shared:
        parts.append(f"It also takes [the options that describe the recording](options.md#{name}).\n")
    return "\n".join(parts)
