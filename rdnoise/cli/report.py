"""This module defines the command `rdnoise report`."""

from pathlib import Path
from typing import Annotated

import typer

from ..problem.declaration import Panel
from . import flags
from .folders import check_report, report_folder_of_several, report_folder_of_store
from .output import print_with_report, working


def report(
    store: Annotated[
        list[str], typer.Argument(help="A study's store, finished or not. Several are overlaid.", metavar="STORE...")
    ],
    everything: Annotated[
        bool, flags.flag("Show every level and run in the store, and not only the last request's.", "--everything")
    ] = False,
    estimator: Annotated[
        str | None, flags.flag("Estimate again with this one. No run is made.", panel=Panel.RUNNING, metavar="NAME")
    ] = None,
    figure: Annotated[
        list[str] | None, flags.flag("Also draw the figures in this .py file. Repeatable.", metavar="FILE")
    ] = None,
    out: Annotated[
        str | None, flags.flag("The report's folder. By default, one beside a single store.", metavar="DIR")
    ] = None,
    json: flags.Json = False,
) -> None:
    """Write the page, figures and numbers of a study, or of several together."""
    with working():
        from ..analysis.comparison import compare

        check_report(out, wanted=out is not None)
        comparison = compare(store, estimator=estimator, everything=everything)
    result, *others = comparison.studies
    variant = [Path(estimator).stem] if estimator else []
    if everything:
        variant.append("everything")
    if others:
        print_with_report(comparison, json, out or report_folder_of_several("comparison", store, variant), figure or ())
    else:
        folder = report_folder_of_store(result.store, " ".join(variant)) if out is None else out
        print_with_report(result, json, folder, figure or (), store=result.store)
