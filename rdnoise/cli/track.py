"""`rdnoise track`."""

from typing import Annotated, Any

import typer

from ..runtime.errors import InputError
from . import options as o
from .folders import here
from .output import answer_with_report, working


def track(
    context: typer.Context,
    file: Annotated[
        str, typer.Argument(help="A table of time, x and y, or a movie: .npy, .tif, .mat or zarr.", metavar="FILE")
    ],
    dt: Annotated[float | None, o.recording_option("The time of one frame or step.", "X")] = None,
    dx: Annotated[float | None, o.recording_option("The width of one pixel or cell.", "X")] = None,
    skip: Annotated[
        float | None, o.recording_option("Measure from this time on. By default, once it has settled.", "TIME")
    ] = None,
    period: Annotated[
        float | None, o.recording_option("A rough time of one turn, if the wrong rhythm is picked.", "TIME")
    ] = None,
    near: Annotated[
        str | None, o.recording_option("Measure the spiral nearest to this point, not the longest.", "X,Y")
    ] = None,
    mask: Annotated[
        str | None, o.recording_option("An image or array that is 0 outside a movie's tissue.", "F")
    ] = None,
    axes: Annotated[
        str | None, o.recording_option("The order of a movie's axes, such as tyx, yxt or tvyx.", "LETTERS")
    ] = None,
    array: Annotated[
        str | None, o.recording_option("The movie's name in a file that holds several arrays.", "NAME")
    ] = None,
    tracker: Annotated[str | None, o.run_option("By default the steadiest that agrees with the local period.")] = None,
    estimator: o.Estimator = None,
    out: o.ReportFolder = None,
    no_report: o.NoReport = False,
    json: o.Json = False,
) -> None:
    """Measure the spiral in your own tip file or movie."""
    with working() as progress:
        from ..workflows import measurement

        options: dict[str, Any] = o.given(context, "out", "no_report", "json") | {
            "near": None if near is None else _point(near)
        }
        result = measurement.track(**options, progress=progress)
    answer_with_report(result, json, None if no_report else out or here(file))


def _point(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.strip("()").split(","))
    except ValueError:
        raise InputError(f"cannot read --near {text!r}. Write two numbers, as in --near 12.5,40.") from None
    return x, y
