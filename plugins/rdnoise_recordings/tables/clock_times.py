"""Read a column of dates and times of day as seconds."""

import re
from dataclasses import replace

import numpy as np

from rdnoise import Array
from rdnoise.reading import ignoring_warnings

from .numerals import is_missing
from .table import UserTable

_HOUR = 3600
_DAY = 24 * _HOUR


def with_clock_in_seconds(table: UserTable, column: int) -> UserTable:
    """Return the table with a column of times such as 23:55:02 turned into seconds. Other columns are left alone."""
    cells = [row.cell(column) for row in table.rows]
    if not re.search(r"\d:\d\d", first := next((cell for cell in cells if not is_missing(cell)), "")):
        return table
    if re.fullmatch(r"\d+:\d\d", first):
        raise table.error_in_row(0, f"{first!r} could be hours or minutes. Write it as 0:{first} or as {first}:00.")
    cycle = _HOUR if first.count(":") == 1 else _DAY  # minutes with seconds have a fraction, as on a stopwatch
    cells = [re.sub(r"^(\d+:\d\d[.,]\d+)$", r"0:\1", cell).replace(",", ".") for cell in cells]
    day_orders = [False] if re.match(r"\d{4}", first) else [False, True]
    readings = [_seconds(cells, day_first, cycle) for day_first in day_orders]
    is_unread = [np.isnan(each) & ~np.array([*map(is_missing, cells)]) for each in readings]
    complete = [each for each, unread in zip(readings, is_unread, strict=True) if not unread.any()]
    if not complete:
        row = max(int(unread.argmax()) for unread in is_unread)
        message = f"{cells[row][:40]!r} is no time like the others. Write as in 2024-03-05 23:55:02."
        raise table.error_in_row(row, message)
    seconds = min(complete, key=lambda each: np.nanmax(np.abs(each)))  # past midnight, the other order jumps by a month
    # The cells get no decimal mark, which would pass for evidence of the mark that the other columns use.
    cells = ["" if np.isnan(value) else f"{round(1e9 * value)}e-9" for value in seconds]
    rows = [
        row._replace(cells=[*row.cells[:column], cell, *row.cells[column + 1 :]])
        for row, cell in zip(table.rows, cells, strict=True)
    ]
    headers = [each._replace(unit="s") if index == column else each for index, each in enumerate(table.headers)]
    return replace(table, headers=headers, rows=rows)


def _seconds(cells: list[str], day_first: bool, cycle: int) -> Array:
    import pandas

    with ignoring_warnings():  # about the formats that pandas guesses
        form = "ISO8601" if any(re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:[^AP]*$", cell) for cell in cells[:9]) else None
        times = pandas.to_datetime(cells, errors="coerce", dayfirst=day_first, utc=True, format=form)
    if any(" day" in cell for cell in cells[:9]):  # as pandas writes a duration
        times = pandas.to_timedelta(cells, errors="coerce")
    seconds = np.array((times - times.min()).total_seconds())
    if any(re.match(r"\d+:", cell) for cell in cells[:9]):  # a time with no date starts again with each cycle
        seconds[np.isfinite(seconds)] = np.unwrap(seconds[np.isfinite(seconds)], period=cycle)
    return np.asarray(seconds - np.nanmin(seconds, initial=np.inf))
