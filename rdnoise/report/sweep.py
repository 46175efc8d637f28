"""A sweep's curve, as people read it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .blocks import Block, Line, Picture, Sheet, Table

if TYPE_CHECKING:
    from ..workflows.sweep import SweepResult
    from .canvas import Figure


def summary(curve: "SweepResult") -> Iterator[Block]:
    slopes = curve.slopes
    yield Line(f"{curve.model}: the slope of Ω against σ², along {curve.parameter}", "title")
    rows = [
        (
            f"{value:g}",
            f"{point['omega0']:.5g}{' (continuum)' if _in_continuum(point) else ''}" if point["omega0"] else "",
            *(_cell(point, row[index]) for row in slopes.values()),
        )
        for index, (value, point) in enumerate(zip(curve.values, curve.points, strict=True))
    ]
    yield Table((curve.parameter, "ω0", *map(str, slopes)), rows)
    for change in curve.sign_changes:
        where = "{} = {:.3g}, between {:g} and {:g}".format(curve.parameter, change["at"], *change["between"])
        yield Line(f"Under {change['noise']} noise the slope changes sign near {where}.", "strong")
    if not curve.sign_changes:
        yield Line("No change of sign is seen beyond two standard errors.")


def _in_continuum(point: dict[str, Any]) -> bool:
    """A theory's ω0 may be that, and not the lattice's."""
    return bool((point.get("cases") or [point])[0].get("continuum"))


def _cell(point: dict[str, object], slope: object) -> object:
    return "no spiral to measure" if not point["measured"] else "not rigid" if point.get("stable") is False else slope


def details(curve: "SweepResult") -> Iterator[Block]:
    caption = "The slope of Ω against σ², with one standard error. Below 0, noise slows the spiral."
    yield Picture("sweep", caption, lambda: _curve(curve))
    rows = (
        (curve.model, noise, value, point["measured"], point["omega0"], _in_continuum(point), slope.value, slope.stderr)
        for noise, slopes in curve.slopes.items()
        for value, point, slope in zip(curve.values, curve.points, slopes, strict=True)
    )
    yield Sheet(
        "sweep", ("model", "noise", curve.parameter, "measured", "omega0", "continuum", "slope", "stderr"), rows
    )


def _curve(curve: "SweepResult") -> "Figure":
    from . import canvas as c

    with c.canvas(height=3.1) as (figure, (axes,)):
        axes.axhline(0, color="0.6", linewidth=0.6)
        for index, (noise, slopes) in enumerate(curve.slopes.items()):
            values, errors = zip(*((slope.value, slope.stderr) for slope in slopes), strict=True)
            axes.errorbar(curve.values, values, errors, label=c.label(noise), **c.series_style(index))
        on_the_axis = axes.get_xaxis_transform()
        for change in curve.sign_changes:
            axes.axvline(change["at"], color=c.RED, linestyle="--", linewidth=0.8, label="change of sign")
        for index, (value, point) in enumerate(zip(curve.values, curve.points, strict=True)):
            if all(math.isnan(slopes[index].value) for slopes in curve.slopes.values()):
                mark, name = ("k+", "no slope") if point["measured"] else ("kx", "no spiral to measure")
                axes.plot(value, 0, mark, markersize=6, label=name, transform=on_the_axis, clip_on=False)
        axes.set(xlabel=c.label(curve.parameter), ylabel="dΩ/dσ²")
        c.legend_below(figure, [axes])
    return figure
