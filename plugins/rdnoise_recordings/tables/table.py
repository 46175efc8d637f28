"""Read a table's columns as numbers, with errors that name the line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from rdnoise import Array, InputError, Mask

from ..recording import first_few
from .bulk import Bulk
from .headers import Header
from .numerals import evident_marks, parse_number
from .rows import Page, Row

RoleOf: TypeAlias = Callable[[Header], str | None]
"""A `RoleOf` function says what a column holds, or returns None for a column of no interest."""


@dataclass(frozen=True)
class UserTable:
    """A table holds the rows of data on a page. `headers` is empty if the file names no columns."""

    page: Page
    headers: Sequence[Header]
    rows: Sequence[Row]
    notes: list[str] = field(default_factory=list)

    def find_column(self, role: str, role_of: RoleOf) -> int | None:
        """Return the index of the one column with this role, or None if there is none."""
        return find_columns(self.page.name, self.headers, [role], role_of).get(role)

    def numbers(self, columns: Sequence[int], optional: int | None = None) -> Array:
        """Return the numbers as [row, column], with NaN where a cell is empty or marked as missing.

        Only the `optional` column may hold no number at all.
        """
        cells = [[row.cell(column) for row in self.rows] for column in columns]
        column_marks = [evident_marks(column_cells) for column_cells in cells]
        # Spreadsheets separate cells by semicolons in the countries that write decimal commas.
        has_commas = self.page.separator == ";" and any("," in cell for column in cells for cell in column)
        table_marks = set().union(*column_marks) or {"," if has_commas else "."}
        values = np.empty((len(self.rows), len(columns)))
        for index, marks in enumerate(column_marks):
            for row, cell in enumerate(cells[index]):
                try:
                    values[row, index] = parse_number(cell, marks or table_marks)
                except ValueError as error:
                    raise self.error_in_row(row, f"{cell[:40]!r} {error}.") from None
        if bulk := self.page.bulk:
            values = np.insert(values, self._rows_above(bulk), bulk.values[:, columns], axis=0)
        for index, column in enumerate(columns):
            if column != optional and np.isnan(values[:, index]).all():
                name = repr(self.headers[column].text) if self.headers else column + 1
                raise InputError(
                    f"{self.page.name}: the column {name} holds no numbers. Fill it in, or save its formulas' values."
                )
        return values

    def error_in_row(self, row: int, message: str) -> InputError:
        """Return an error that names the file and the line of the row with this index."""
        return InputError(f"{self.page.name}, line {self.rows[row].line}: {message}")

    def describe_lines(self, chosen: Mask) -> str:
        """Return the lines of the chosen rows in words, such as "lines 3, 7"."""
        lines = np.array([row.line for row in self.rows])
        if bulk := self.page.bulk:
            lines = np.insert(lines, self._rows_above(bulk), bulk.lines)
        return describe_places("line", lines[chosen])

    def _rows_above(self, bulk: Bulk) -> int:
        return int(sum(row.line < bulk.lines[0] for row in self.rows))


def find_columns(source: str, headers: Sequence[Header], roles: Sequence[str], role_of: RoleOf) -> dict[str, int]:
    """Return the index of the header for each of the `roles` that is present. Refuse a role with several headers."""
    columns = {}
    for role in roles:
        found = [index for index, header in enumerate(headers) if role_of(header) == role]
        if len(found) > 1:
            names = " and ".join(repr(headers[index].text) for index in found)
            raise InputError(f"{source} has several columns of {role}: {names}. Choose one with --columns.")
        if found:
            columns[role] = found[0]
    return columns


def describe_places(noun: str, numbers: Array) -> str:
    """Return the numbers of some lines or rows in words, such as "lines 3, 7"."""
    return f"{noun}{'s' if len(numbers) > 1 else ''} {first_few(numbers)}"
