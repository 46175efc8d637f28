"""This module prints blocks on a terminal. rich never gets a plain string, so it finds no markup in users' names."""

import io
import re
from collections.abc import Iterable

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from ..runtime.words import printable
from .blocks import Block, Line, Table

_UNBROKEN = re.compile(r"\S+(?: ± \S+)?")
_STYLES = {"title": "bold", "heading": "bold", "strong": "bold", "faint": "dim", "note": "yellow", "error": "red"}


def show(blocks: Iterable[Block], console: Console) -> None:
    """Print the lines and tables among the blocks."""
    for block in blocks:
        if isinstance(block, Line):
            console.print(Text(printable(block.text), _STYLES.get(block.style, "")), soft_wrap=not console.is_terminal)
        elif isinstance(block, Table):
            _show_table(block, console)


def _show_table(block: Table, console: Console) -> None:
    """Print a table. If the terminal is too narrow to keep its numbers whole, each row becomes a line of text."""
    headers, *rows = ([printable(cell) for cell in row] for row in (block.headers, *block.rows))
    widths = [
        max(len(word) for cell in column for word in _UNBROKEN.findall(cell) or [""])
        for column in zip(headers, *rows, strict=True)
    ]
    if sum(widths) + 3 * len(widths) > console.width:
        for row in rows:
            cells = (f"{' '.join(name.split())}: {cell}" for name, cell in zip(headers, row, strict=True) if cell)
            console.print(Text("; ".join(cells)), soft_wrap=True)
        return
    table = rich.table.Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for header, width in zip(headers, widths, strict=True):
        table.add_column(Text(header), overflow="fold", min_width=width)
    for row in rows:
        table.add_row(*map(Text, row))
    console.print(table, crop=False)


def as_text(blocks: Iterable[Block]) -> str:
    buffer = io.StringIO()
    show(blocks, Console(file=buffer, width=110, force_jupyter=False))
    return buffer.getvalue().rstrip()
