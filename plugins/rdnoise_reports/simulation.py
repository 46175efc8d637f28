"""Report a single run."""

from collections.abc import Iterator

import numpy as np

from rdnoise import ArrayEstimate, Estimate, SimulationResult
from rdnoise import drawing as c
from rdnoise.reporting import (
    Block,
    Line,
    Picture,
    Sheet,
    grid_in_words,
    motion_lines,
    speed_lines,
    track_sheet,
    with_unit,
)

from . import observed


def summary(result: SimulationResult) -> Iterator[Block]:
    fate = "kept its spiral" if result.fate == "kept" else result.fate
    end = with_unit(f"{result.duration:g}", result.time_unit, "{} {}")
    sequel = f", and went on to t = {result.frame_times[-1]:g}" if result.frame_times[-1] > result.duration else ""
    yield Line(f"{result.model}, to t = {end}: {fate}{sequel}", "title")
    if result.omega > 0:
        yield from speed_lines(Estimate(result.omega, result.stderr), result.direction, result.time_unit)
        if result.motion:
            yield from motion_lines(result.motion, result.circles, result.time_unit, result.info.length_unit)
    if result.anchored or (result.fate == "kept" and (result.info.tissue.inside != result.info.grid.inside).any()):
        yield Line("anchored: it turns about one obstacle, and has no tip" if result.anchored else "not anchored")
    for name, value in result.observed.items():
        unit = "" if np.isnan(value.value) else result.observables[name]["unit"]
        when = "at the end" if result.observables[name].get("cumulative") else "in the second half"
        yield Line(with_unit(f"{name} = {value}", unit, "{} {}") + f", {when}")
    yield from observed.array_lines(result.observables, "the snapshot shows and --out saves")
    yield Line(grid_in_words(result.dx, result.dt, result.grid_error), "faint")


def details(result: SimulationResult) -> Iterator[Block]:
    caption = "The last frame with the tip's path, and that path alone."
    if result.noise_field is not None:
        caption += " Beside them is the noise's frozen field."
    if result.series:
        caption += " Below are the observables in each frame."
    yield Picture("snapshot", caption, lambda: _snapshot(result))
    if strip := result.strip:
        title = f"{result.model}, which {result.fate} at t = {result.duration:g}"
        yield Picture("filmstrip", "The run, until its loss was certain.", lambda: c.filmstrip(strip, title))
    for name, values in result.observed_arrays.items():
        by_sigma = {result.sigma: ArrayEstimate.of_mean(values[None])}
        yield from observed.array_details(name, result.observables[name], by_sigma)
    yield track_sheet(result.tracks)
    if result.series:
        yield Sheet("observed", ("time", *result.series), zip(result.frame_times, *result.series.values(), strict=True))


def _snapshot(result: SimulationResult) -> "c.JournalFigure":
    info = result.info
    x, y = c.curve_through(result.path)
    field = np.where(info.tissue.inside, result.fields[0], np.nan)
    columns, height = (2, 3.2) if result.noise_field is None else (3, 2.2)
    heights = [height] + [1] * len(result.series) + [2] * len(result.observed_arrays)
    with c.blank(height + 1.2 * sum(heights[1:])) as figure:
        grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
        for row, (name, values) in enumerate(result.observed_arrays.items(), 1 + len(result.series)):
            observed.draw_array(figure.add_subplot(grid[row, :]), name, result.observables[name], values)
        whole, close, *frozen = (figure.add_subplot(grid[0, column]) for column in range(columns))
        for row, (name, values) in enumerate(result.series.items(), 1):
            axes = figure.add_subplot(grid[row, :])
            axes.plot(result.frame_times, values, ".-", color=c.BLUE, linewidth=0.7, markersize=1)
            if result.frame_times[-1] > result.duration:
                axes.axvline(result.duration, color=c.RED, linestyle="--", linewidth=0.7)
            axes.set(xlabel=c.label("t", result.time_unit), ylabel=c.label(name, result.observables[name]["unit"]))
            axes.set_xlim(0, result.frame_times[-1] or None)
        across, up = (axis + shift for axis, shift in zip(info.grid.axes, result.shift, strict=True))
        image = c.draw_field(whole, field, across, up, info.limits)
        whole.autoscale(False)
        whole.plot(x, y, color=c.RED, linewidth=0.6)
        close.plot(x, y, color=c.RED, linewidth=0.6)
        close.plot(x[-1:], y[-1:], "ko", label="last tip")
        figure.colorbar(image, ax=whole, label=c.label(info.variables[0]), shrink=0.8)
        whole.set_title(f"{c.label(result.model)} at t = {result.stopped:g} {c.label(result.time_unit)}".strip())
        motion = result.motion or ("anchored" if result.anchored else None)
        close.set_title("the tip's path" + (f": {motion}" if motion else ""))
        if result.anchored:  # the tip is long gone, and the obstacle should be seen whole
            close.set(xlim=whole.get_xlim(), ylim=whole.get_ylim())
        else:
            c.frame_the_paths(close, info.tissue, x, y)
        if result.noise_field is not None:
            values = np.where(info.tissue.inside, result.noise_field, np.nan)
            image = c.draw_field(frozen[0], values, across, up, np.nanmax(np.abs(values)) * np.array([-1, 1]))
            image.set_cmap("RdBu_r")
            frozen[0].autoscale(False)
            frozen[0].plot(x, y, color="k", linewidth=0.6)
            frozen[0].set_title("the frozen field")
            figure.colorbar(image, ax=frozen[0], label="ξ", shrink=0.8)
        for axes in (whole, close, *frozen):
            c.square_axes(axes, info.length_unit)
            c.draw_medium(axes, info.tissue)
    return figure
