"""Numbers as people write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable

_MISSING = {"", "-", "--", "–", "—", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
_PLAIN = str.maketrans({"−": "-", "–": "-", "－": "-", "．": ".", "’": "'", "\xa0": "'", "\u202f": "'", "\u2009": "'"})
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:\{mark}\d*)?|\{mark}\d+)(?:[eEdD][+-]?\d+)?|[1-9]\d{{0,2}}(?:[\{other}']\d{{3}})+(?:\{mark}\d+)?)"
    )
    for mark, other in (".,", ",.")
}
_DIGITS = r"[\d.,]+(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"([+−-]?{_DIGITS})(?: *(?:±|\+/?-) *({_DIGITS}))? *(%|[^\W\d_]{{1,7}}(?:/\w+)?)?")
_AS_PYTHON = {
    mark: str.maketrans({mark: ".", other: None, "'": None, "d": "e", "D": "e"}) for mark, other in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_numeral(cell: str) -> bool:
    return bool(_marks(cell))


def _marks(cell: str) -> str:
    """The decimal marks with which it is a number."""
    cell = cell if cell.isascii() else cell.translate(_PLAIN)
    return "." * bool(_FORMS["."].fullmatch(cell)) + "," * bool(_FORMS[","].fullmatch(cell))


def evident_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell shows beyond doubt, as 0,5 does and 1,234 does not."""
    return {marks for marks in map(_marks, cells) if len(marks) == 1}


def value_of(cell: str, evident: set[str]) -> float:
    """NaN if it is missing. `evident` are the marks of the numbers around it. A `ValueError` says what is wrong."""
    marks = _marks(cell)
    if not marks:
        if is_missing(cell):
            return math.nan
        raise ValueError("is not a number. Correct it, and write the cells of a column alike")
    if len(marks) > 1 and (shown := "." * ("." in cell) + "," * ("," in cell)):
        if evident != {shown}:
            whole = cell.replace(shown, "")
            raise ValueError(f"could be {whole} or a number with decimals. Write {whole}, or {cell}0")
        marks = shown
    value = float((cell if cell.isascii() else cell.translate(_PLAIN)).translate(_AS_PYTHON[marks[0]]))
    if math.isinf(value):
        raise ValueError("is out of range. Correct it")
    return value


def parts_of(cell: str) -> tuple[str, str, str] | None:
    """The number, its error and its unit in a cell such as 126.1 ± 0.8 ms. The last two may be empty."""
    if is_numeral(cell):
        return cell, "", ""
    parts = _QUANTITY.fullmatch(cell) if len(cell) < 80 else None
    number, error, unit = parts.groups("") if parts else ("", "", "")
    return (number, error, unit) if is_numeral(number) and (not error or is_numeral(error)) else None
