"""A filmstrip shows frames side by side, for a raw run or for a spiral that could not be measured."""

import math

import numpy as np
from matplotlib.axes import Axes

from ..runtime.arrays import Array
from ..runtime.words import with_unit
from ..storage.filmstrip import Filmstrip
from ..storage.snapshot import ReplayableRun, Snapshot
from . import style as c
from .medium import draw_medium, draw_pulses

_ACROSS = 4


def filmstrip(run: Filmstrip | ReplayableRun, title: str) -> c.JournalFigure:
    """Draw some of a run's frames, and below them the two variables that mark the tip, in one cell over time."""
    strip = run if isinstance(run, Filmstrip) else Filmstrip.of(run)
    info = strip.info
    names = info.variables[0], info.variables[info.marker]
    panels = strip.panels
    rows = math.ceil(len(panels) / _ACROSS)
    with c.blank(height=1.62 * rows + 1.9) as figure:
        halves = figure.add_gridspec(2, height_ratios=(1.62 * rows, 1.5))
        above, below = (figure.add_subfigure(halves[index]) for index in range(2))
        frames = [above.add_subplot(rows, _ACROSS, 1 + index) for index in range(len(panels))]
        for axes, snapshot in zip(frames, panels, strict=True):
            _draw_frame(axes, strip, snapshot)
        above.colorbar(
            frames[0].images[0], ax=frames, label=c.label(info.variables[0], info.field_unit), shrink=0.5, aspect=30
        )
        for index, (axes, colour) in enumerate(zip(below.subplots(1, 2), ("black", c.RED), strict=True)):
            axes.plot(strip.times, _finite(np.array(strip.values)[:, index]), color=c.BLUE, linewidth=0.8)
            axes.axhline(info.levels[index], color=colour, linestyle="--", linewidth=0.8)
            draw_pulses(axes, info.stimuli, strip.times[-1])
            axes.set(xlabel=c.label("t", info.time_unit), ylabel=f"{c.label(names[index])} at the cross")
        first, second = (f"{c.label(name)} = {level:.4g}" for name, level in zip(names, info.levels, strict=True))
        figure.suptitle(f"{c.label(title)}\nA tip is where the black line ({first}) crosses the red one ({second}).")
    return figure


def last_frame(strip: Filmstrip) -> c.JournalFigure:
    """Draw the last frame of a run that could not be measured."""
    with c.canvas(height=3.2) as (figure, (axes,)):
        _draw_frame(axes, strip, strip.last_marks)
        figure.colorbar(
            axes.images[0], ax=axes, label=c.label(strip.info.variables[0], strip.info.field_unit), shrink=0.8
        )
    return figure


def _draw_frame(axes: Axes, strip: Filmstrip, snapshot: Snapshot) -> None:
    info = strip.info
    x, y = info.grid.axes
    fields = np.where(info.tissue.inside, _finite(snapshot.fields[:2]), np.nan)
    c.draw_field(axes, fields[0], x, y, info.limits)
    draw_medium(axes, info.tissue)
    for field, level, colour in zip(fields, info.levels, ("black", c.RED), strict=True):
        if (field < level).any() and (field > level).any():
            axes.contour(x, y, field, [level], colors=colour, linewidths=0.5, linestyles="solid")
    axes.plot(x[strip.column], y[strip.row], "+", color=c.GREEN, markersize=5)
    axes.set_title(with_unit(f"t = {snapshot.time:.4g}", c.label(info.time_unit), "{} {}"))
    axes.set_axis_off()


def _finite(values: Array) -> Array:
    """Return the values, with NaN for those that are too large to draw."""
    return np.where(np.abs(values) < 1e30, values, np.nan)
