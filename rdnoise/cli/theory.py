"""`rdnoise theory`."""

from typing import TYPE_CHECKING, Annotated

import typer

from . import options as o
from .output import answer, working
from .sweep import sweep

if TYPE_CHECKING:
    from ..workflows.theory import Theory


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
    vary: o.Vary = None,
    size: o.Size = None,
    dx: o.Dx = None,
    dt: o.Dt = None,
    shape: o.Shape = None,
    predictor: Annotated[str | None, o.run_option("adjoint or kicks. By default the first that applies.")] = None,
    backend: o.Backend = None,
    device: o.Device = None,
    out: Annotated[
        str | None, o.output_option("A new zarr group for the numbers and fields. With --vary, a folder.")
    ] = None,
    json: o.Json = False,
) -> None:
    """Predict the slope for weak noise, with no ensemble. With no --noise, for the paper's three cases."""

    def asked() -> "Theory":
        from ..workflows.theory import Theory

        return Theory(model, **o.given(context, "model", "vary", "out", "json"))

    if vary:
        return sweep(context, asked, vary, out, json)
    with working() as progress:
        forecast = asked().run(out, progress=progress)
    return answer(forecast, json)
