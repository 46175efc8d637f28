"""Reads tip files: EZ-Spiral's, BeatBox's, Finitewave's, and any table of time, x and y."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...analysis.linking import Linker, TipPath, choose_path
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ..options import TrackOptions
from ..recording import Recording, notes_on_choice
from ..tables.headers import Header, time_unit
from ..tables.layout import read_table
from ..tables.rows import Row
from ..tables.table import Table
from .turning import MIN_FRAMES, recording_from_path

_EXAMPLE_HEADER = "time, x, y"
_NAMES_BY_ROLE = {
    "time": ("t", "time"),
    "step": ("step", "time step", "timestep", "iteration"),
    "frame": ("frame",),
    "slice": ("slice",),
    "x": ("x", "xtip", "tipx", "xm"),
    "y": ("y", "ytip", "tipy", "ym"),
    "z": ("z",),
    "col": ("col", "column"),
    "row": ("row",),
}
_ROLE_BY_NAME = {name: role for role, names in _NAMES_BY_ROLE.items() for name in names}
_COUNTER_ROLES = ("step", "frame", "slice")
_IGNORED_WORDS = {"tip", "pos", "position", "coord", "coordinate", "core", "number", "no", "index"}

_BEATBOX_NUMBERS_PER_TIP = 5
_MAX_TIPS_AT_ONE_TIME = 1000


class _TipColumns(NamedTuple):
    """A table with one tip to a row, and the indices of its columns of time, x and y."""

    table: Table
    indices: tuple[int, int, int] = (0, 1, 2)
    time_unit: str = ""
    length_unit: str = ""
    notes: tuple[str, ...] = ()


def read_tips(path: Path, options: TrackOptions) -> Recording:
    """Return the track of one spiral in a tip file."""
    table = read_table(path, _role_of, _EXAMPLE_HEADER)
    columns = _columns_by_name(table, options) if table.headers else _columns_by_position(table)
    notes = [*table.notes, *columns.notes]
    values = columns.table.numbers(columns.indices)
    incomplete = np.isnan(values.sum(axis=1))
    if incomplete.any():
        notes.append(f"There is no tip on {columns.table.describe_lines(incomplete)}.")
    time, x, y = _rows_to_measure(path, values[~incomplete], options).T

    unit = ""
    if options.dt is None:
        unit = columns.time_unit
        if not table.headers and (time == np.rint(time)).all():
            unit = "step"
        if unit in _COUNTER_ROLES:
            notes.append(f"With no --dt, the unit of time is a {unit}.")
        elif not unit:
            notes.append("With no --dt, the unit of time is the file's own: a step, a frame, or its program's unit.")

    paths = _link(path, time * (options.dt or 1), (x + 1j * y) * (options.dx or 1))
    chosen, count = choose_path(paths, options.near_point)
    notes += notes_on_choice(count, paths[chosen].median_position, options.near_point)
    recording = recording_from_path(str(path), paths[chosen], options.period)
    length_unit = columns.length_unit if options.dx is None else ""
    return replace(recording, time_unit=unit, length_unit=length_unit, notes=(*notes, *recording.notes))


def _role_of(header: Header) -> str | None:
    return _ROLE_BY_NAME.get(" ".join(word for word in header.name.split() if word not in _IGNORED_WORDS))


def _columns_by_name(table: Table, options: TrackOptions) -> _TipColumns:
    name = table.page.name
    columns = table.find_columns(list(_NAMES_BY_ROLE), _role_of)
    if "x" not in columns and "col" in columns and "row" in columns:
        columns |= {"x": columns["col"], "y": columns["row"]}
    counters = [role for role in _COUNTER_ROLES if role in columns]
    missing = [role for role in ("x", "y") if role not in columns]
    if "time" not in columns and not counters:
        missing.append("time")
    if missing:
        raise InputError(f"{name} has no column of {' or '.join(missing)}. Name them as in {_EXAMPLE_HEADER}.")
    if "z" in columns:
        z = table.numbers([columns["z"]], optional=columns["z"])
        if len(np.unique(np.nan_to_num(z))) > 1:
            raise InputError(f"{name} holds filaments in three dimensions. Keep the rows of one z.")
    x_unit = table.headers[columns["x"]].unit
    y_unit = table.headers[columns["y"]].unit
    if x_unit and y_unit and x_unit != y_unit:
        raise InputError(f"{name} gives x in {x_unit} and y in {y_unit}. Use one unit.")

    # --dt is the length of a step or frame, so it goes with such a column if there is one.
    if counters and (options.dt is not None or "time" not in columns):
        time_column = columns[counters[0]]
        unit = counters[0]
    else:
        time_column = columns["time"]
        written_unit = table.headers[time_column].unit
        usual_unit = time_unit(written_unit)
        unit = written_unit if usual_unit is None else usual_unit
    notes: tuple[str, ...] = ()
    if options.dt is not None and "time" in columns:
        notes = (f"Time is --dt times the column {table.headers[time_column].text!r}.",)
    return _TipColumns(table, (time_column, columns["x"], columns["y"]), unit, x_unit, notes)


def _columns_by_position(table: Table) -> _TipColumns:
    row_widths = [sum(cell != "" for cell in row.cells) for row in table.rows]
    widths = set(row_widths)
    if max(widths) < 3:
        raise InputError(f"{table.page.name} has only {max(widths)} columns. It needs {_EXAMPLE_HEADER}.")
    # BeatBox writes a step and all its tips on one line, and the step alone if there is none.
    if all(width % _BEATBOX_NUMBERS_PER_TIP == 1 for width in widths):
        rows = [
            Row(row.line, [row.cells[0], *row.cells[x_column : x_column + 2]])
            for row in table.rows
            for x_column in range(1, len(row.cells) - 1, _BEATBOX_NUMBERS_PER_TIP)
        ]
        return _TipColumns(replace(table, rows=rows))
    if table.page.is_space_separated and len(widths - {1}) > 1:
        odd = next(index for index, width in enumerate(row_widths) if width not in (1, row_widths[0]))
        raise table.error_in_row(
            odd, "it has another number of cells than the first row. Write nan for a missing number."
        )
    if max(widths) > 3:
        return _TipColumns(table, notes=("With no header, the first three columns are taken as time, x and y.",))
    return _TipColumns(table)


def _rows_to_measure(path: Path, rows: Array, options: TrackOptions) -> Array:
    """Return the rows of time, x and y from --skip on, and refuse them if they are too few or out of scale."""
    kept = rows
    if options.skip is not None:
        kept = rows[rows[:, 0] * (options.dt or 1) >= options.skip]
    if len(np.unique(kept[:, 0])) < MIN_FRAMES:
        if options.skip is not None:
            raise InputError(f"--skip {options.skip:g} leaves too little of {path}. Skip less.")
        raise InputError(f"{path} has tips at fewer than {MIN_FRAMES} times: too few to measure. Record for longer.")
    if np.abs(rows).max() > 1e30:
        raise InputError(f"{path} holds a number that is out of all scale. Correct it, or use other units.")
    return kept


def _link(path: Path, time: Array, position: Array) -> list[TipPath]:
    """Return the paths that the tips of a file form."""
    order = np.argsort(time, kind="stable")
    times, first_rows, counts = np.unique(time[order], return_index=True, return_counts=True)
    if counts.max() > _MAX_TIPS_AT_ONE_TIME:
        raise InputError(
            f"{path} has {counts.max()} tips at one time, over the limit of {_MAX_TIPS_AT_ONE_TIME}. Is time first?"
        )
    frames = np.split(position[order], first_rows[1:])
    interval = float(np.median(np.diff(times)))
    max_gap = float(np.clip(0.05 * np.ptp(times), 10 * interval, 300 * interval))
    linker = Linker(_max_step(frames), interval, max_gap)
    for frame_time, tips in zip(times.tolist(), frames, strict=True):
        linker.add(frame_time, tips.tolist())
    return linker.paths()


def _max_step(frames: list[Array]) -> float:
    """Return how far a tip may move in one frame. A file gives no scale, so the tips' usual steps set it."""
    sample = np.unique(np.linspace(1, len(frames) - 1, 5000).astype(int))
    steps = np.array([_median_step(frames[index - 1], frames[index]) for index in sample])
    return 4 * float(np.quantile(steps[steps > 0], 0.9)) if steps.any() else 1.0


def _median_step(before: Array, after: Array) -> float:
    """Return the median distance from a tip in the frame with fewer tips to the nearest one in the other frame."""
    distances = np.abs(before[:, None] - after)
    nearest = distances.min(axis=1) if len(before) <= len(after) else distances.min(axis=0)
    return float(np.quantile(nearest, 0.5, method="lower"))
