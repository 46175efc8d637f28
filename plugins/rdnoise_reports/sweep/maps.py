"""Draw a sweep as a grid with a cell for each point: maps of the quantities, and a flower garden of tip paths."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize, to_rgb
from matplotlib.patches import Patch

from rdnoise import Array, SweepResult
from rdnoise import drawing as c

from .points import NO_SPIRAL, Column, motions, nothing_found

_MAX_TICKS = 10
_GREYS = {NO_SPIRAL: "#E8E8E8", "not known": "#999999"}
_COLOURS = (*c.PALETTE, "#000000", "#B8A800", "#7B4F2C")


def quantity(sweep: SweepResult, column: Column) -> c.JournalFigure:
    values = np.reshape(column.values, (len(sweep.rows), -1))
    colours, norm = "viridis", Normalize(0, 1) if column.name == "share_lost" else Normalize()
    if column.name == "slope":
        colours, norm = "RdBu_r", CenteredNorm(halfrange=np.abs(np.nan_to_num(values)).max() or 1)
    with c.canvas(height=3) as (figure, (axes,)):
        colour_map = colormaps[colours].with_extremes(bad=_GREYS[NO_SPIRAL])
        image = axes.imshow(values, colour_map, norm, aspect="auto", origin="lower")
        figure.colorbar(image, label=c.label(column.title))
        if column.name == "slope":
            unsure = [point["measured"] and point.get("verdict", "") is None for point in sweep.points]
            _mark(axes, sweep, np.array(unsure) & np.isfinite(column.values), "k.", "0 lies within its interval")
        _label_cells(axes, sweep)
        c.legend_below(figure, [axes])
    return figure


def motion(sweep: SweepResult) -> c.JournalFigure:
    colours = _colours_of(motions(sweep))
    cells = np.reshape([to_rgb(colours[each]) for each in motions(sweep)], (len(sweep.rows), -1, 3))
    with c.canvas(height=3.3) as (figure, (axes,)):
        axes.imshow(cells, aspect="auto", origin="lower")
        _label_cells(axes, sweep)
        _legend(figure, colours, columns=3)
    return figure


def garden(sweep: SweepResult) -> c.JournalFigure:
    """Draw the tip's path at each point of the sweep, scaled to fill the point's cell."""
    names = motions(sweep)
    colours = _colours_of(names)
    rows = len(sweep.rows)
    across = len(names) // rows
    side = min(1.5, (c.PAGE - 0.6) / across, 9 / rows)
    with c.blank(rows * side + 1, max(c.COLUMN, across * side + 0.6)) as figure:
        axes = figure.add_subplot(aspect=1)
        for index, places in sweep.paths.items():
            row, column = divmod(index, across)
            path = c.curve_through(places).T
            if np.isfinite(path).any():
                low, high = np.nanmin(path, axis=0), np.nanmax(path, axis=0)
                width = (high - low).max()
                x, y = (0.78 * (path - (low + high) / 2) / (width or 1)).T
                style = "-" if width else "."
                axes.plot(column + x, row + y + 0.04, style, color=colours[names[index]], linewidth=0.4)
                axes.text(column, row - 0.49, f"{width:.2g}", ha="center", va="bottom", size=min(7, 8 * side))
            else:
                axes.plot(column, row, "o", color=colours[names[index]])
        _label_cells(axes, sweep)
        _legend(figure, {name: colour for name, colour in colours.items() if name != NO_SPIRAL}, 2 + 3 * (across > 3))
    return figure


def _colours_of(names: Sequence[str]) -> dict[str, str]:
    kinds = sorted(set(names) - _GREYS.keys(), key=lambda name: (name != "rigid", name))
    colours = {name: _COLOURS[index % len(_COLOURS)] for index, name in enumerate(kinds)}
    return colours | {name: grey for name, grey in _GREYS.items() if name in names}


def _legend(figure: c.JournalFigure, colours: dict[str, str], columns: int) -> None:
    patches = [Patch(color=colour, label=name) for name, colour in colours.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=columns, columnspacing=1.2)


def _mark(axes: Axes, sweep: SweepResult, chosen: Array, style: str, label: str) -> None:
    rows, columns = np.nonzero(np.reshape(chosen, (len(sweep.rows), -1)))
    if len(rows):
        axes.plot(columns, rows, style, markersize=4, markeredgewidth=0.7, label=label)


def _label_cells(axes: Axes, sweep: SweepResult) -> None:
    """Label the cells with their values, and mark the cells with no spiral."""
    _mark(axes, sweep, np.array([not point["measured"] for point in sweep.points]), "kx", nothing_found(sweep))
    axes.set(yticks=[], xlim=(-0.5, len(set(sweep.values)) - 0.5), ylim=(-0.5, len(sweep.rows) - 0.5))
    for axis, name in zip((axes.xaxis, axes.yaxis), sweep.axes, strict=False):
        values = sorted({place[name] for place in sweep.places})
        shown = range(0, len(values), math.ceil(len(values) / _MAX_TICKS))
        labels = [f"{values[index]:.3g}" for index in shown]
        if len(set(labels)) < len(labels):
            labels = [f"{values[index]:g}" for index in shown]
        room = 9 * axes.figure.bbox.width / axes.figure.dpi  # in characters
        is_crowded = axis is axes.xaxis and sum(len(each) + 1 for each in labels) > room
        axis.set_ticks(shown, labels, rotation=45 if is_crowded else 0)
        axis.set_label_text(c.label(name))
