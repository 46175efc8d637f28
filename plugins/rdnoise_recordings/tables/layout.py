"""Find the header and the rows of data in a file that a person saved, among titles and footnotes."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rdnoise import InputError

from .choice import place_of, renamed
from .headers import Header, is_unit, normalise_unit, parse_header
from .numerals import Reading, is_missing, is_numeral, parse_quantity
from .rows import Page, Row, read_pages
from .table import RoleOf, UserTable

_MAX_ROWS_ABOVE_DATA = 300
_MAX_UNIT_LENGTH = 16
_MAX_HEADING_ROWS = 5  # below the names, as for units and comments
_MIN_PROGRAM_ROWS = 20  # a table of this length is taken to be written by a program, not by a person

_SUMMARY_LABEL = re.compile(
    r"(grand )?(total|sum|mean|average|avg|median|sd|std|st\.? ?dev|sem|standard (deviation|error)|variance|count"
    r"|min|max|minimum|maximum|mittelwert|summe|moyenne|media|promedio)s?[.:]?",
    re.IGNORECASE,
)
_PROSE_WORDS = {"vs", "versus", "against", "and", "of", "the", "for"}
_NUMBER_START = re.compile(r"[+-]?[.,]?\d(?!/[^\W\d])")  # 1/s is a unit


def read_table(
    path: Path, role_of: RoleOf, example: str, chosen: Mapping[str, str], *, in_bulk: bool = False
) -> UserTable:
    """Return the table whose header names two roles or more or has the `chosen` columns, or else a table with none.

    `example` is such a header, for the error messages. With `in_bulk`, the middle of a long table is not among the
    table's `rows`, and appears only in its `numbers`.
    """
    pages = read_pages(path, in_bulk=in_bulk)
    if chosen:
        pages = [_with_a_header(page, chosen, role_of) for page in pages]
    page, header_index = _choose_page(path, pages, role_of, example, chosen)
    if header_index is None:
        return _table_without_header(page, example)
    return _table_with_header(page, header_index, role_of, chosen)


def _with_a_header(page: Page, chosen: Mapping[str, str], role_of: RoleOf) -> Page:
    """Return a page that starts at the row with the `chosen` columns, or else at a new row that numbers the columns."""
    rows = page.rows
    first = _first_data_row(rows)
    if not any(map(_is_data, rows)):
        return page._replace(rows=[])
    width = len(_without_empty_end(rows[first].cells))
    fitting = [at for at in range(first) if None not in (place_of(each, rows[at].cells) for each in chosen.values())]
    if all(given.isdecimal() for given in chosen.values()) or not fitting:
        fitting = [at for at in range(first) if len(rows[at].cells) >= width and not all(map(is_unit, rows[at].cells))]
        fitting = fitting if (known := _find_header(page, role_of)) is None else [known]
    numbers = Row(0, [str(number + 1) for number in range(len(rows[first].cells))], is_comment=True)
    return page._replace(rows=rows[fitting[-1] :] if fitting else [numbers, *rows[first:]])


def _choose_page(
    path: Path, all_pages: list[Page], role_of: RoleOf, example: str, chosen: Mapping[str, str]
) -> tuple[Page, int | None]:
    """Return the only page that has a table, and the index of its header row or None."""
    pages = [(page, 0 if chosen else _find_header(page, role_of)) for page in all_pages if page.rows]
    with_header: list[tuple[Page, int | None]] = [(page, index) for page, index in pages if index is not None]
    found = with_header or [(page, index) for page, index in pages if any(map(_is_data, page.rows))]
    if not found:
        raise InputError(f"{path} holds no rows of numbers. It should have columns such as {example}.")
    if len(found) > 1:
        places = " and ".join(page.name for page, _ in found)
        raise InputError(f"there is a table in {places}. Save the one that you mean as a file of its own.")
    return found[0]


def _find_header(page: Page, role_of: RoleOf) -> int | None:
    """Return the index of the last row above the data that names two roles or more."""
    found = None
    for index, row in enumerate(page.rows[:_MAX_ROWS_ABOVE_DATA]):
        if _is_data(row):
            if found is not None:
                break
            continue
        headers = [parse_header(cell) for cell in row.cells[:100]]
        is_prose = page.is_space_separated and any(each.name in _PROSE_WORDS or "=" in each.text for each in headers)
        roles = {role_of(header) for header in headers} - {None}
        if is_prose or not roles:
            continue
        if index and not page.is_space_separated and found != index - 1:  # a heading may take two rows
            roles |= _roles(page.rows[index - 1].cells[:100], role_of)
        if len(roles) > 1:
            found = index
    return found


def _roles(cells: Iterable[str], role_of: RoleOf) -> set[str | None]:
    return {role_of(parse_header(cell)) for cell in cells} - {None}


def _table_with_header(page: Page, header_index: int, role_of: RoleOf, chosen: Mapping[str, str]) -> UserTable:
    header_row = page.rows[header_index]
    below = page.rows[header_index + 1 :]
    rows = [row for row in below if not row.is_comment]
    more_headings = list(itertools.takewhile(_is_heading, rows[:_MAX_HEADING_ROWS]))
    rows = rows[len(more_headings) :]
    headers = renamed(page.name, _headers(page, header_index, more_headings, role_of), chosen, role_of)
    wanted = [column for column, header in enumerate(headers) if role_of(header)]
    table = _table_of_data(page, headers, rows, wanted)
    _check_widths(table, max(len(header_row.cells), len(headers)))
    if commented := [row.line for row in below if row.is_comment and _has_several_numbers(row)]:
        note = f"{len(commented)} commented rows of numbers, the first on line {commented[0]}, were left out."
        table.notes.append(note)
    for column in wanted:
        table = _split_quantities(table, column)
    return table


def _headers(page: Page, header_index: int, below: list[Row], role_of: RoleOf) -> list[Header]:
    """Return the headers from a row of names, with the units and the missing names from the neighbouring rows."""
    names = page.rows[header_index]
    width = len(_without_empty_end(names.cells))
    short_rows = [row for row in below if all(len(cell) < _MAX_UNIT_LENGTH for cell in row.cells)]
    if page.is_space_separated:
        units = short_rows[0] if short_rows else Row(0, [])
        if short_rows and len(units.cells) != width:
            raise InputError(
                f"{page.name}: the row of units does not line up with the header. Write each as NAME(UNIT)."
            )
        return [parse_header(names.cell(column), units.cell(column)) for column in range(width)]

    above = page.rows[max(0, header_index - 1) : header_index]
    if above and len(above[0].cells) == len(names.cells):
        width = max(width, len(_without_empty_end(above[0].cells)))
    known = _roles(names.cells, role_of)
    short_rows = [row for row in short_rows if not _roles((cell for cell in row.cells if len(cell) > 2), role_of)]
    units = max(short_rows, key=lambda row: sum(map(is_unit, row.cells)), default=Row(0, []))
    headers = []
    for column in range(width):
        texts = [names.cell(column), *(row.cell(column) for row in above + below if row is not units)]
        own, *others = (parse_header(text, units.cell(column)) for text in texts)
        if not own.name or is_unit(own.text):  # the name stands above or below, as in a cell that spans the rows
            named = (other for other in others if role_of(other) and role_of(other) not in known)
            own = parse_header(next(named, own).text, own.text or units.cell(column))
        headers.append(own)
    return headers


def _table_without_header(page: Page, example: str) -> UserTable:
    rows = [row for row in page.rows if not row.is_comment]
    first = _first_data_row(rows)
    above = _without_empty_end(rows[first - 1].cells) if first else []
    could_be_a_title = page.is_space_separated and len(above) < 3
    if len(above) == len(_without_empty_end(rows[first].cells)) and not could_be_a_title:
        names = ", ".join(repr(cell[:30]) for cell in above[:8])
        raise InputError(
            f"{page.name}: cannot tell what the columns {names} hold. Name them as in {example}, or give --columns."
        )
    margin = min(row.cells.index(_first_filled_cell(row)) for row in rows[first:])
    rows = [row._replace(cells=row.cells[margin:]) for row in rows[first:]]
    return _table_of_data(page, [], rows, [0, 1, 2])


def _first_data_row(rows: list[Row]) -> int:
    """Return the index of the row at which a table with no header starts."""
    candidates = [index for index, row in enumerate(rows[:_MAX_ROWS_ABOVE_DATA]) if _is_data(row)]
    # A title can hold a date or some settings, but begins with a word.
    numeric = [index for index in candidates if is_numeral(_first_filled_cell(rows[index]))]
    return (numeric or candidates or [0])[0]


def _table_of_data(page: Page, headers: Sequence[Header], rows: list[Row], columns: list[int]) -> UserTable:
    """Return a table of the rows with data in the `columns`, and notes on a cut-off last row and on summary rows."""
    notes = []
    if _is_last_row_cut_off(page, rows, columns):
        notes.append(f"The last row, line {rows[-1].line}, is cut off and was left out.")
        rows = rows[:-1]
    data = []
    follows_summary = False
    for row in _rows_with_numbers(page, headers, rows, columns):
        label = _first_filled_cell(row)
        # N may be the name of a dish, unless it follows a mean.
        is_summary = bool(_SUMMARY_LABEL.fullmatch(label)) or (follows_summary and label.lower() in ("n", "se"))
        if is_summary:
            notes.append(f"Line {row.line} ({label}) sums up other rows and was left out.")
        else:
            data.append(row)
        follows_summary = is_summary
    if not data:
        raise InputError(f"{page.name} has a header and no rows of numbers. Check that it was saved whole.")
    return UserTable(page, headers, data, notes)


def _rows_with_numbers(page: Page, headers: Sequence[Header], rows: list[Row], columns: list[int]) -> Iterator[Row]:
    """Yield the rows with a number in one of the `columns`, and refuse numbers below a second, different header.

    Subtitles, footnotes and a repeated header are passed over.
    """
    second_header = None
    for row in rows:
        cells = [row.cell(column) for column in columns]
        if any(cell[:1].isdigit() or is_numeral(cell) for cell in cells) and not _is_sentence(page, row):
            if second_header is not None:
                raise InputError(
                    f"{page.name}, line {second_header.line}: a second table seems to begin. Keep one to a file."
                )
            yield row
        elif _is_another_header(page, headers, row, columns):
            second_header = row


def _is_another_header(page: Page, headers: Sequence[Header], row: Row, columns: list[int]) -> bool:
    """Return whether a row of text has words in several of the `columns`, and differs from the table's header."""
    if sum(not is_missing(row.cell(column)) for column in columns) < 2:
        return False
    if _without_empty_end(row.cells) == [header.text for header in headers]:
        return False
    return len(row.cells) == len(headers) or not _is_sentence(page, row)


def _is_sentence(page: Page, row: Row) -> bool:
    """Return whether a row is a line of prose that was split at its spaces."""
    return page.is_space_separated and row.cells[0].isalpha() and not is_missing(row.cells[0]) and not _is_data(row)


def _is_last_row_cut_off(page: Page, rows: list[Row], columns: list[int]) -> bool:
    """Return whether the program that wrote the rows was stopped before the last row's `columns` were whole.

    Such a stop leaves a short row, or a number with fewer decimals than all the numbers above.
    """
    if len(rows) < _MIN_PROGRAM_ROWS:
        return False
    last = rows[-1].cells
    width_needed = max(columns) + 1
    if len(last) > width_needed:
        return False
    if len(last) < width_needed:
        return is_numeral(last[0])
    if not page.ends_mid_line:
        return False
    decimals_above = {_count_decimals(row.cell(len(last) - 1)) for row in rows[-_MIN_PROGRAM_ROWS:-1]}
    expected = min(decimals_above)
    if len(decimals_above) > 1:  # with no fixed format, only a number that lost all its decimals stands out
        expected = min(expected, 1)
    return not is_numeral(last[-1]) or _count_decimals(last[-1]) < expected


def _count_decimals(cell: str) -> int:
    return len("".join(re.split("[.,]", cell)[1:]))


def _check_widths(table: UserTable, header_width: int) -> None:
    """Refuse a row that does not line up with the header, since the row's numbers would fall under the wrong names.

    `header_width` counts the empty cells at the header's end too.
    """
    if not table.page.separator:
        return
    named_width = len(table.headers)
    for index, row in enumerate(table.rows):
        if is_numeral(row.cell(named_width)) and any(row.cells[header_width:]):
            remedy = "Name every column, and part the cells by semicolons if the numbers have decimal commas."
        elif table.page.is_space_separated and len(row.cells) < header_width:
            remedy = "Write nan for a missing number, and each name as one word, or part the cells by commas."
        else:
            continue
        width = len(_without_empty_end(row.cells))
        raise table.error_in_row(index, f"there are {width} cells under {header_width} names. {remedy}")


def _split_quantities(table: UserTable, column: int) -> UserTable:
    """Move a unit that stands in every cell of a column to its header, and errors after ± to a new column.

    The table is returned unchanged unless the cells are all written alike.
    """
    header = table.headers[column]
    filled = [row.cell(column) for row in table.rows if not is_missing(row.cell(column))]
    if not filled or is_numeral(filled[0]):
        return table
    quantities = {cell: quantity for cell in filled if (quantity := parse_quantity(cell))}
    units = {normalise_unit(quantity.unit) for quantity in quantities.values()}
    if len(quantities) < len(set(filled)) or len(units) > 1:
        return table
    (unit,) = units
    if header.unit and unit and unit != header.unit:
        return table

    headers = list(table.headers)
    headers[column] = header._replace(unit=header.unit or unit)
    if any(quantity.error for quantity in quantities.values()):
        headers.append(Header(f"± in {header.text}", f"{header.name} error", ""))
    rows = []
    for row in table.rows:
        cells = [row.cell(index) for index in range(len(table.headers))]
        cells[column], error, _ = quantities.get(cells[column], Reading(cells[column]))
        rows.append(row._replace(cells=[*cells, error]))
    return replace(table, headers=headers, rows=rows)


def _is_data(row: Row) -> bool:
    return not row.is_comment and _has_several_numbers(row)


def _has_several_numbers(row: Row) -> bool:
    return sum(parse_quantity(cell) is not None for cell in row.cells) > 1


def _is_heading(row: Row) -> bool:
    return not any(_NUMBER_START.match(cell) for cell in row.cells)


def _first_filled_cell(row: Row) -> str:
    return next(filter(None, row.cells))


def _without_empty_end(cells: list[str]) -> list[str]:
    last_filled = max(column for column, cell in enumerate(cells) if cell)
    return cells[: last_filled + 1]
