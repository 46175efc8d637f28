"""A sweep's curve, as people read it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .blocks import Block, Line, Picture, Sheet, Table

if TYPE_CHECKING:
    from ..sweep import Curve
    from .canvas import Figure


def summary(curve: "Curve") -> Iterator[Block]:
    slopes = curve.slopes
    yield Line(f"{curve.model}: the slope of Ω against σ², along {curve.parameter}", "title")
    rows = [
        (
            f"{value:g}",
            f"{point['omega0']:.5g}" if point["omega0"] else "",
            *(_cell(point, row[index]) for row in slopes.values()),
        )
        for index, (value, point) in enumerate(zip(curve.values, curve.points, strict=True))
    ]
    yield Table((curve.parameter, "ω0", *map(str, slopes)), rows)
    for change in curve.sign_changes:
        where = "{} = {:.3g}, between {:g} and {:g}".format(curve.parameter, change["at"], *change["between"])
        yield Line(f"Under {change['noise']} noise the slope changes sign near {where}.", "strong")
    if not curve.sign_changes:
        yield Line("No change of sign is seen.")


def _cell(point: dict[str, object], slope: object) -> object:
    return "no spiral" if not point["spiral"] else "not rigid" if point.get("stable") is False else slope


def details(curve: "Curve") -> Iterator[Block]:
    caption = "The slope of Ω against σ², with one standard error. Below 0, noise slows the spiral."
    yield Picture("sweep", caption, lambda: _curve(curve))
    rows = (
        (curve.model, noise, value, point["spiral"], point["omega0"], slope.value, slope.stderr)
        for noise, slopes in curve.slopes.items()
        for value, point, slope in zip(curve.values, curve.points, slopes, strict=True)
    )
    yield Sheet("sweep", ("model", "noise", curve.parameter, "spiral", "omega0", "slope", "stderr"), rows)


def _curve(curve: "Curve") -> "Figure":
    from . import canvas as c

    with c.canvas(height=3.1) as (figure, (axes,)):
        axes.axhline(0, color="0.6", linewidth=0.6)
        for index, (noise, slopes) in enumerate(curve.slopes.items()):
            values, errors = zip(*((slope.value, slope.stderr) for slope in slopes), strict=True)
            axes.errorbar(curve.values, values, errors, label=c.label(noise), **c.series_style(index))
        for change in curve.sign_changes:
            axes.axvline(change["at"], color=c.RED, linestyle="--", linewidth=0.8, label="change of sign")
        for index, (value, point) in enumerate(zip(curve.values, curve.points, strict=True)):
            if all(math.isnan(slopes[index].value) for slopes in curve.slopes.values()):
                mark, name = ("k+", "no slope") if point["spiral"] else ("kx", "no spiral")
                axes.plot(value, 0, mark, markersize=6, label=name)
        axes.set(xlabel=c.label(curve.parameter), ylabel="dΩ/dσ²")
        c.legend_below(figure, [axes])
    return figure
