"""Finds the table in a file that a person saved: its header, its rows of data, and their numbers."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ...runtime.arrays import Array
from ...runtime.errors import InputError
from .headers import Header, parse_header
from .numerals import evident_marks, is_missing, is_numeral, parts_of, value_of
from .rows import Page, Row, read_pages

Roles: TypeAlias = Callable[[Header], str | None]
"""What a column holds, if it is of interest."""

_PREAMBLE = 300  # rows above the data
_SUMMARY = re.compile(
    r"(grand )?(total|sum|mean|average|avg|median|sd|std|st\.? ?dev|sem|standard (deviation|error)|variance|count"
    r"|min|max|minimum|maximum|mittelwert|summe|moyenne|media|promedio)s?[.:]?",
    re.IGNORECASE,
)
_PROSE = {"vs", "versus", "against", "and", "of", "the", "for"}
_MANY = 20  # rows, from which on a program and not a person wrote them


@dataclass(frozen=True)
class Table:
    """Rows of data. There are no `headers` if the file names no columns."""

    page: Page
    headers: Sequence[Header]
    rows: Sequence[Row]
    notes: list[str] = field(default_factory=list)

    def column(self, role: str, roles: Roles) -> int | None:
        found = [index for index, header in enumerate(self.headers) if roles(header) == role]
        if len(found) > 1:
            names = " and ".join(repr(self.headers[index].text) for index in found)
            raise InputError(f"{self.page.name} has several columns of {role}: {names}. Keep one, or rename the rest.")
        return found[0] if found else None

    def numbers(self, columns: Sequence[int], optional: int | None = None) -> Array:
        """[row, column], with NaN where a cell is empty or says so. Only the `optional` column may have no number."""
        cells = [[_cell(row, column) for row in self.rows] for column in columns]
        own = [evident_marks(column) for column in cells]
        shared = set().union(*own) or self._likely_marks(cells)
        values = np.empty((len(self.rows), len(columns)))
        for index, (column, marks) in enumerate(zip(cells, own, strict=True)):
            for at, cell in enumerate(column):
                try:
                    values[at, index] = value_of(cell, marks or shared)
                except ValueError as error:
                    raise self.mistake(at, f"{cell[:40]!r} {error}.") from None
            if columns[index] != optional and np.isnan(values[:, index]).all():
                name = repr(self.headers[columns[index]].text) if self.headers else columns[index] + 1
                raise InputError(
                    f"{self.page.name}: the column {name} holds no numbers. Fill it in, or save its formulas' values."
                )
        return values

    def _likely_marks(self, cells: list[list[str]]) -> set[str]:
        """Semicolons part the cells where commas part the decimals."""
        return {","} if self.page.separator == ";" and any("," in "".join(column) for column in cells) else {"."}

    def mistake(self, row: int, what: str) -> InputError:
        return InputError(f"{self.page.name}, line {self.rows[row].line}: {what}")

    def lines(self, chosen: Array) -> str:
        """Some rows in words."""
        numbers = [str(row.line) for row, named in zip(self.rows, chosen, strict=True) if named]
        more = f" and {len(numbers) - 5} more" if len(numbers) > 5 else ""
        return f"line{'s' * (len(numbers) > 1)} {', '.join(numbers[:5])}{more}"


def read_table(path: Path, roles: Roles, example: str) -> Table:
    """The table whose header names two `roles` or more, or else bare rows of numbers. `example` is such a header."""
    pages = [(page, _header(page, roles)) for page in read_pages(path)]
    found = [each for each in pages if each[1] is not None] or [
        each for each in pages if any(map(_is_data, each[0].rows))
    ]
    if not found:
        raise InputError(f"{path} holds no rows of numbers. It should have columns such as {example}.")
    if len(found) > 1:
        places = " and ".join(page.name for page, _ in found)
        raise InputError(f"there is a table in {places}. Save the one that you mean as a file of its own.")
    page, at = found[0]
    if at is None:
        return _bare(page, example)
    names, below = _trimmed(page.rows[at].cells), [row for row in page.rows[at + 1 :] if not row.remark]
    units = below.pop(0).cells if below and _is_units(below[0]) else []
    if page.spaced and units and len(units) != len(names):
        raise InputError(f"{page.name}: the row of units does not line up with the header. Write each as NAME(UNIT).")
    headers = [parse_header(name, _cell(Row(0, units), index)) for index, name in enumerate(names)]
    wanted = [index for index, header in enumerate(headers) if roles(header)]
    table = _with_data(page, headers, below, wanted)
    _check_widths(table, len(page.rows[at].cells))
    if hidden := [row.line for row in page.rows[at + 1 :] if row.remark and _is_data(row._replace(remark=False))]:
        table.notes.append(f"{len(hidden)} commented rows of numbers, the first on line {hidden[0]}, were left out.")
    for index in wanted:
        table = _with_bare_numbers(table, index)
    return table


def _with_bare_numbers(table: Table, column: int) -> Table:
    """A unit in every cell moves to the header, and errors after ± to a new column."""
    cells, header = [_cell(row, column) for row in table.rows], table.headers[column]
    given = [cell for cell in cells if not is_missing(cell)]
    if not given or is_numeral(given[0]) or not all(parts := {cell: parts_of(cell) for cell in given}.values()):
        return table
    units = {parse_header("", part[2]).unit for part in parts if part}
    if len(units) > 1 or (header.unit and not units <= {"", header.unit}):
        return table
    headers, width = list(table.headers), len(table.headers)
    headers[column] = header._replace(unit=header.unit or units.pop())
    if any(part and part[1] for part in parts):
        headers.append(Header(f"± in {header.text}", f"{header.name} error", ""))
    rows = []
    for row, cell in zip(table.rows, cells, strict=True):
        number, error, _ = parts_of(cell) or (cell, "", "")
        rows.append(row._replace(cells=[*(number if at == column else _cell(row, at) for at in range(width)), error]))
    return replace(table, headers=headers, rows=rows)


def _header(page: Page, roles: Roles) -> int | None:
    """The last row above the data that names columns."""
    found = None
    for at, row in enumerate(page.rows[:_PREAMBLE]):
        if found is not None and _is_data(row):
            break
        headers = [parse_header(cell) for cell in row.cells[:100]]
        prose = page.spaced and any(header.name in _PROSE or "=" in header.text for header in headers)
        if not prose and not _is_data(row) and len(set(map(roles, headers)) - {None}) > 1:
            found = at
    return found


def _bare(page: Page, example: str) -> Table:
    rows = [row for row in page.rows if not row.remark]
    # A title can hold a date or some settings, but it begins with a word.
    starts = [at for at, row in enumerate(rows[:_PREAMBLE]) if _is_data(row)]
    first = next((at for at in starts if is_numeral(next(filter(None, rows[at].cells)))), min(starts, default=0))
    above = _trimmed(rows[first - 1].cells) if first else []
    if len(above) == len(_trimmed(rows[first].cells)) and not (page.spaced and len(above) < 3):
        names = ", ".join(repr(cell[:30]) for cell in above[:8])
        raise InputError(f"{page.name}: cannot tell what the columns {names} hold. Name them as in {example}.")
    margin = min(next(index for index, cell in enumerate(row.cells) if cell) for row in rows[first:])
    return _with_data(page, [], [row._replace(cells=row.cells[margin:]) for row in rows[first:]], [0, 1, 2])


def _with_data(page: Page, headers: Sequence[Header], rows: list[Row], columns: list[int]) -> Table:
    notes = []
    if _is_cut_off(page, rows, columns):
        notes.append(f"The last row, line {rows.pop().line}, is cut off and was left out.")
    data, summaries = [], 0
    for row in _data(page, headers, rows, columns):
        label = next(filter(None, row.cells))
        # N may be a dish, unless it follows a mean.
        if _SUMMARY.fullmatch(label) or (summaries and label.lower() in ("n", "se")):
            notes.append(f"Line {row.line} ({label}) sums up other rows and was left out.")
            summaries += 1
        else:
            data.append(row)
            summaries = 0
    if not data:
        raise InputError(f"{page.name} has a header and no rows of numbers. Check that it was saved whole.")
    return Table(page, headers, data, notes)


def _data(page: Page, headers: Sequence[Header], rows: list[Row], columns: list[int]) -> Iterator[Row]:
    """Subtitles, footnotes and a repeated header are passed over. Another header would start another table."""
    other = None
    for row in rows:
        cells = [_cell(row, column) for column in columns]
        if any(cell[:1].isdigit() or is_numeral(cell) for cell in cells) and not _is_sentence(page, row):
            if other:
                raise InputError(f"{page.name}, line {other.line}: a second table seems to begin. Keep one to a file.")
            yield row
        elif sum(not is_missing(cell) for cell in cells) > 1 and _trimmed(row.cells) != [h.text for h in headers]:
            other = other if _is_sentence(page, row) and len(row.cells) != len(headers) else row


def _is_sentence(page: Page, row: Row) -> bool:
    return page.spaced and row.cells[0].isalpha() and not is_missing(row.cells[0]) and not _is_data(row)


def _is_cut_off(page: Page, rows: list[Row], columns: list[int]) -> bool:
    """A program that is stopped leaves a short row, or a number with fewer decimals than all above it."""
    if len(rows) < _MANY or len(last := rows[-1].cells) > max(columns) + 1:
        return False
    if len(last) <= max(columns):
        return is_numeral(last[0])
    above = {_decimals(_cell(row, len(last) - 1)) for row in rows[-_MANY:-1]}
    fewest = min(above) if len(above) == 1 else min(1, *above)
    return page.ends_early and (not is_numeral(last[-1]) or _decimals(last[-1]) < fewest)


def _decimals(cell: str) -> int:
    return len("".join(re.split("[.,]", cell)[1:]))


def _check_widths(table: Table, width: int) -> None:
    """A row that does not line up with the header would put its numbers under the wrong names."""
    if not table.page.separator:
        return
    for at, row in enumerate(table.rows):
        extra = row.cells[len(table.headers) :]
        if any(map(is_numeral, extra[:1])) and (
            width == len(table.headers) or any(extra[width - len(table.headers) :])
        ):
            remedy = "Name every column, and part the cells by semicolons if the numbers have decimal commas."
        elif table.page.spaced and len(row.cells) < width:
            remedy = "Write nan for a missing number, and each name as one word, or part the cells by commas."
        else:
            continue
        raise table.mistake(at, f"there are {len(_trimmed(row.cells))} cells under {width} names. {remedy}")


def _is_data(row: Row) -> bool:
    return not row.remark and sum(bool(parts_of(cell)) for cell in row.cells) > 1


def _is_units(row: Row) -> bool:
    return all(len(cell) < 16 and not re.match(r"[+-]?[.,]?\d(?!/[^\W\d])", cell) for cell in row.cells)


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(index for index, cell in enumerate(cells) if cell) + 1]
