"""Find the time, x and y of each tip in a table, or among the arrays of a file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rdnoise import Array, InputError, Mask, Request, TrackOptions
from rdnoise.reading import reporting_damage

from ..formats.clocks import decoded_times
from ..formats.entry import NamedArray, short_name
from ..formats.readers import Arrays
from ..tables.bulk import Bulk
from ..tables.choice import renamed
from ..tables.clock_times import with_clock_in_seconds
from ..tables.headers import Header, parse_header, time_unit
from ..tables.layout import read_table
from ..tables.rows import Row
from ..tables.table import UserTable, describe_places, find_columns

COUNTER_ROLES = ("step", "frame", "slice")

_EXAMPLE_HEADER = "time, x, y"
_NAMES_BY_ROLE = {
    "time": ("t", "time", "times", "timestamp", "timestamps", "time stamp", "elapsed", "elapsed time"),
    "step": ("step", "time step", "timestep", "iteration"),
    "frame": ("frame", "frames", "coords"),  # the last is where DeepLabCut counts frames
    "slice": ("slice",),
    "x": ("x", "xtip", "tipx"),
    "y": ("y", "ytip", "tipy"),
    "xm": ("xm",),  # ImageJ's centre of mass
    "ym": ("ym",),
    "z": ("z",),
    "col": ("col", "column"),
    "row": ("row",),
}
_ROLE_BY_NAME = {name: role for role, names in _NAMES_BY_ROLE.items() for name in names}
_IGNORED_WORDS = {"tip", "tips", "pos", "position", "coord", "coordinate", "core", "number", "no", "index"}
_IGNORED_WORDS |= {"centroid", "centre", "center"}

_BEATBOX_NUMBERS_PER_TIP = 5
_MAX_ARRAY_COLUMNS = 7
_MAX_ARRAY_ROWS = 10**7


class TipColumns(NamedTuple):
    """`TipColumns` holds a file's `rows` of time, x and y, in the file's order and with NaN for a missing number."""

    rows: Array

    describe: Callable[[Mask], str]
    """This function says where in the file some rows are."""

    time_unit: str | None = None
    """The unit of time is None if the file does not name its columns."""

    length_unit: str = ""
    notes: tuple[str, ...] = ()


def tips_in_table(path: Path, options: TrackOptions) -> TipColumns:
    table = read_table(path, _role_of, _EXAMPLE_HEADER, options.columns or {}, in_bulk=True)
    as_read = table
    if (column := table.find_column("time", _role_of) if table.headers else 0) is not None:
        table = with_clock_in_seconds(table, column)
    if table.headers:
        tips = _by_name(table.page.name, table.headers, table.numbers, table.describe_lines, options)
    else:
        tips = _by_position(table)._replace(time_unit=None if table is as_read else "s")
    return tips._replace(notes=(*table.notes, *tips.notes))


def holds_tips(file: Arrays, options: TrackOptions) -> bool:
    """Return whether a file has arrays that could be tips, and none that could be a movie."""
    shapes = [entry.shape for name, entry in file.entries.items() if options.array in (None, name)]
    sides = [sorted(length for length in shape if length > 1) for shape in shapes]
    could_be_tips = any(len(each) == 1 or (len(each) == 2 and each[0] <= _MAX_ARRAY_COLUMNS) for each in sides)
    return could_be_tips and all(len(each) < 3 for each in sides)


def tips_in_arrays(file: Arrays, options: TrackOptions) -> TipColumns:
    """Return the tips in vectors with names such as t, x and y, or else in the columns of one array."""
    with reporting_damage(file.path):
        entries = {name: entry for name, entry in file.entries.items() if options.array in (None, name)}
        if any(max(entry.shape, default=0) > _MAX_ARRAY_ROWS for entry in entries.values()):
            raise InputError(f"{file.path} has over {_MAX_ARRAY_ROWS:,} rows, the limit. Keep every tenth.")
        vectors = _named_vectors(file.path, entries, options.columns or {})
        if not vectors:
            shapes = {name: entry.shape for name, entry in entries.items()}
            shapes = {name: shape for name, shape in shapes.items() if min(shape, default=0) <= _MAX_ARRAY_COLUMNS}
            request = Request(file.path, options.array, range(2, 3))
            if not request.fitting(shapes):
                raise InputError(f"{file.path} holds no movie, and no tips. Save arrays named {_EXAMPLE_HEADER}.")
            matrix = np.squeeze(entries[request.choose(shapes)].open().whole())
            matrix = matrix if len(matrix) > matrix.shape[1] else matrix.T
            vectors = _times_beside(file, matrix)
            if options.columns:
                numbered = [parse_header(str(number + 1)) for number in range(matrix.shape[1])]
                vectors = [*zip(renamed(str(file.path), numbered, options.columns, _role_of), matrix.T, strict=True)]
            if not vectors:
                return _of_matrix(file.path, matrix)
    headers = [header for header, _ in vectors]

    def numbers(columns: Sequence[int], optional: int | None = None) -> Array:
        if len({len(vectors[column][1]) for column in columns}) > 1:
            raise InputError(f"{file.path}: the arrays of {_EXAMPLE_HEADER} differ in length. Save one of each a tip.")
        return _real(file.path, np.column_stack([vectors[column][1] for column in columns]))

    return _by_name(str(file.path), headers, numbers, _describe_rows, options)


def _named_vectors(
    path: Path, entries: Mapping[str, NamedArray], chosen: Mapping[str, str]
) -> list[tuple[Header, Array]]:
    """Return the vectors, and the fields of records, whose names give them a role. There are two or more, or none."""
    vectors = []
    for name, entry in entries.items():
        if entry.length > 1:
            values = entry.vector()
            for key, column in {key: values[key] for key in values.dtype.names or ()}.items() or [(name, values)]:
                column, unit = decoded_times(column, "") if column.dtype.kind in "mM" else (column, "")
                header = parse_header(short_name(key), unit or entry.text("units", "unit"))
                vectors.append((header._replace(text=key), column))
    headers = renamed(str(path), [header for header, _ in vectors], chosen if len(vectors) > 1 else {}, _role_of)
    vectors = [(header, values) for header, (_, values) in zip(headers, vectors, strict=True) if _role_of(header)]
    return vectors if len(vectors) > 1 else []


def _times_beside(file: Arrays, matrix: Array) -> list[tuple[Header, Array]]:
    """Return time, x and y where one array holds the times of a matrix of places, and otherwise nothing."""
    for name, entry in file.entries.items():
        header = parse_header(short_name(name), entry.text("units", "unit"))._replace(text=name)
        if _role_of(header) != "time" or entry.length != len(matrix):
            continue
        times = entry.vector()
        if matrix.shape[1] == 2:
            return [(header, times), (parse_header("x"), matrix[:, 0]), (parse_header("y"), matrix[:, 1])]
        if not np.allclose(times, matrix[:, 0], equal_nan=True):
            raise InputError(
                f"{file.path} has times in {name}, beside an array of {matrix.shape[1]} columns that does not begin "
                f"with them. Save arrays named {_EXAMPLE_HEADER}."
            )
    return []


def _of_matrix(path: Path, matrix: Array) -> TipColumns:
    if matrix.shape[1] < 3:
        raise InputError(f"{path} has only {matrix.shape[1]} columns. It needs {_EXAMPLE_HEADER}.")
    notes = ("The array's first three columns are taken as time, x and y. --columns picks others.",)
    rows = _real(path, matrix[:, :3])
    # Only the order of the columns says what they are, so a later column that alone looks like time is not passed over.
    growing = [column for column in range(matrix.shape[1]) if not (np.diff(matrix[:, column].real) < 0).any()]
    if 0 not in growing and any(np.ptp(matrix[:, column]) for column in growing):
        raise InputError(
            f"the first column of {path} does not grow, and another does. Give --columns, as in time=3,x=1,y=2."
        )
    return TipColumns(rows, _describe_rows, notes=notes)


def _real(path: Path, values: Array) -> Array:
    if values.dtype.kind not in "iuf":
        raise InputError(f"{path} holds {values.dtype}, not real numbers. Save it as integers or floats.")
    return np.where(np.isinf(values), np.nan, values.astype(float))


def _describe_rows(chosen: Mask) -> str:
    return describe_places("row", np.flatnonzero(chosen))


def _role_of(header: Header) -> str | None:
    return _ROLE_BY_NAME.get(" ".join(word for word in header.name.split() if word not in _IGNORED_WORDS))


def _by_name(
    name: str,
    headers: Sequence[Header],
    numbers: Callable[..., Array],
    describe: Callable[[Mask], str],
    options: TrackOptions,
) -> TipColumns:
    """Return the tips in columns with these `headers`. `numbers` reads columns, as `UserTable.numbers` does."""
    columns = find_columns(name, headers, list(_NAMES_BY_ROLE), _role_of)

    def values_of(role: str) -> Array:
        return numbers([columns[role]], optional=columns[role])[:, 0]

    for x, y in (("xm", "ym"), ("col", "row")):
        if "x" not in columns and x in columns and y in columns:
            columns |= {"x": columns[x], "y": columns[y]}
    counters = [role for role in COUNTER_ROLES if role in columns]
    if len(counters) > 1:  # ImageJ writes both a slice and a frame, and one of them stays at 1
        counters.sort(key=lambda role: len(np.unique(values_of(role))) < 2)
    missing = [role for role in ("x", "y") if role not in columns]
    if "time" not in columns and not counters:
        missing.append("time")
    if missing:
        raise InputError(
            f"{name} has no column of {' or '.join(missing)}. Name them as in {_EXAMPLE_HEADER}, or give --columns."
        )
    if "z" in columns and len(np.unique(np.nan_to_num(values_of("z")))) > 1:
        raise InputError(f"{name} holds filaments in three dimensions. Keep the rows of one z.")
    x_unit = headers[columns["x"]].unit
    y_unit = headers[columns["y"]].unit
    if x_unit and y_unit and x_unit != y_unit:
        raise InputError(f"{name} gives x in {x_unit} and y in {y_unit}. Use one unit.")

    # --dt is the length of a step or frame, so a column of steps or frames is then preferred.
    if counters and (options.dt is not None or "time" not in columns):
        time_column = columns[counters[0]]
        unit = counters[0]
    else:
        time_column = columns["time"]
        written_unit = headers[time_column].unit
        usual_unit = time_unit(written_unit)
        unit = written_unit if usual_unit is None else usual_unit
    notes: tuple[str, ...] = ()
    if options.dt is not None and "time" in columns:
        notes = (f"Time is --dt times the column {headers[time_column].text!r}.",)
    rows = numbers([time_column, columns["x"], columns["y"]])
    if counters and time_column != columns[counters[0]]:
        rows[:, 0] = _refined(rows[:, 0], values_of(counters[0]))
    return TipColumns(rows, describe, unit, x_unit, notes)


def _refined(times: Array, counts: Array) -> Array:
    """Return the times, or a line fitted to the frames' `counts` if the clock is coarser than the frames."""
    known = np.isfinite(times + counts)
    if not 1 < len(np.unique(times[known])) < 0.9 * len(np.unique(counts[known])):
        return times
    return np.asarray(np.polyval(np.polyfit(counts[known], times[known], 1), counts))


def _by_position(table: UserTable) -> TipColumns:
    row_widths = [sum(cell != "" for cell in row.cells) for row in table.rows]
    widths = set(row_widths)
    if max(widths) < 3:
        raise InputError(f"{table.page.name} has only {max(widths)} columns. It needs {_EXAMPLE_HEADER}.")
    notes: tuple[str, ...] = ()
    # BeatBox writes a step and all its tips on one line, and the step alone if there is no tip.
    if all(width % _BEATBOX_NUMBERS_PER_TIP == 1 for width in widths):
        table = _with_a_row_for_each_tip(table)
    elif table.page.is_space_separated and len(widths - {1}) > 1:
        odd = next(index for index, width in enumerate(row_widths) if width not in (1, row_widths[0]))
        message = "it has another number of cells than the first row. Write nan for a missing number."
        raise table.error_in_row(odd, message)
    elif max(widths) > 3:
        notes = ("With no header, the first three columns are taken as time, x and y. --columns picks others.",)
    return TipColumns(table.numbers([0, 1, 2]), table.describe_lines, notes=notes)


def _with_a_row_for_each_tip(table: UserTable) -> UserTable:
    rows = [
        Row(row.line, [row.cells[0], *row.cells[x_column : x_column + 2]])
        for row in table.rows
        for x_column in range(1, len(row.cells) - 1, _BEATBOX_NUMBERS_PER_TIP)
    ]
    if bulk := table.page.bulk:
        tips = bulk.values[:, 1:].reshape(len(bulk.values), -1, _BEATBOX_NUMBERS_PER_TIP)
        lines, steps = (each.repeat(tips.shape[1]) for each in (bulk.lines, bulk.values[:, 0]))
        bulk = Bulk(lines, np.column_stack([steps, tips[..., :2].reshape(-1, 2)]))
    return replace(table, page=table.page._replace(bulk=bulk), rows=rows)
