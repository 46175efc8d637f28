"""A text file or workbook as rows of cells, with no meaning given to them yet."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...runtime.errors import InputError
from ...runtime.text_files import decode, read_bytes
from .numerals import parts_of

MOST_MEGABYTES = 50

_SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", _SPACES)
_REMARK = re.compile(r"\s*(?:#(?!\d+[,;\t]|DIV/0!|N/A|VALUE!|REF!|NAME\?|NUM!|NULL!)|%|//|```)[#%\s]*")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+(?: +[(\[][^)\]]*[)\]])?)')  # a unit in brackets stays with its name
_ONE_CELL = re.compile(r'("[^"]*"(?:[\t,;]|"")*)?\s*')
_SAMPLE = 400


class Row(NamedTuple):
    line: int
    cells: list[str]

    remark: bool = False
    """Whether it is a comment, which may still hold the columns' names."""


class Page(NamedTuple):
    """A text file or one sheet, without its blank rows."""

    name: str
    rows: list[Row]
    separator: str = ""

    ends_early: bool = False
    """Whether the last line has no line end."""

    @property
    def spaced(self) -> bool:
        """Between spaces, an empty cell leaves no trace."""
        return self.separator == _SPACES


def read_pages(path: Path) -> list[Page]:
    content = read_bytes(path, "table", MOST_MEGABYTES, "Keep a part of its rows, or every tenth.")
    if content.startswith(b"PK\x03\x04"):
        return list(_sheets(path, content))
    text = decode(content).rstrip("\0\x1a")
    if content.startswith(b"\xd0\xcf\x11\xe0") or "\0" in text[:1000]:
        raise InputError(f"{path} is not a table of text or an .xlsx workbook. Save it as one of those.")
    lines = text.split("\n")
    if all(map(_ONE_CELL.fullmatch, lines)):  # a spreadsheet took each line for one cell
        lines = [line.partition('"')[2].partition('"')[0] for line in lines]
    sample = lines[:_SAMPLE] + lines[_SAMPLE:][-_SAMPLE:]
    separator = max(_SEPARATORS, key=lambda separator: _separator_score(sample, separator))
    return [Page(str(path), list(_split(lines, separator)), separator, ends_early=bool(lines[-1].strip()))]


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    remarks = [_REMARK.match(line) for line in lines]
    bare = (
        line[remark.end() :].replace('"', "") if remark else line if '"' in line else line.partition(" # ")[0]
        for line, remark in zip(lines, remarks, strict=True)
    )
    for line, cells in _cells(bare, separator):
        if any(stripped := [cell.strip() for cell in cells]):
            yield Row(line, stripped, bool(remarks[line - 1]))


def _cells(lines: Iterator[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """A quoted cell may run over a few lines, but a stray quote does not swallow the rows below it."""
    ahead, at = list(lines), 0
    while at < len(ahead):
        line, taken = ahead[at], 1
        if separator == _SPACES:
            cells = [quoted or word for quoted, word in _WORD.findall(line)]
        elif '"' not in line:
            cells = line.split(separator)
        else:
            reader = csv.reader(ahead[at : at + 5], delimiter=separator, skipinitialspace=True, strict=True)
            try:
                cells, taken = next(reader), reader.line_num
            except csv.Error:
                cells = [cell.strip().strip('"') for cell in line.split(separator)]
        yield at + 1, cells
        at += taken


def _separator_score(lines: list[str], separator: str) -> tuple[int, int, int]:
    """The right one gives most rows of numbers, and leaves fewest cells in them that are digits and yet no number."""
    rows = [row.cells for row in _split(lines, separator) if not row.remark]
    full = [(count, cells) for cells in rows if (count := sum(bool(parts_of(cell)) for cell in cells)) > 1]
    torn = sum(sum(any(map(str.isdigit, cell)) for cell in cells) - count for count, cells in full)
    return len(full), -torn, sum(len(cells) > 1 for cells in rows)


def _sheets(path: Path, content: bytes) -> Iterator[Page]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 4 * MOST_MEGABYTES * 10**6:
                raise InputError(f"{path} unpacks to over {4 * MOST_MEGABYTES} MB, the limit. Save its table as CSV.")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it does not know
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = (Row(line, list(map(_text, cells))) for line, cells in enumerate(sheet.iter_rows(), start=1))
                yield Page(f"{path} (sheet {sheet.title})", [row for row in rows if any(row.cells)])
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot read {path} as a workbook ({error}). Save it again as .xlsx or CSV.") from None


def _text(cell: Any) -> str:
    """A float is written with an exponent, so that its point cannot pass for a mark between thousands."""
    if isinstance(cell.value, int | float) and "%" in cell.number_format.replace('"%"', "").replace("\\%", ""):
        return f"{100 * cell.value:.17e} %"
    return (
        f"{cell.value:.17e}" if isinstance(cell.value, float) else "" if cell.value is None else str(cell.value).strip()
    )
