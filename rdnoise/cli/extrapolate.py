"""`rdnoise extrapolate`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as o
from .folders import here
from .output import answer_with_report, working


def extrapolate(
    table: Annotated[
        str, typer.Argument(help="A table of σ with Ω, a period or a frequency, or a study's store.", metavar="TABLE")
    ],
    out: o.ReportFolder = None,
    no_report: o.NoReport = False,
    json: o.Json = False,
) -> None:
    """Find the speed with no noise from the speeds at several strengths of it."""
    with working():
        from ..workflows import extrapolation

        result = extrapolation.extrapolate(Path(table))
    answer_with_report(result, json, None if no_report else out or here(table))
