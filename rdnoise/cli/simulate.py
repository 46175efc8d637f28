"""`rdnoise simulate`."""

from pathlib import Path
from typing import Annotated, Any

from ..problem.declaration import declared
from ..problem.options import SimulationOptions
from ..runtime.digests import digest_of
from ..runtime.errors import InputError
from ..runtime.files import slug
from . import flags
from .failures import picturing_failure
from .output import print_result, working


@flags.with_options(declared(SimulationOptions))
def simulate(
    options: dict[str, Any],
    model: flags.Model,
    snapshot: Annotated[
        str | None,
        flags.flag("The picture of the last frame: .png, .pdf or .svg. By default, a PNG here.", metavar="F"),
    ] = None,
    movie: Annotated[str | None, flags.flag("Also film the run, as .mp4 or .gif.", metavar="F")] = None,
    out: Annotated[
        str | None, flags.flag("Also save every frame's fields in this new zarr group.", metavar="PATH")
    ] = None,
    no_report: flags.NoReport = False,
    json: flags.Json = False,
) -> None:
    """Make one run, and measure how its spiral turns."""
    with working() as progress:
        from ..workflows.simulation import Simulation

        if snapshot is not None and Path(snapshot).suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"a snapshot is a .png, .pdf or .svg file, unlike {snapshot}. Rename it.")
        with picturing_failure(model, options, progress, wanted=not no_report, snapshot=snapshot):
            result = Simulation(model, **options).run(out, movie=movie, progress=progress)
    if snapshot is None and not no_report:
        snapshot = slug(f"{result.model[:40]} {digest_of([model, options])}") + ".png"
    saved = None
    try:
        if snapshot is not None:
            with working():
                from ..report.canvas import save

                save(result.figures()["snapshot"], Path(snapshot))
            saved = snapshot
    finally:
        print_result(result, json, snapshot=saved, movie=movie, fields=out)
