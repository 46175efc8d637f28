"""`rdnoise track`."""

from typing import Annotated, Any

import typer

from ..problem.declaration import declared
from ..recordings.options import TrackOptions
from . import flags
from .folders import report_folder_of_file
from .output import print_with_report, working


@flags.with_options(declared(TrackOptions))
def track(
    options: dict[str, Any],
    file: Annotated[
        str, typer.Argument(help="A table of time, x and y, or a movie: .npy, .tif, .mat or zarr.", metavar="FILE")
    ],
    out: flags.ReportFolder = None,
    no_report: flags.NoReport = False,
    json: flags.Json = False,
) -> None:
    """Measure the spiral in your own tip file or movie."""
    with working() as progress:
        from ..workflows import measurement

        result = measurement.track(file, **options, progress=progress)
    print_with_report(result, json, None if no_report else out or report_folder_of_file(file))
