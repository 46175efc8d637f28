"""Writes the two files that follow from the code: the page of options, and the record of the public surface."""

import contextlib
import json
import tempfile

from promises import test_public_surface as surface
from rdnoise.problem.declaration import Decides, Panel, declared
from rdnoise.problem.options import ConvergenceOptions, SimulationOptions, StudyOptions, TheoryOptions
from rdnoise.recordings.options import TrackOptions
from workbench import ROOT

OPTIONS_PAGE = ROOT / "docs" / "options.md"
INTRODUCTION = """\
# Options

Each option is a flag and an argument in Python. A study's are also the keys of a [study file](studies.md#study-files).
In Python and in a file, write `_` for `-`, and `parameters` for `-p`. The column "decides" says what changes with an
option. One that decides the spiral or the runs is part of a [store's identity](store.md#resuming-and-extending).
One that stands for others, as `--width` does for `--size`, finds the same store as they do.

Flags that only say where the work is done or written, such as `--workers` and `--out`, are in `rdnoise COMMAND --help`.

<!-- `python tests/regenerate.py` writes this page from the options' declarations. -->
"""


def cell(text):
    return text.replace("|", "\\|")


def usage(option):
    return cell(f"`{', '.join(option.flags)} {option.kind.metavar}".strip() + "`")


def options_page():
    commands = {
        "study": StudyOptions,
        "simulate": SimulationOptions,
        "converge": ConvergenceOptions,
        "theory": TheoryOptions,
    }
    taken = {
        command: [each for each in declared(options) if not (command == "theory" and each.runs_only)]
        for command, options in commands.items()
    }
    lines = [INTRODUCTION]
    for panel in (Panel.NOISE, Panel.MODEL, Panel.RUNNING):
        lines += [f"## {panel}\n", "| option | meaning | commands | decides |", "|---|---|---|---|"]
        rows = {}
        for command, options in taken.items():
            for each in options:
                if each.panel == panel:
                    decides = "" if each.decides == Decides.NOTHING else each.decides
                    rows.setdefault((usage(each), cell(each.description), decides), []).append(command)
        for (flag, meaning, decides), users in rows.items():
            lines.append(
                f"| {flag} | {meaning} | {'all' if len(users) == len(commands) else ', '.join(users)} | {decides} |"
            )
        lines.append("")
    lines += ["## `track`\n", "| option | meaning |", "|---|---|"]
    lines += [f"| {usage(each)} | {cell(each.description)} |" for each in declared(TrackOptions)]
    return "\n".join(lines) + "\n"


def extend_the_surface():
    """Add what is new to the record. Nothing is ever taken out."""
    record = json.loads(surface.RECORD.read_text("utf-8"))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for part in surface.PARTS:
            for name, items in part():
                known = record[part.__name__].setdefault(name, [])
                known += [item for item in items if item not in known]
    sections = []
    for part, named in record.items():
        rows = ",\n".join(f"  {json.dumps(name)}: {json.dumps(items)}" for name, items in named.items())
        sections.append(f'"{part}": {{\n{rows}\n}}')
    surface.RECORD.write_text("{\n" + ",\n".join(sections) + "\n}\n", "utf-8")


if __name__ == "__main__":
    OPTIONS_PAGE.write_text(options_page(), "utf-8")
    extend_the_surface()
