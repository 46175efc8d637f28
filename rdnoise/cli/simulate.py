"""`rdnoise simulate`."""

from typing import Annotated

import typer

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
    follow: o.Follow = None,
    duration: o.Duration = None,
    seed: o.Seed = None,
    backend: o.Backend = None,
    device: o.Device = None,
    dtype: o.Dtype = None,
    tracker: o.Tracker = None,
    estimator: o.Estimator = None,
    json: o.Json = False,
) -> None:
    """Make one run, and measure how its spiral turns."""
    with working() as progress:
        from ..report.terminal import simulation_summary
        from ..simulation import Simulation

        outcome = Simulation(model, **o.given(context, "model", "json")).run(progress=progress)
    answer(outcome.to_dict(), simulation_summary(outcome), json)
