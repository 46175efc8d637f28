"""`rdnoise report`."""

from typing import Annotated

import typer

from . import options as o
from .folders import beside
from .output import answer_with_report, working


def report(
    store: Annotated[str, typer.Argument(help="A study's store, finished or not.", metavar="STORE")],
    estimator: Annotated[str | None, o.run_option("Estimate again with this one. No run is made.")] = None,
    out: Annotated[str | None, o.output_option("The report's folder. By default, one beside the store.", "DIR")] = None,
    json: o.Json = False,
) -> None:
    """Write a study's page, figures and numbers."""
    with working():
        from ..analysis.result import load

        result = load(store, estimator=estimator)
    answer_with_report(result, json, beside(result.store, estimator) if out is None else out, store=result.store)
