"""Tip files: EZ-Spiral's, BeatBox's, Finitewave's, and any table of time, x and y."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...analysis.linking import Linker, TipPath, choose
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ..recording import Recording, Request, among
from ..tables.headers import Header, time_unit
from ..tables.layout import read_table
from ..tables.rows import Row
from ..tables.table import Table
from .turning import turning_of

_FILLERS = {"tip", "pos", "position", "coord", "coordinate", "core", "number", "no", "index"}
_ROLES = {"t": "time", "time": "time", "x": "x", "y": "y", "z": "z", "xtip": "x", "ytip": "y", "tipx": "x", "tipy": "y"}
_ROLES |= dict.fromkeys(("step", "time step", "timestep", "iteration"), "step") | {"frame": "frame", "slice": "slice"}
_ROLES |= {"xm": "x", "ym": "y", "col": "col", "column": "col", "row": "row"}
_EXAMPLE = "time, x, y"
_BEATBOX = 5  # numbers for each tip, after the step
_MOST_AT_ONCE = 1000
_FEWEST_ROWS = 8


def read_tips(path: Path, request: Request) -> Recording:
    table = read_table(path, _role, _EXAMPLE)
    notes = list(table.notes)
    table, columns, (unit, length_unit) = (
        _named(table, request, notes) if table.headers else _by_place(table, request, notes)
    )
    values = table.numbers(columns)
    if (gaps := np.isnan(values.sum(axis=1))).any():
        notes.append(f"There is no tip on {table.describe_lines(gaps)}.")
    time, x, y = values[~gaps].T
    if request.skip is not None:
        time, x, y = values[~gaps][time * (request.dt or 1) >= request.skip].T
        if len(np.unique(time)) < _FEWEST_ROWS:
            raise InputError(f"--skip {request.skip:g} leaves too little of {path}. Skip less.")
    if len(np.unique(time)) < _FEWEST_ROWS:
        raise InputError(f"{path} has tips at fewer than {_FEWEST_ROWS} times: too few to measure. Record for longer.")
    if np.abs(values[~gaps]).max() > 1e30:
        raise InputError(f"{path} holds a number that is out of all scale. Correct it, or use other units.")
    if not table.headers and request.dt is None:
        unit = "step" if (time == np.rint(time)).all() else ""
    if request.dt is None and unit in ("", "step", "frame", "slice"):
        own = f"a {unit}" if unit else "the file's own: a step, a frame, or its program's unit"
        notes.append(f"With no --dt, the unit of time is {own}.")
    paths = _linked(path, time * (request.dt or 1), (x + 1j * y) * (request.dx or 1))
    index, count = choose(paths, request.near)
    notes += among(count, paths[index].middle, request.near)
    recording = turning_of(str(path), paths[index], request.period)
    length_unit = length_unit if request.dx is None else ""
    return replace(recording, time_unit=unit, length_unit=length_unit, notes=(*notes, *recording.notes))


def _role(header: Header) -> str | None:
    return _ROLES.get(" ".join(word for word in header.name.split() if word not in _FILLERS))


def _named(table: Table, request: Request, notes: list[str]) -> tuple[Table, list[int], tuple[str, str]]:
    """--dt is the length of a step or frame, so it goes with such a column if there is one."""
    at = {role: column for role in set(_ROLES.values()) if (column := table.find_column(role, _role)) is not None}
    if "x" not in at and {"col", "row"} <= at.keys():
        at |= {"x": at["col"], "y": at["row"]}
    clocks = [role for role in ("time", "step", "frame", "slice") if role in at]
    if missing := [role for role in ("x", "y") if role not in at] + ["time"] * (not clocks):
        raise InputError(f"{table.page.name} has no column of {' or '.join(missing)}. Name them as in {_EXAMPLE}.")
    if "z" in at and len(set(np.nan_to_num(table.numbers([at["z"]], at["z"])).ravel())) > 1:
        raise InputError(f"{table.page.name} holds filaments in three dimensions. Keep the rows of one z.")
    clock = clocks[1 if request.dt is not None and clocks[0] == "time" and len(clocks) > 1 else 0]
    header, units = table.headers[at[clock]], [table.headers[at[axis]].unit for axis in "xy"]
    if units[0] != units[1] and all(units):
        raise InputError(f"{table.page.name} gives x in {units[0]} and y in {units[1]}. Use one unit.")
    unit = clock if clock != "time" else header.unit if (known := time_unit(header.unit)) is None else known
    if request.dt is not None and "time" in at:
        notes.append(f"Time is --dt times the column {header.text!r}.")
    return table, [at[clock], at["x"], at["y"]], (unit if request.dt is None else "", units[0])


def _by_place(table: Table, request: Request, notes: list[str]) -> tuple[Table, list[int], tuple[str, str]]:
    """BeatBox writes all tips of a step on one line, and the step alone if there is none."""
    widths = {len([cell for cell in row.cells if cell]) for row in table.rows}
    if max(widths) < 3:
        raise InputError(f"{table.page.name} has only {max(widths)} columns. It needs {_EXAMPLE}.")
    if all(width % _BEATBOX == 1 for width in widths):
        rows = [
            Row(row.line, [row.cells[0], *row.cells[first : first + 2]])
            for row in table.rows
            for first in range(1, len(row.cells) - 1, _BEATBOX)
        ]
        table = replace(table, rows=rows)
    elif len(widths - {1}) > 1 and table.page.spaced:
        at = next(at for at, row in enumerate(table.rows) if len(row.cells) not in (1, len(table.rows[0].cells)))
        raise table.error_in_row(
            at, "it has another number of cells than the first row. Write nan for a missing number."
        )
    elif max(widths) > 3:
        notes.append("With no header, the first three columns are taken as time, x and y.")
    return table, [0, 1, 2], ("", "")


def _linked(path: Path, time: Array, place: Array) -> list[TipPath]:
    """A file gives no scale, so the tips' own usual step sets how far one may move."""
    order = np.argsort(time, kind="stable")
    times, firsts, counts = np.unique(time[order], return_index=True, return_counts=True)
    if counts.max() > _MOST_AT_ONCE:
        raise InputError(
            f"{path} has {counts.max()} tips at one time, over the limit of {_MOST_AT_ONCE}. Is time first?"
        )
    frames, interval = np.split(place[order], firsts[1:]), float(np.median(np.diff(times)))
    sample = np.unique(np.linspace(1, len(frames) - 1, 5000).astype(int))
    steps = np.array([_usual_step(frames[at - 1], frames[at]) for at in sample])
    stride = 4 * float(np.quantile(steps[steps > 0], 0.9)) if steps.any() else 1.0
    linker = Linker(stride, interval, patience=float(np.clip(0.05 * np.ptp(times), 10 * interval, 300 * interval)))
    for moment, tips in zip(times.tolist(), frames, strict=True):
        linker.add(moment, tips.tolist())
    return linker.paths()


def _usual_step(before: Array, after: Array) -> float:
    distances = np.abs(before[:, None] - after)
    return float(np.quantile(distances.min(axis=int(len(before) <= len(after))), 0.5, method="lower"))
