"""Answers go to standard output, and all else goes to standard error. This module also sets the exit code."""

import contextlib
import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..report.blocks import Block, Line, first_notes
from ..runtime.errors import InputError, RdnoiseError
from ..runtime.progress import Progress

if TYPE_CHECKING:
    from ..analysis.results.answer import Answer

RESUME = "The finished runs are saved. Run the same command again to resume."


@contextlib.contextmanager
def working(after_interrupt: str = "") -> Iterator[Progress]:
    """Show progress, keep what users' code prints off standard output, and end any failure with one message."""
    from .progress import progress_display

    with reporting_errors(after_interrupt), contextlib.redirect_stdout(sys.stderr), progress_display() as progress:
        yield progress


@contextlib.contextmanager
def reporting_errors(after_interrupt: str = "") -> Iterator[None]:
    """End the command with one message and its exit code, whatever goes wrong."""
    try:
        yield
    except KeyboardInterrupt:
        show([Line(f"Interrupted. {after_interrupt}".strip())], stderr=True)
        sys.exit(130)
    except Exception as error:
        if os.environ.get("RDNOISE_TRACEBACK"):
            raise
        message = f"Error: {error}"
        if not isinstance(error, RdnoiseError):
            message = f"Error: {type(error).__name__}: {error}. Set RDNOISE_TRACEBACK=1 to see where it arose."
        show([Line(message, "error")], stderr=True)
        sys.exit(2 if isinstance(error, InputError) else 1)


def show(blocks: Iterable[Block], stderr: bool = False) -> None:
    from rich.console import Console

    from ..report import terminal

    terminal.show(blocks, Console(stderr=stderr))


def print_notes(notes: Sequence[str]) -> None:
    """Write notes to standard error, for an answer that must stand alone on standard output."""
    show(first_notes(notes), stderr=True)


def print_json(document: dict[str, Any]) -> None:
    print_notes(document.get("notes", ()))
    print(json.dumps(document, indent=2, allow_nan=False))


def print_result(result: "Answer", as_json: bool, **places: object) -> None:
    """Print a command's result, and the `places` of what it wrote. A place is None if nothing was written there."""
    if as_json:
        print_json(result.to_dict() | {name: None if place is None else str(place) for name, place in places.items()})
    else:
        from ..report.rendering import brief

        show(
            [
                *brief(result),
                *(
                    Line(f"{'Series' if name.endswith('.csv') else name.capitalize()}: {place}")
                    for name, place in places.items()
                    if place
                ),
            ]
        )


def print_with_report(
    result: "Answer", as_json: bool, out: Path | str | None, figures: Sequence[str] = (), /, **places: object
) -> None:
    """Write a report to the folder `out`, unless `out` is None, and print the result even if the report fails."""
    page = None
    try:
        if out is not None:
            with working() as progress:
                progress("Drawing", 0, 0)
                page = result.report(out, figures)
    finally:
        print_result(result, as_json, **places, report=page)
