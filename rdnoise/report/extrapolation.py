"""An extrapolation to no noise, as people read it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..interfaces.estimator import Estimate
from ..recordings.extrapolation_result import Extrapolation
from .blocks import Block, Line, Picture, Sheet, Table, with_unit
from .spiral import with_slope_unit

if TYPE_CHECKING:
    from .canvas import Figure

_MAX_ROWS = 30


def summary(answer: Extrapolation) -> Iterator[Block]:
    speeds = answer._speeds
    unit = speeds.time_unit
    omega0 = answer.omega0
    points = answer.to_dict()["points"]
    yield Line(f"{speeds.source}, extrapolated to σ = 0", "title")
    if speeds.columns:
        yield Line(f"Read: {speeds.columns}.", "faint")
    if len(points) <= _MAX_ROWS:
        rows = [(f"{row['sigma']:.4g}", Estimate(row["omega"], row["stderr"] or math.nan)) for row in points]
        yield Table(("σ", with_unit("Ω", unit, "{} (rad/{})")), rows)
    yield Line(with_unit(f"ω0 = {omega0}", unit, "{} rad/{}"), "strong")
    if not math.isnan(omega0.stderr):
        yield Line("95% interval: {:.5g} to {:.5g}".format(*answer.interval))
    if omega0.value > 0:
        period = Estimate(2 * math.pi / omega0.value, 2 * math.pi * omega0.stderr / omega0.value**2)
        yield Line(with_unit(f"period = {period}", unit, "{} {}"))
    yield Line(f"Slope of Ω against σ²: {with_slope_unit(answer.slope, unit)}")
    if speeds.noise_free:
        miss = omega0.value / speeds.noise_free - 1
        yield Line(
            f"The run with no noise is not fitted. It gives {speeds.noise_free:.5g}: the fit is {miss:+.1%} off."
        )


def details(answer: Extrapolation) -> Iterator[Block]:
    caption = "The speeds against σ², the fitted line, and ω₀ with its 95% interval."
    yield Picture("extrapolation", caption, lambda: _figure(answer))
    fits = {"omega0": answer.omega0, "slope": answer.slope}
    if answer.power_law:
        fits |= {f"power_law_{name}": value for name, value in vars(answer.power_law).items()}
    rows = ((answer._speeds.source, name, fit.value, fit.stderr) for name, fit in fits.items())
    yield Sheet("fits", ("source", "quantity", "value", "stderr"), rows)


def _figure(answer: Extrapolation) -> "Figure":
    from . import canvas as c

    speeds = answer._speeds
    omega0 = answer.omega0.value
    sigma = np.linspace(0, 1.02 * speeds.sigma.max(), 200)
    with c.canvas(height=3.1) as (figure, (axes,)):
        axes.errorbar(speeds.sigma**2, speeds.omega, speeds.stderr, fmt="ko", zorder=3, label="measured")
        axes.plot(sigma**2, omega0 + answer.slope.value * sigma**2, color=c.BLUE, label="line in σ²")
        label = f"ω₀ = {answer.omega0}, and its 95% interval"
        axes.errorbar(0, omega0, answer.interval[1] - omega0, fmt="D", color=c.BLUE, label=label)
        if (law := answer.power_law) and answer.fit.linear is False:
            curve = law.omega0.value + law.coefficient.value * sigma**law.exponent.value
            axes.plot(sigma**2, curve, "--", color=c.ORANGE, label=f"power law, p = {law.exponent.value:.2g}")
        if speeds.noise_free:
            axes.plot(0, speeds.noise_free, "ko", markerfacecolor="w", zorder=4, label="with no noise")
        axes.set(xlabel="σ²", ylabel=c.label("Ω", f"rad/{speeds.time_unit or 'time'}"))
        axes.locator_params(axis="x", nbins=5)
        c.legend_below(figure, [axes])
    return figure
