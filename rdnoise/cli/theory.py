"""`rdnoise theory`."""

from typing import Annotated

import typer

from . import options as o
from .output import answer, working


def theory(
    context: typer.Context,
    model: o.Model,
    noise: o.Noise = None,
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
    predictor: Annotated[str | None, o.run_option("adjoint or kicks. By default the first that applies.")] = None,
    backend: o.Backend = None,
    device: o.Device = None,
    out: Annotated[str | None, o.run_option("Save the numbers and the fields to this new zarr group.", "PATH")] = None,
    json: o.Json = False,
) -> None:
    """Predict the slope for weak noise, with no ensemble. With no --noise, for the paper's three cases."""
    with working() as progress:
        from ..report.terminal import theory_summary
        from ..theory import Theory

        forecast = Theory(model, **o.given(context, "model", "out", "json")).run(out, progress=progress)
    answer(forecast.to_dict(), theory_summary(forecast), json)
