"""The two streams and the exit code: answers go to standard output, and all else to standard error."""

import codecs
import contextlib
import io
import json
import os
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal

from ..errors import InputError, RdnoiseError
from ..report.blocks import Block, Line, noted

if TYPE_CHECKING:
    from ..progress import Progress
    from ..report.answer import Answer

RESUME = "The finished runs are saved. Run the same command again to resume."
_SPELLINGS = {"±": "+/-", "²": "^2", "⁴": "^4", "−": "-", "ℓ": "l", "…": "...", "√": "sqrt"}


@contextlib.contextmanager
def working(after_interrupt: str = "") -> Iterator["Progress"]:
    """Show progress, keep what users' code prints off standard output, and end any failure with one message."""
    from .progress import progress_display

    try:
        with contextlib.redirect_stdout(sys.stderr), progress_display() as progress:
            yield progress
    except KeyboardInterrupt:
        tell(f"Interrupted. {after_interrupt}".strip())
        sys.exit(130)
    except Exception as error:
        if os.environ.get("RDNOISE_TRACEBACK"):
            raise
        unexpected = f"{type(error).__name__}: {error}. Set RDNOISE_TRACEBACK=1 to see where it arose."
        tell(f"Error: {error if isinstance(error, RdnoiseError) else unexpected}", "error")
        sys.exit(2 if isinstance(error, InputError) else 1)


def tell(message: str, style: Literal["", "note", "error"] = "") -> None:
    """Write one message to standard error."""
    show([Line(message, style)], stderr=True)


def show(blocks: Iterable[Block], stderr: bool = False) -> None:
    from rich.console import Console

    from ..report import terminal

    terminal.show(blocks, Console(stderr=stderr))


def print_json(document: dict[str, Any]) -> None:
    """Its notes are warnings beside it."""
    show(noted(document.get("notes", ())), stderr=True)
    print(json.dumps(document, indent=2, allow_nan=False))


def answer(result: "Answer", as_json: bool, **places: object) -> None:
    """Print a command's result, and the `places` of what it wrote."""
    from ..report.answer import brief

    if as_json:
        print_json(result.to_dict() | {name: place and str(place) for name, place in places.items()})
    else:
        show([*brief(result), *(Line(f"{name.capitalize()}: {place}") for name, place in places.items() if place)])


def tolerate_any_encoding() -> None:
    """Spell out what a terminal cannot show, so that σ becomes sigma and not an error."""
    codecs.register_error("rdnoise-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="rdnoise-spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    *kind, letter = unicodedata.name(character, "?").split()
    greek = letter.lower() if "SMALL" in kind else letter.title()
    return _SPELLINGS.get(character, greek if "GREEK" in kind else "?"), error.start + 1
