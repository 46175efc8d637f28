"""`rdnoise extrapolate`."""

from pathlib import Path
from typing import Annotated

import typer

from . import flags
from .folders import report_folder_of_file
from .output import print_with_report, working


def extrapolate(
    table: Annotated[
        str, typer.Argument(help="A table of σ with Ω, a period or a frequency, or a study's store.", metavar="TABLE")
    ],
    out: flags.ReportFolder = None,
    no_report: flags.NoReport = False,
    json: flags.Json = False,
) -> None:
    """Find the speed with no noise from the speeds at several strengths of it."""
    with working():
        from ..workflows import extrapolation

        result = extrapolation.extrapolate(Path(table))
    print_with_report(result, json, None if no_report else out or report_folder_of_file(table))
