"""Blocks on a terminal. rich never sees a plain string, so it finds no markup in a user's names."""

import io
from collections.abc import Iterable

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from .blocks import Block, Line, Table, printable

_STYLES = {"title": "bold", "heading": "bold", "strong": "bold", "faint": "dim", "note": "yellow", "error": "red"}


def show(blocks: Iterable[Block], console: Console) -> None:
    """Pictures and sheets are left out."""
    for block in blocks:
        if isinstance(block, Line):
            console.print(Text(printable(block.text), _STYLES.get(block.style, "")), soft_wrap=not console.is_terminal)
        elif isinstance(block, Table):
            table = rich.table.Table(box=box.SIMPLE_HEAD, pad_edge=False)
            for header in block.headers:
                table.add_column(Text(printable(header)), overflow="fold")
            for row in block.rows:
                table.add_row(*(Text(printable(cell)) for cell in row))
            console.print(table)


def as_text(blocks: Iterable[Block]) -> str:
    show(blocks, Console(file=(buffer := io.StringIO()), width=110, force_jupyter=False))
    return buffer.getvalue().rstrip()
