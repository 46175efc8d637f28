"""This module defines the command `rdnoise extrapolate`."""

from pathlib import Path
from typing import Annotated

import typer

from . import flags
from .folders import check_report, report_folder_of_file
from .output import print_with_report, working


def extrapolate(
    table: Annotated[
        str, typer.Argument(help="A table of σ with Ω, a period or a frequency, or a study's store.", metavar="TABLE")
    ],
    columns: Annotated[
        str | None,
        flags.flag(
            "Which column is sigma, omega, period, frequency, stderr, sd or n, by its name or its number from 1.",
            metavar="sigma=A,omega=B",
        ),
    ] = None,
    out: flags.ReportFolder = None,
    no_report: flags.NoReport = False,
    json: flags.Json = False,
) -> None:
    """Find the speed with no noise from the speeds at several strengths of it."""
    folder = None if no_report else out or report_folder_of_file(table)
    with working():
        from ..workflows import recordings

        check_report(folder, table, wanted=not no_report)
        result = recordings.extrapolate(Path(table), columns=columns)
    print_with_report(result, json, folder)
