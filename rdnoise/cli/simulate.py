"""`rdnoise simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from ..runtime.errors import InputError
from . import options as o
from .output import answer, working


def simulate(
    context: typer.Context,
    model: o.Model,
    noise: o.Noise = None,
    sigma: Annotated[float | None, o.noise_option("The strength of the noise.")] = None,
    scaling: o.Scaling = None,
    calculus: o.Calculus = None,
    correlation_length: o.CorrelationLength = None,
    correlation_time: o.CorrelationTime = None,
    distribution: o.Distribution = None,
    preset: o.Preset = None,
    parameters: o.Parameters = None,
    size: o.Size = None,
    dx: o.Dx = None,
    dt: o.Dt = None,
    shape: o.Shape = None,
    follow: o.Follow = False,
    duration: o.Duration = None,
    seed: o.Seed = None,
    backend: o.Backend = None,
    device: o.Device = None,
    dtype: o.Dtype = None,
    tracker: o.Tracker = None,
    estimator: o.Estimator = None,
    snapshot: Annotated[
        str | None, o.output_option("The picture of the last frame: .png, .pdf or .svg. By default, a PNG here.", "F")
    ] = None,
    movie: Annotated[str | None, o.output_option("Also film the run, as .mp4 or .gif.", "F")] = None,
    out: Annotated[str | None, o.output_option("Also save every frame's fields in this new zarr group.")] = None,
    no_report: o.NoReport = False,
    json: o.Json = False,
) -> None:
    """Make one run, and measure how its spiral turns."""
    with working() as progress:
        from ..problem.identity import digest_of
        from ..runtime.files import slug
        from ..workflows.simulation import Simulation

        if snapshot is not None and Path(snapshot).suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"a snapshot is a .png, .pdf or .svg file, unlike {snapshot}. Rename it.")
        options = o.given(context, "model", "snapshot", "movie", "out", "no_report", "json")
        outcome = Simulation(model, **options).run(out, movie=movie, progress=progress)
        if snapshot is None and not no_report:
            snapshot = f"{slug(f'{outcome.model[:40]} {digest_of([model, options])}')}.png"
    saved = None
    try:
        if snapshot is not None:
            with working():
                from ..report.canvas import save

                save(outcome.figures()["snapshot"], Path(snapshot))
            saved = snapshot
    finally:
        answer(outcome, json, snapshot=saved, movie=movie, fields=out)
