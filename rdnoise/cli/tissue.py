"""This module defines the command `rdnoise tissue`."""

from pathlib import Path
from typing import Annotated

import typer

from ..problem.declaration import Panel
from ..report.blocks import Line
from . import flags
from .output import print_json, print_notes, show, working


def tissue(
    store: Annotated[str, typer.Argument(help="A study's store.", metavar="STORE")],
    run: Annotated[int, flags.flag("Whose pattern of fibrosis. By default 0.", panel=Panel.RUNNING, metavar="K")] = 0,
    out: Annotated[
        str | None, flags.flag("A .png, .tif or .npy file. By default, a PNG beside the store.", metavar="F")
    ] = None,
    json: flags.Json = False,
) -> None:
    """Save one run's tissue, with its scars and its fibrosis, in a file that --tissue reads."""
    with working():
        from ..analysis.estimation import load
        from ..drawing.medium import save_conductivity

        result = load(store)
        beside = result.store.resolve()
        path = Path(out) if out else beside.with_name(f"{beside.name.removesuffix('.zarr')}-tissue-{run}.png")
        conductivity = result.tissue(run)
        save_conductivity(conductivity, path)
    if (largest := conductivity.max()) < 1:
        print_notes(
            [f"The largest value is {largest:.3g}, and --tissue would read that as 1, and so all as healthier."]
        )
    if json:
        print_json({"run": run, "tissue": str(path)})
    else:
        show([Line(f"Tissue: {path}")])
