"""This module defines the command `rdnoise track`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..problem.declaration import declared
from ..problem.options.track import TrackOptions
from . import flags
from .failures import picturing_refusal
from .folders import check_report, report_folder_of_file
from .output import print_with_report, working


@flags.with_options(declared(TrackOptions))
def track(
    options: dict[str, Any],
    file: Annotated[
        str, typer.Argument(help="A table of time, x and y, a movie, or a folder of its frames.", metavar="FILE")
    ],
    out: flags.ReportFolder = None,
    no_report: flags.NoReport = False,
    json: flags.Json = False,
) -> None:
    """Measure the spiral in your own tip file or movie."""
    folder = None if no_report else Path(out or report_folder_of_file(file))
    with working() as progress, picturing_refusal(file, folder):
        from ..workflows import recordings

        check_report(folder, file, options.get("mask", file), wanted=not no_report)
        result = recordings.track(file, **options, progress=progress)
    print_with_report(result, json, folder)
