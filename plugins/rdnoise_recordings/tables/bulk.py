"""Read the middle of a long table of plain numbers at the speed of NumPy."""

from typing import NamedTuple

import numpy as np

from rdnoise import Array
from rdnoise.reading import ignoring_warnings


class Bulk(NamedTuple):
    """The bulk of a table holds rows of numbers as `values` [row, column], with the number of each row's line."""

    lines: Array
    values: Array


def read_bulk(text: str, first_line: int, separator: str | None, *, decimal_comma: bool) -> Bulk | None:
    """Return the numbers in lines of equally many numbers, or None if the lines must be parsed cell by cell.

    A `separator` of None stands for spaces.
    """
    if decimal_comma:
        if "." in text:
            return None
        text = text.replace(",", ".")
    if separator is not None:
        empty, missing = 2 * separator, f"{separator}nan{separator}"
        text = f"{text}\n".replace(f"{separator}\n", f"{separator}nan\n").removesuffix("\n")
        if empty in text:
            text = text.replace(empty, missing).replace(empty, missing)
    lines = text.split("\n")
    try:
        with ignoring_warnings():  # about lines that are all blank
            values = np.loadtxt(lines, delimiter=separator, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    has_blanks = len(values) != len(lines)
    filled = np.flatnonzero([line.strip() != "" for line in lines]) if has_blanks else np.arange(len(lines))
    if np.isinf(values).any() or not 0 < len(values) == len(filled):
        return None
    return Bulk(first_line + filled, values)
