"""An answer is shown as blocks. `terminal` and `page` each draw the blocks, and never read their text as markup."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Line:
    """This block is a line or a paragraph of text."""

    text: str
    style: Literal["", "title", "heading", "strong", "faint", "note", "error", "command"] = ""


@dataclass(frozen=True)
class Table:
    """This block is a table for people to read."""

    headers: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Picture:
    """This block is a figure, which is drawn only when needed. The figure's files are named after `name`."""

    name: str
    caption: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Sheet:
    """This block holds the numbers for a CSV file."""

    name: str
    headers: Sequence[str]
    rows: Iterable[Iterable[object]]


Block: TypeAlias = Line | Table | Picture | Sheet


_NOTES_IN_A_TERMINAL = 3


def note_lines(notes: Iterable[str]) -> list[Line]:
    """Make a report's line for each of an answer's notes."""
    return [Line(f"Note: {note}", "note") for note in notes]


def first_notes(notes: Sequence[str]) -> list[Line]:
    """Make lines for as many notes as a terminal shows. Results list the most serious notes first."""
    more = len(notes) - _NOTES_IN_A_TERMINAL
    rest = [Line(f"The JSON and any report have more notes: {len(notes)} in all.", "faint")] if more > 0 else []
    return note_lines(notes[:_NOTES_IN_A_TERMINAL]) + rest
