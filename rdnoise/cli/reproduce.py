"""`rdnoise reproduce`."""

from typing import Annotated

import typer

from . import options as o
from .output import RESUME, answer_with_report, working


def reproduce(
    context: typer.Context,
    recipe: Annotated[str, typer.Argument(help="paper, or a plugin's.", metavar="RECIPE")],
    quick: Annotated[bool, typer.Option("--quick", help="A rough version, in about two minutes.")] = False,
    backend: o.Backend = None,
    device: o.Device = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: Annotated[
        str | None, o.output_option("The folder to make or resume, for the stores and the page.", "DIR")
    ] = None,
    json: o.Json = False,
) -> None:
    """Repeat a paper's work, and set each of its claims beside what we find."""
    with working(RESUME) as progress:
        from ..workflows import reproduction

        comparison = reproduction.reproduce(**o.given(context, "json"), progress=progress)
    answer_with_report(comparison, json, comparison.folder, folder=comparison.folder)
