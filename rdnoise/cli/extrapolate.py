"""This module defines the command `rdnoise extrapolate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..problem.declaration import Panel, declared
from ..problem.options.track import TrackOptions
from . import flags
from .folders import check_report, report_folder_of_file, report_folder_of_several
from .output import print_with_report, working


@flags.with_options(each for each in declared(TrackOptions) if each.panel != Panel.THEORY and each.name != "columns")
def extrapolate(
    options: dict[str, Any],
    files: Annotated[
        list[str],
        typer.Argument(
            help="A table of σ with Ω, a period or a frequency, or a study's store. Or else five or more movies or tip "
            "files of one medium, which need no σ.",
            metavar="FILE…",
        ),
    ],
    columns: Annotated[
        str | None,
        flags.flag(
            "Which column is which, by its name or its number from 1: sigma, omega, period, frequency, stderr, sd or "
            "n in a table, and time, x or y in tip files.",
            panel=Panel.RECORDING,
            metavar="sigma=A,omega=B",
        ),
    ] = None,
    out: flags.ReportFolder = None,
    no_report: flags.NoReport = False,
    json: flags.Json = False,
) -> None:
    """Find the speed with no noise, from speeds at known strengths of noise or from recordings alone."""
    is_one = len(files) == 1
    usual = report_folder_of_file(files[0]) if is_one else report_folder_of_several("extrapolation", files, [])
    folder = None if no_report else Path(out or usual)
    with working() as progress:
        from ..workflows import recordings

        check_report(folder, *files, options.get("mask", files[0]), wanted=not no_report)
        result = recordings.extrapolate(files[0] if is_one else files, columns=columns, progress=progress, **options)
    print_with_report(result, json, folder)
