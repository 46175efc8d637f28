"""A sweep's curve, as people read it."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..analysis.sweep_result import SweepResult
from . import pattern_sweep
from .blocks import Block, Line, Picture, Sheet, Table
from .filmstrip import filmstrip

if TYPE_CHECKING:
    from .canvas import Figure

_MAX_FILMSTRIPS = 6


def summary(sweep: SweepResult) -> Iterator[Block]:
    slopes = sweep.slopes
    if sweep._has_patterns:
        yield from pattern_sweep.summary(sweep)
        if not slopes:
            return
    yield Line(f"{sweep.model}: the slope of Ω against σ², along {sweep.parameter}", "title")
    rows = [
        (f"{value:g}", _omega0_cell(point), *(_slope_cell(point, row[index]) for row in slopes.values()))
        for index, (value, point) in enumerate(zip(sweep.values, sweep.points, strict=True))
    ]
    yield Table((sweep.parameter, "ω0", *map(str, slopes)), rows)
    for change in sweep.sign_changes:
        where = "{} = {:.3g}, between {:g} and {:g}".format(sweep.parameter, change["at"], *change["between"])
        yield Line(f"Under {change['noise']} noise the slope changes sign near {where}.", "strong")
    if not sweep.sign_changes:
        yield Line("No change of sign is seen beyond the errors.")


def _in_continuum(point: dict[str, Any]) -> bool:
    """Whether the point's ω0 is that of the continuum, as a theory's may be, and not that of the lattice."""
    return bool((point.get("cases") or [point])[0].get("continuum"))


def _omega0_cell(point: dict[str, Any]) -> str:
    if not point["omega0"]:
        return ""
    return f"{point['omega0']:.5g} (continuum)" if _in_continuum(point) else f"{point['omega0']:.5g}"


def _slope_cell(point: dict[str, Any], slope: object) -> object:
    if not point["measured"]:
        return "no spiral to measure"
    return "not rigid" if point.get("stable") is False else slope


def details(sweep: SweepResult) -> Iterator[Block]:
    caption = "The slope of Ω against σ², with one standard error. Below 0, noise slows the spiral."
    if sweep._has_patterns:
        yield from pattern_sweep.details(sweep)
    if sweep.slopes:
        yield Picture("sweep", caption, lambda: _curve(sweep))
    for value, footage in itertools.islice(sweep._failures.items(), _MAX_FILMSTRIPS):
        title = f"{sweep.model} at {sweep.parameter} = {value:g}"
        yield Picture(
            f"filmstrip-{sweep.values.index(value) + 1}",
            f"{title}, which gives no spiral to measure.",
            functools.partial(filmstrip, footage, title),
        )
    rows = (
        (sweep.model, noise, value, point["measured"], point["omega0"], _in_continuum(point), slope.value, slope.stderr)
        for noise, slopes in sweep.slopes.items()
        for value, point, slope in zip(sweep.values, sweep.points, slopes, strict=True)
    )
    if sweep.slopes:
        headers = "model", "noise", sweep.parameter, "measured", "omega0", "continuum", "slope", "stderr"
        yield Sheet("sweep", headers, rows)


def _curve(sweep: SweepResult) -> "Figure":
    from . import canvas as c

    with c.canvas(height=3.1) as (figure, (axes,)):
        axes.axhline(0, color="0.6", linewidth=0.6)
        for index, (noise, slopes) in enumerate(sweep.slopes.items()):
            values, errors = zip(*((slope.value, slope.stderr) for slope in slopes), strict=True)
            axes.errorbar(sweep.values, values, errors, label=c.label(noise), **c.series_style(index))
        on_the_axis = axes.get_xaxis_transform()
        for change in sweep.sign_changes:
            axes.axvline(change["at"], color=c.RED, linestyle="--", linewidth=0.8, label="change of sign")
        for index, (value, point) in enumerate(zip(sweep.values, sweep.points, strict=True)):
            if all(math.isnan(slopes[index].value) for slopes in sweep.slopes.values()):
                mark, name = ("k+", "no slope") if point["measured"] else ("kx", "no spiral to measure")
                axes.plot(value, 0, mark, markersize=6, label=name, transform=on_the_axis, clip_on=False)
        axes.set(xlabel=c.label(sweep.parameter), ylabel="dΩ/dσ²")
        c.legend_below(figure, [axes])
    return figure
