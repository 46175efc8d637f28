"""This module writes a sheet as a CSV file that a spreadsheet reads safely."""

import csv
import io
import math

from ..runtime.words import printable
from .blocks import Sheet


def as_csv(sheet: Sheet) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows([_cell(value) for value in row] for row in (sheet.headers, *sheet.rows))
    text = buffer.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel reads UTF-8 only after a BOM


def _cell(value: object) -> object:
    """Make a value a CSV cell. Text that starts like a formula gets an apostrophe, or a spreadsheet would run it."""
    if not isinstance(value, str):
        return "" if isinstance(value, float) and not math.isfinite(value) else value
    text = printable(value).replace("\n", " ")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
