"""`rdnoise report`."""

from typing import Annotated

import typer

from ..problem.declaration import Panel
from . import flags
from .folders import report_folder_of_store
from .output import print_with_report, working


def report(
    store: Annotated[str, typer.Argument(help="A study's store, finished or not.", metavar="STORE")],
    estimator: Annotated[
        str | None, flags.flag("Estimate again with this one. No run is made.", panel=Panel.RUNNING, metavar="NAME")
    ] = None,
    out: Annotated[
        str | None, flags.flag("The report's folder. By default, one beside the store.", metavar="DIR")
    ] = None,
    json: flags.Json = False,
) -> None:
    """Write a study's page, figures and numbers."""
    with working():
        from ..analysis.estimation import load

        result = load(store, estimator=estimator)
    folder = report_folder_of_store(result.store, estimator) if out is None else out
    print_with_report(result, json, folder, store=result.store)
