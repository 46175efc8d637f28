"""Report an extrapolation to no noise."""

import math
from collections.abc import Iterator

import numpy as np

from rdnoise import Estimate
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, Sheet, Table, period_of, with_slope_unit, with_unit

from ..extrapolating import FittedSpeeds
from ..intercepts import Curve

MAX_ROWS = 30


def summary(answer: FittedSpeeds) -> Iterator[Block]:
    speeds = answer.speeds
    unit = speeds.time_unit
    omega0 = answer.omega0
    points = answer.to_dict()["points"]
    yield Line(f"{speeds.source}, extrapolated to σ = 0", "title")
    if speeds.columns:
        yield Line(f"Read: {speeds.columns}.", "faint")
    if len(points) <= MAX_ROWS:
        rows = [(f"{row['sigma']:.4g}", Estimate(row["omega"], row["stderr"] or math.nan)) for row in points]
        yield Table(("σ", with_unit("Ω", unit, "{} (rad/{})")), rows)
    if curve := answer.curve:
        yield from omega0_lines(
            omega0, answer.interval, unit, f", by {_name(curve)}. Its error allows for other curves."
        )
    if answer.fit.linear is not False:
        yield Line(f"Slope of Ω against σ²: {with_slope_unit(answer.slope, unit)}")
    if speeds.noise_free:
        yield Line(f"The run with no noise is not fitted. It gives {speeds.noise_free:.5g}.")


def omega0_lines(omega0: Estimate, interval: tuple[float, float], unit: str, method: str = "") -> Iterator[Line]:
    if not math.isnan(omega0.stderr):
        ends = with_unit("{:.5g} to {:.5g}".format(*interval), unit, "{} rad/{}")
        yield Line(f"ω0 lies within {ends}, with 95% confidence.", "strong")
    yield Line(with_unit(f"ω0 = {omega0}", unit, "{} rad/{}") + method)
    yield Line(with_unit(f"period = {period_of(omega0)}", unit, "{} {}") + " with no noise")


def _name(curve: Curve) -> str:
    if len(curve.powers) > 1:
        return "a curve in σ² and σ⁴"
    return {2.0: "a line in σ²", 1.0: "a line in σ"}.get(curve.powers[0], f"σ to the power {curve.powers[0]:.3g}")


def details(answer: FittedSpeeds) -> Iterator[Block]:
    caption = (
        "The speeds against σ², the simplest law that fits them, and ω₀ with a 95% interval that allows for others."
    )
    yield Picture("extrapolation", caption, lambda: _figure(answer))
    fits = {"omega0": answer.omega0, "line_omega0": answer.line_omega0, "slope": answer.slope}
    if answer.power_law:
        fits |= {f"power_law_{name}": value for name, value in vars(answer.power_law).items()}
    rows = ((answer.speeds.source, name, fit.value, fit.stderr) for name, fit in fits.items())
    yield Sheet("fits", ("source", "quantity", "value", "stderr"), rows)


def _figure(answer: FittedSpeeds) -> "c.JournalFigure":
    speeds = answer.speeds
    omega0 = answer.omega0.value
    sigma = np.linspace(0, 1.02 * speeds.sigma.max(), 200)
    with c.canvas(height=3.1) as (figure, (axes,)):
        axes.errorbar(speeds.sigma**2, speeds.omega, speeds.stderr, fmt="ko", zorder=3, label="measured")
        if curve := answer.curve:
            axes.plot(sigma**2, curve.at(sigma), color=c.BLUE, label=_name(curve))
            reach = np.abs(np.subtract(answer.interval, omega0))[:, None]
            axes.errorbar(0, omega0, reach, fmt="D", color=c.BLUE, label="ω₀, and its 95% interval")
        if speeds.noise_free:
            axes.plot(0, speeds.noise_free, "ko", markerfacecolor="w", zorder=4, label="with no noise")
        axes.set(xlabel="σ²", ylabel=c.label("Ω", f"rad/{speeds.time_unit or 'time'}"))
        axes.locator_params(axis="x", nbins=5)
        c.legend_below(figure, [axes])
    return figure
