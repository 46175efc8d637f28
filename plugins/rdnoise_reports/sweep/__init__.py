"""Report a sweep as curves or maps."""

import functools
import itertools
import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from rdnoise import Estimate, SweepResult
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, Sheet, Table, printable, with_unit

from ..laws import PAPERS_LINE, is_straight, law_in_words, slope_name
from . import doses, restitution
from . import patterns as pattern_sweep
from . import points as sweep_points
from .points import Column, scale_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_FILMSTRIPS = 6
_OF_LOSSES = "share_lost", "share_ended", "loss_rate", "median_lifetime"

_CAPTIONS = {
    "omega": "The speed of rotation.",
    "omega0": "The speed with no noise.",
    "speed": "The speed of a plane wave with no noise.",
    "apd": "The duration of its action potential.",
    "theory": "The slope by the theory for weak noise, where there is one.",
    "share_lost": "The share of all the runs that lost their spiral.",
    "loss_rate": "The rate of loss at the highest σ.",
    "median_lifetime": "The median lifetime at the highest σ. Where most runs lasted, there is none.",
}


def summary(sweep: SweepResult) -> Iterator[Block]:
    if sweep.restitution:
        yield from restitution.summary(sweep)
        return
    if sweep.dose_response:
        yield from doses.summary(sweep)
        yield Line("The report's points.csv and levels.csv have all else that the points measured.", "faint")
        return
    if sweep.has_patterns:
        yield from pattern_sweep.summary(sweep)
    is_from_rest = sweep_points.has_motions(sweep) and set(sweep_points.motions(sweep)) == {"from rest"}
    slopes = {} if is_from_rest else sweep.slopes
    further = _further_columns(sweep)
    if sweep.has_patterns and not (slopes or further):
        return
    laws = sweep.laws
    speed = "the speed" if sweep.experiment == "wave" else "Ω"
    what = f"the slope of {speed} against σ²" if _is_straight(sweep) else f"how {speed} changes with σ"
    what = what if slopes else "a plane wave" if sweep.experiment == "wave" else "the spiral"
    what = "what was observed" if is_from_rest else what
    yield Line(f"{sweep.model}: {what}, along {' and '.join(sweep.axes)}", "title")
    cells: dict[str, list[Any]] = {}
    if sweep.experiment in ("study", "theory"):
        cells["ω0"] = list(map(_omega0_cell, sweep.points))
    else:
        first = next(sweep_points.columns(sweep))
        cells[first.title] = [_cell(each) for each in first.estimates]
    if any(point.get("response") for point in sweep.points):
        cells["response"] = [point["response"] or "" for point in sweep.points]
    if sweep_points.has_motions(sweep):
        cells["motion"] = sweep_points.motions(sweep)
    if not _is_straight(sweep):
        heading = "Ω − ω0" if speed == "Ω" else "change of speed"
        cells[heading] = [law_in_words(laws[index]) if index in laws else "" for index in range(len(sweep.points))]
    for noise, row in slopes.items():
        heading = str(noise) if _is_straight(sweep) else PAPERS_LINE
        cells[heading] = [_slope_cell(sweep, point, slope) for point, slope in zip(sweep.points, row, strict=True)]
    cells |= {
        each.title: list(map(_cell, each.estimates))
        for each in further
        if each.name not in ("loss_rate", "share_ended")
    }
    cells = {heading: column for heading, column in cells.items() if any(column)}
    rows = [
        (*(f"{value:g}" for value in place.values()), *others)
        for place, *others in zip(sweep.places, *cells.values(), strict=True)
    ]
    yield Table((*sweep.axes, *cells), rows)
    if further and any(len(point.get("levels", ())) > 1 for point in sweep.points) and sweep.experiment == "study":
        yield Line("What is measured at each level is shown for the highest σ. levels.csv has the others.", "faint")
    observed = (each for point in sweep.points for each in point.get("levels", [point]))
    if arrays := ", ".join(dict.fromkeys(name for each in observed for name in each.get("observed_arrays", ()))):
        where = "report a point's store" if sweep.experiment == "study" else "simulate one point"
        yield Line(f"A sweep shows no arrays. To see {arrays}, {where}.")
    for change in sweep.sign_changes:
        where = "{} = {:.3g}, between {:g} and {:g}".format(sweep.parameter, change["at"], *change["between"])
        if sweep.second_parameter:
            where += f", at {sweep.second_parameter} = {change['second_value']:g}"
        yield Line(f"Under {change['noise']} noise the slope changes sign near {where}.", "strong")
    if _has_slopes(sweep) and not sweep.sign_changes:
        yield Line(f"No change of sign along {sweep.parameter} is seen beyond the errors.")


def _is_straight(sweep: SweepResult) -> bool:
    return all(map(is_straight, sweep.laws.values()))


def _slope_caption(sweep: SweepResult) -> str:
    if sweep.experiment == "wave":
        return "The straight line of the speed against σ². Below 0, noise slows the wave."
    return f"{slope_name(sweep.laws.values())}. Below 0, noise slows the spiral."


def _has_slopes(sweep: SweepResult) -> bool:
    return any(not math.isnan(slope.value) for row in sweep.slopes.values() for slope in row)


def _further_columns(sweep: SweepResult) -> list[Column]:
    """Return the columns other than the speed in which some point has a value. Columns on losses need a lost run."""
    _, *columns = sweep_points.columns(sweep)
    has_losses = any(level["lost"] for point in sweep.points for level in point.get("levels", ()))
    return [each for each in columns if (has_losses or each.name not in _OF_LOSSES) and each.has_values]


def _cell(estimate: Estimate) -> object:
    if math.isnan(estimate.value):
        return ""
    return f"{estimate.value:.4g}" if math.isnan(estimate.stderr) else estimate


def _in_continuum(point: dict[str, Any]) -> bool:
    """Return whether the point's ω0 holds for the continuum, as a theory's may, and not for the lattice."""
    return bool((point.get("cases") or [point])[0].get("continuum"))


def _omega0_cell(point: dict[str, Any]) -> str:
    if not point["omega0"]:
        return ""
    return f"{point['omega0']:.5g} (continuum)" if _in_continuum(point) else f"{point['omega0']:.5g}"


def _slope_cell(sweep: SweepResult, point: dict[str, Any], slope: Estimate) -> object:
    if not point["measured"]:
        return f"{sweep_points.nothing_found(sweep)} to measure"
    return "not rigid" if point.get("stable") is False and math.isnan(slope.value) else slope


def details(sweep: SweepResult) -> Iterator[Block]:
    if sweep.experiment == "simulation":
        from . import maps

        caption = (
            "The tip's path at each point, scaled to fill its cell, with its width below. A cross marks no spiral."
        )
        yield Picture("garden", caption, lambda: maps.garden(sweep))
    if sweep.has_patterns:
        yield from pattern_sweep.details(sweep)
    if sweep.restitution:
        yield from restitution.details(sweep)
    if sweep.dose_response:
        yield from doses.details(sweep)
    yield from doses.survival(sweep)
    yield from _maps(sweep) if sweep.second_parameter else _curves(sweep)
    for index, replay in itertools.islice(sweep.failures.items(), _MAX_FILMSTRIPS):
        title = f"{sweep.model} at {sweep.label(index)}"
        caption = f"{title}, which gives no spiral to measure."
        yield Picture(f"filmstrip-{index + 1}", caption, functools.partial(c.filmstrip, replay, title))
    if sweep.slopes and sweep_points.has_motions(sweep):
        headers = "model", "noise", *sweep.axes, "measured", "omega0", "continuum", "slope", "stderr"
        facts = [(point["measured"], point["omega0"], _in_continuum(point)) for point in sweep.points]
        rows = (
            (sweep.model, noise, *place.values(), *of_point, slope.value, slope.stderr)
            for noise, slopes in sweep.slopes.items()
            for place, of_point, slope in zip(sweep.places, facts, slopes, strict=True)
        )
        yield Sheet("sweep", headers, rows)
    yield sweep_points.sheet(sweep)
    if sweep.experiment == "study":
        yield sweep_points.level_sheet(sweep)


def _maps(sweep: SweepResult) -> Iterator[Picture]:
    from . import maps

    for index, (noise, slopes) in enumerate(sweep.slopes.items() if _has_slopes(sweep) else ()):
        draw = functools.partial(maps.quantity, sweep, Column("slope", _slope_label(sweep), slopes))
        yield Picture(f"map-slope{index + 1 if index else ''}", f"{_slope_caption(sweep)} The noise is {noise}.", draw)
    caption = "The kind of motion." if sweep.experiment == "simulation" else "The kind of motion with no noise."
    if sweep_points.has_motions(sweep):
        yield Picture("map-motion", caption, lambda: maps.motion(sweep))
    further = [each.name for each in _further_columns(sweep)]
    for column in sweep_points.columns(sweep):
        if column.name in ("omega", "omega0", "speed", "share_lost", *further) and column.has_values:
            draw = functools.partial(maps.quantity, sweep, column)
            yield Picture(f"map-{re.sub(r'[^A-Za-z0-9_.-]+', '_', column.name)}", _caption(sweep, column.name), draw)


def _caption(sweep: SweepResult, name: str) -> str:
    runs = "the run" if sweep.experiment == "simulation" else "the runs at the highest σ"
    return _CAPTIONS.get(name, f"{name.replace('_', ' ')}, in {runs}." if sweep.experiment != "theory" else f"{name}.")


def _curves(sweep: SweepResult) -> Iterator[Picture]:
    if sweep.slopes and (_has_slopes(sweep) or not _further_columns(sweep)):
        caption = f"{_slope_caption(sweep)} Each bar is one standard error."
        yield Picture("sweep", caption, lambda: _slope_curve(sweep))
    further = [each for each in _further_columns(sweep) if each.name != "theory"]
    if further or sweep.experiment not in ("study", "theory"):
        first = next(sweep_points.columns(sweep))
        columns = [first, *further] if first.has_values or not further else further
        caption = " ".join(_caption(sweep, each.name) for each in columns)
        yield Picture("points", caption, lambda: _panels(sweep, columns))


def _panels(sweep: SweepResult, columns: list[Column]) -> "c.JournalFigure":
    with c.canvas(len(columns), height=2.2) as (figure, panels):
        for axes, column in zip(panels, columns, strict=True):
            axes.errorbar(sweep.values, column.values, [each.stderr for each in column.estimates], **c.series_style(0))
            axes.update_datalim([(value, 0) for value in sweep.values], updatey=False)
            axes.set(xlabel=c.label(sweep.parameter), ylabel=c.label(column.title))
            c.scale_x(axes, scale_of(sweep.values))
    return figure


def _slope_label(sweep: SweepResult) -> str:
    if sweep.experiment == "wave":
        return "d(speed)/dσ²"
    unit = next((point["time_unit"] for point in sweep.points if point.get("time_unit")), "")
    return with_unit("dΩ/dσ²", printable(unit), "{} (rad/{})")


def _shade_motions(axes: "Axes", sweep: SweepResult) -> None:
    """Shade each stretch of points in which the spiral does not turn rigidly."""
    values = sweep.values
    edges = [values[0], *((left + right) / 2 for left, right in itertools.pairwise(values)), values[-1]]
    motions = sweep_points.motions(sweep)
    others = [name for name in dict.fromkeys(motions) if name not in ("rigid", "not known", sweep_points.NO_SPIRAL)]
    for name, left, right in zip(motions, edges, edges[1:], strict=False):
        if name in others:
            colour = c.PALETTE[(1 + others.index(name)) % len(c.PALETTE)]
            axes.axvspan(left, right, color=colour, alpha=0.15, linewidth=0, label=name)


def _slope_curve(sweep: SweepResult) -> "c.JournalFigure":
    with c.canvas(height=3.1) as (figure, (axes,)):
        axes.axhline(0, color="0.6", linewidth=0.6)
        for index, (noise, slopes) in enumerate(sweep.slopes.items()):
            values, errors = zip(*((slope.value, slope.stderr) for slope in slopes), strict=True)
            axes.errorbar(sweep.values, values, errors, label=c.label(noise), **c.series_style(index))
        for theory in (each for each in _further_columns(sweep) if each.name == "theory"):
            axes.plot(sweep.values, theory.values, "_:", color=c.GREEN, markersize=7, label="theory for weak noise")
        on_the_axis = axes.get_xaxis_transform()
        for change in sweep.sign_changes:
            axes.axvline(change["at"], color=c.RED, linestyle="--", linewidth=0.8, label="change of sign")
        for index, (value, point) in enumerate(zip(sweep.values, sweep.points, strict=True)):
            if all(math.isnan(slopes[index].value) for slopes in sweep.slopes.values()):
                name = "no slope" if point["measured"] else f"{sweep_points.nothing_found(sweep)} to measure"
                mark = "k+" if point["measured"] else "kx"
                axes.plot(value, 0, mark, markersize=6, label=name, transform=on_the_axis, clip_on=False)
        if sweep_points.has_motions(sweep):
            _shade_motions(axes, sweep)
        axes.set(xlabel=c.label(sweep.parameter), ylabel=_slope_label(sweep))
        c.scale_x(axes, scale_of(sweep.values))
        c.legend_below(figure, [axes])
    return figure
