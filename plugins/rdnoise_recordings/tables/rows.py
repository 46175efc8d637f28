"""Split a text file or workbook into rows of cells, with no meaning given to the cells yet.

The separator is chosen by counting the numbers that result. `csv.Sniffer` fails on tables with titles or footnotes,
and both the sniffer and CleverCSV take the tab that ends each of BeatBox's lines for the separator.
"""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rdnoise import InputError
from rdnoise.reading import READ_ERRORS, decode, open_bytes, read_bytes, reporting_damage

from .bulk import Bulk, read_bulk
from .numerals import evident_marks, is_numeral, parse_quantity

MAX_MEGABYTES = 50
MAX_PLAIN_MEGABYTES = 250
"""A table whose rows are all plain numbers may be this large."""

_TOO_LARGE = "Keep a part of its rows, or every tenth."
_AS_A_WORKBOOK = "It begins as a workbook, so save it again as .xlsx or CSV."
_MIN_BULK_LINES = 5000
_MAX_UNPACKED_MEGABYTES = 4 * MAX_MEGABYTES

_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"

_SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", _SPACES)
_SAMPLE_LINES = 400  # at each end of a file, for finding the separator
_MAX_LINES_IN_A_ROW = 5

# A label such as #1, or a spreadsheet's error such as #N/A, is a cell and starts no comment.
_COMMENT_START = re.compile(r"\s*(?:#(?!\d+[,;\t]|DIV/0!|N/A|VALUE!|REF!|NAME\?|NUM!|NULL!)|%|//|```)[#%\s]*")
# A unit in brackets stays with its name.
_CELL_BETWEEN_SPACES = re.compile(r'"([^"]*)"|([^ \t]+(?: +[(\[][^)\]]*[)\]])?)')
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_WHOLLY_QUOTED_LINE = re.compile(r'("[^"]*"(?:[\t,;]|"")*)?\s*')


class Row(NamedTuple):
    """A row holds its cells, and the number of the line on which the row starts."""

    line: int
    cells: list[str]

    is_comment: bool = False
    """A row that is a comment may still hold the columns' names."""

    def cell(self, column: int) -> str:
        """Return the cell in a column, or "" if the row is too short."""
        return self.cells[column] if column < len(self.cells) else ""


class Page(NamedTuple):
    """A page is a text file or one sheet of a workbook, without its blank rows."""

    name: str
    rows: list[Row]
    separator: str = ""

    ends_mid_line: bool = False
    """A page ends mid-line if its last line has no line end."""

    bulk: Bulk | None = None
    """The bulk is the middle of a long table, which is then not among the `rows`."""

    @property
    def is_space_separated(self) -> bool:
        """Return whether spaces separate the cells, so that an empty cell leaves no trace."""
        return self.separator == _SPACES


def is_table(path: Path) -> bool:
    """Return whether a file begins as a workbook or as text does. An unreadable file passes, to be refused later."""
    try:
        with open_bytes(path) as file:
            start = file.read(4096)
    except READ_ERRORS:
        return True
    is_workbook = start.startswith((_XLSX_SIGNATURE, _XLS_SIGNATURE))
    return is_workbook or len(_CONTROL_CHARACTER.findall(decode(start).rstrip("\0\x1a"))) < 2


def read_pages(path: Path, *, in_bulk: bool = False) -> list[Page]:
    """Return a page for each sheet of a workbook, or the one page of a text file. A bulk needs `in_bulk`."""
    content = read_bytes(path, "table", MAX_PLAIN_MEGABYTES if in_bulk else MAX_MEGABYTES, _TOO_LARGE)
    if content.startswith(_XLSX_SIGNATURE):
        return _workbook_pages(path, content)
    return [_text_page(path, content, in_bulk)]


def _text_page(path: Path, content: bytes, in_bulk: bool) -> Page:
    text = decode(content).rstrip("\0\x1a")  # a crash pads a file with NULs, and DOS with ^Z
    if content.startswith(_XLS_SIGNATURE) or "\0" in text[:1000]:
        raise InputError(f"{path} is not a table of text or an .xlsx workbook. Save it as one of those.")
    if in_bulk and (page := _page_with_bulk(path, text)):
        return page
    if len(content) > MAX_MEGABYTES * 10**6:
        raise InputError(
            f"{path} is over {MAX_MEGABYTES} MB, the limit for a table that is not all numbers. {_TOO_LARGE}"
        )
    lines = text.split("\n")
    if all(map(_WHOLLY_QUOTED_LINE.fullmatch, lines)):  # a spreadsheet took each line for one cell
        lines = [line.partition('"')[2].partition('"')[0] for line in lines]
    separator = _separator_of(lines[:_SAMPLE_LINES] + lines[_SAMPLE_LINES:][-_SAMPLE_LINES:])
    return Page(str(path), list(_rows(lines, separator)), separator, ends_mid_line=bool(lines[-1].strip()))


def _page_with_bulk(path: Path, text: str) -> Page | None:
    """Return a page whose middle is read in bulk, or None unless the middle is long and like the adjacent rows."""
    if text.count("\n") < _MIN_BULK_LINES:
        return None
    *head, rest = text.split("\n", _SAMPLE_LINES)
    middle, *tail = rest.rsplit("\n", _SAMPLE_LINES)
    separator = _separator_of(head + tail)
    above, below = list(_rows(head, separator)), list(_rows(tail, separator))
    if not above or not below:
        return None
    has_commas = evident_marks(cell for row in above[-50:] + below[:50] for cell in row.cells) == {","}
    bulk = read_bulk(middle, len(head) + 1, None if separator == _SPACES else separator, decimal_comma=has_commas)
    borders = above[-1], below[0]
    if bulk is None or any(len(row.cells) != bulk.values.shape[1] or not is_numeral(row.cells[0]) for row in borders):
        return None
    offset = len(head) + middle.count("\n") + 1
    rows = above + [row._replace(line=row.line + offset) for row in below]
    return Page(str(path), rows, separator, ends_mid_line=bool(tail[-1].strip()), bulk=bulk)


def _separator_of(lines: list[str]) -> str:
    return max(_SEPARATORS, key=lambda separator: _separator_score(lines, separator))


def _separator_score(lines: list[str], separator: str) -> tuple[int, int, int]:
    """Return a score that is highest for the right separator.

    The right separator gives the most rows of numbers, then the fewest cells in those rows that have digits and yet
    are no number, and then the most rows of several cells.
    """
    number_rows = broken_numbers = split_rows = 0
    for row in _rows(lines, separator):
        if row.is_comment or len(row.cells) < 2:
            continue
        split_rows += 1
        numbers = sum(parse_quantity(cell) is not None for cell in row.cells)
        if numbers > 1:
            number_rows += 1
            broken_numbers += sum(any(map(str.isdigit, cell)) for cell in row.cells) - numbers
    return number_rows, -broken_numbers, split_rows


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    """Yield the rows that are not blank."""
    contents = [_without_comment_marks(line) for line in lines]
    start = 0
    while start < len(lines):
        cells, lines_used = _split_row(contents, start, separator)
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield Row(start + 1, cells, is_comment=bool(_COMMENT_START.match(lines[start])))
        start += lines_used


def _without_comment_marks(line: str) -> str:
    """Return the text of a comment line, or any other line without its trailing comment."""
    if mark := _COMMENT_START.match(line):
        return line[mark.end() :].replace('"', "")
    if '"' in line:  # a # may then be part of a cell
        return line
    return line.partition(" # ")[0]


def _split_row(lines: list[str], start: int, separator: str) -> tuple[list[str], int]:
    """Return the cells of the row that begins at `lines[start]`, and the number of lines that the row takes."""
    line = lines[start]
    if separator == _SPACES:
        return [quoted or word for quoted, word in _CELL_BETWEEN_SPACES.findall(line)], 1
    if '"' not in line:
        return line.split(separator), 1
    # A quoted cell may run over a few lines, but a stray quote must not swallow the following rows.
    following = lines[start : start + _MAX_LINES_IN_A_ROW]
    reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return [cell.strip().strip('"') for cell in line.split(separator)], 1


def _workbook_pages(path: Path, content: bytes) -> list[Page]:
    import openpyxl

    with reporting_damage(path, _AS_A_WORKBOOK), zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
    if unpacked_bytes > _MAX_UNPACKED_MEGABYTES * 10**6:
        raise InputError(f"{path} unpacks to over {_MAX_UNPACKED_MEGABYTES} MB, the limit. Save its table as CSV.")
    # openpyxl warns of unknown styles and extensions, and parses a sheet only as its rows are read.
    with reporting_damage(path, _AS_A_WORKBOOK), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        return [Page(f"{path} (sheet {sheet.title})", _sheet_rows(sheet)) for sheet in book.worksheets]


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs state the dimensions wrongly
    rows = (Row(line, [_cell_text(cell) for cell in cells]) for line, cells in enumerate(sheet.iter_rows(), start=1))
    return [row for row in rows if any(row.cells)]


def _cell_text(cell: Any) -> str:
    """Return a workbook's cell as the text that a text file would hold."""
    if cell.value is None:
        return ""
    # A float gets an exponent, so that its point cannot pass for a mark between thousands.
    # A format with % shows the number times 100, unless the % is quoted or escaped.
    if isinstance(cell.value, int | float) and "%" in cell.number_format.replace('"%"', "").replace("\\%", ""):
        return f"{100 * cell.value:.17e} %"
    if isinstance(cell.value, float):
        return f"{cell.value:.17e}"
    return str(cell.value).strip()
