"""`rdnoise report`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as o
from .output import answer_with_report, working


def report(
    store: Annotated[str, typer.Argument(help="A study's store, finished or not.", metavar="STORE")],
    estimator: Annotated[str | None, o.run_option("Estimate again with this one. No run is made.")] = None,
    out: Annotated[str | None, o.output_option("The report's folder. By default, one beside the store.", "DIR")] = None,
    json: o.Json = False,
) -> None:
    """Write a study's page, figures and numbers."""
    with working():
        from ..result import load

        result = load(store, estimator=estimator)
    answer_with_report(result, json, beside(result.store, estimator) if out is None else out, store=result.store)


def beside(store: Path, estimator: str | None = None) -> Path:
    """Where a store's report goes. One with another estimator does not replace the study's own."""
    from ..files import slug

    store = store if store.name not in ("", "..") else store.resolve()
    return store.with_name("-".join(filter(None, (store.name.removesuffix(".zarr"), slug(estimator or ""), "report"))))
