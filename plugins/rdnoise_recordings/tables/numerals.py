"""Read numbers as people write them, with a decimal point or a decimal comma.

A library such as Babel will not do, because Babel must be told a locale that no table states. Under the wrong locale,
0,01 is read as 1 or refused.
"""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

_MISSING = {"", "-", "--", "–", "—", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}

# Thin and no-break spaces mark thousands, as an apostrophe does.
_TO_ASCII = str.maketrans(
    {"−": "-", "–": "-", "－": "-", "．": ".", "’": "'", "\xa0": "'", "\u202f": "'", "\u2009": "'"}
)


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    mark = re.escape(decimal_mark)
    plain = rf"(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eEdD][+-]?\d+)?"  # Fortran writes the exponent with a D
    in_thousands = rf"[1-9]\d{{0,2}}(?:[{thousands_mark}']\d{{3}})+(?:{mark}\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{in_thousands})")


_NUMBER_BY_MARK = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON_BY_MARK = {".": str.maketrans("dD", "ee", ",'"), ",": str.maketrans(",dD", ".ee", ".'")}

_DIGITS = r"[\d.,]+(?:[eE][+-]?\d+)?"
_UNIT = r"%|[^\W\d_]{1,7}(?:/\w+)?"
_QUANTITY = re.compile(rf"(?P<number>[+−-]?{_DIGITS})(?: *(?:±|\+/?-) *(?P<error>{_DIGITS}))? *(?P<unit>{_UNIT})?")
_QUANTITY_LENGTH_LIMIT = 80


class Reading(NamedTuple):
    """A reading holds the parts of a cell such as 126.1 ± 0.8 ms, as text. The error and the unit may be empty."""

    number: str
    error: str = ""
    unit: str = ""


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_numeral(cell: str) -> bool:
    cell = _with_ascii_marks(cell)
    return bool(_NUMBER_BY_MARK["."].fullmatch(cell) or _NUMBER_BY_MARK[","].fullmatch(cell))


def evident_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some cell shows beyond doubt, as 0,5 does and 1,234 does not."""
    return {marks[0] for marks in map(_possible_marks, cells) if len(marks) == 1}


def parse_number(cell: str, known_marks: set[str]) -> float:
    """Return the number in a cell, or NaN if the number is missing.

    `known_marks` are the decimal marks of the neighbouring cells. The message of a `ValueError` is written to follow
    the cell's text.
    """
    marks = _possible_marks(cell)
    if not marks:
        if is_missing(cell):
            return math.nan
        raise ValueError("is not a number. Correct it, and write the cells of a column alike")
    mark = marks[0]
    if len(marks) > 1 and ("." in cell or "," in cell):
        mark = "." if "." in cell else ","
        if known_marks != {mark}:
            whole = cell.replace(mark, "")
            raise ValueError(f"could be {whole} or a number with decimals. Write {whole}, or {cell}0")
    value = float(_with_ascii_marks(cell).translate(_TO_PYTHON_BY_MARK[mark]))
    if math.isinf(value):
        raise ValueError("is out of range. Correct it")
    return value


def parse_quantity(cell: str) -> Reading | None:
    """Split a cell into its number, error and unit, or return None if the cell holds anything else."""
    if is_numeral(cell):
        return Reading(cell)
    if len(cell) >= _QUANTITY_LENGTH_LIMIT or not (match := _QUANTITY.fullmatch(cell)):
        return None
    quantity = Reading(**match.groupdict(default=""))
    return quantity if is_numeral(quantity.number) and (not quantity.error or is_numeral(quantity.error)) else None


def _possible_marks(cell: str) -> list[str]:
    """Return the decimal marks with which a cell can be read as a number."""
    cell = _with_ascii_marks(cell)
    return [mark for mark, pattern in _NUMBER_BY_MARK.items() if pattern.fullmatch(cell)]


def _with_ascii_marks(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_TO_ASCII)
