"""Draw a single run: its last frame, its tips' paths, and what it recorded."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec

from rdnoise import Section, SimulationResult
from rdnoise import drawing as c
from rdnoise.reporting import in_hertz, late_spectrum

from .measured import observed, probes

_HARMONICS = 4
_NARROW = 4.2  # inches
_SENSES = {"counter-clockwise": c.RED, "clockwise": c.PALETTE[-1]}


def snapshot(result: SimulationResult) -> c.JournalFigure:
    of_the_medium, arrays = 1 + bool(result.spirals) + (result.noise_field is not None), list(result.observed_arrays)
    beside_it = arrays[:1] if of_the_medium == 1 else []  # so that the row is not half empty
    columns, below = of_the_medium + len(beside_it), arrays[len(beside_it) :]
    heights = (
        [2.8] * bool(result.filament)
        + [3.2 if columns < 3 else 2.2]
        + [1.2] * (bool(result.probes) + len(result.series))
        + [2.4] * bool(below)
    )
    with c.blank(sum(heights), c.PAGE if columns > 1 else _NARROW) as figure:
        grid = figure.add_gridspec(len(heights), height_ratios=heights)
        rows = (grid[index] for index in range(len(heights)))
        if result.filament:
            _draw_slab(next(rows), figure, result)
        panels = [figure.add_subplot(each) for each in _cells(next(rows), [1] * columns)]
        _draw_medium(panels[:of_the_medium], result)
        if result.probes:
            axes = figure.add_subplot(next(rows))
            probes.draw_traces(axes, [each.at for each in result.probes], result.probe_times, result.probe_series)
            _label_time(axes, result, c.label(result.info.variables[0], result.info.field_unit))
            axes.legend(title="probe", loc="center left", bbox_to_anchor=(1, 0.5), ncols=1 + len(result.probes) // 6)
        for name, values in result.series.items():
            row = next(rows)
            if not np.isnan(result.observed[name].value) and "interval" in result.observables[name]:
                row, beside = _cells(row, [3, 1])
                _draw_spectrum(figure.add_subplot(beside), result, name)
            axes = figure.add_subplot(row)
            axes.plot(result.frame_times, values, ".-", color=c.BLUE, linewidth=0.7, markersize=1)
            _label_time(axes, result, c.label(name, result.observables[name]["unit"]))
        panels += [figure.add_subplot(cell) for row in rows for cell in _cells(row, [1] * len(below))]
        for axes, name in zip(panels[of_the_medium:], arrays, strict=True):
            observed.draw_array(axes, name, result.observables[name], result.observed_arrays[name])
    return figure


def _cells(row: SubplotSpec, widths: list[int]) -> list[SubplotSpec]:
    grid = row.subgridspec(1, len(widths), width_ratios=widths)
    return [grid[index] for index in range(len(widths))]


def _draw_slab(row: SubplotSpec, figure: c.JournalFigure, result: SimulationResult) -> None:
    """Draw the last frame in perspective, and beside it the filaments' length over time."""
    lengths = result.filament_series["length"]
    whole, *others = map(figure.add_subplot, _cells(row, [2, 1] if (lengths > 0).any() else [1]))
    c.draw_slab(whole, result.info.whole, result.fields[0], result.info.limits, result.filaments)
    whole.set_title("the top, a cut and the bottom" + ", with the filaments in red" * bool(result.filaments))
    for axes in others:
        axes.plot(result.frame_times, lengths, color=c.BLUE, linewidth=0.8)
        axes.set_ylim(0, 1.1 * np.nanmax(lengths))
        _label_time(axes, result, c.label("the filaments' length", result.info.length_unit))


def _label_time(axes: Axes, result: SimulationResult, label: str) -> None:
    end = float(result.frame_times[-1])
    if (lost := result.duration if end > result.duration else result.ended) is not None:
        axes.axvline(lost, color=c.RED, linestyle="--", linewidth=0.7)
    c.draw_pulses(axes, result.info.stimuli, end)
    axes.set(xlabel=c.label("t", result.time_unit), ylabel=label, xlim=(0, end or None))


def _draw_spectrum(axes: Axes, result: SimulationResult, name: str) -> None:
    frequencies, power = late_spectrum(result.series[name], result.observables[name]["interval"])
    peak, scale = result.observed[name].value, in_hertz(2 * np.pi, result.time_unit)
    scale, unit = (1, f"1/{result.time_unit or 'time'}") if np.isnan(scale) else (scale, "Hz")
    axes.plot(scale * frequencies, power / power.max(), color=c.BLUE, linewidth=0.7)
    axes.annotate(f" {scale * peak:.3g}", (scale * peak, 1), va="top")
    axes.set(xlabel=c.label("frequency", unit), ylabel="late power")
    axes.set_xlim(0, scale * min(_HARMONICS * peak, frequencies[-1]))


def _draw_medium(panels: list[Axes], result: SimulationResult) -> None:
    """Draw the last frame, then the tips' paths alone if there are any, and then any frozen field."""
    info, whole = result.info, panels[0]
    field = info.section.of(result.fields[0], info.whole.grid)
    across, up = (axis + shift for axis, shift in zip(info.grid.axes, result.shift, strict=True))
    image = c.draw_field(whole, np.where(info.tissue.inside, field, np.nan), across, up, info.limits)
    whole.figure.colorbar(image, ax=whole, label=c.label(info.variables[0], info.field_unit), shrink=0.8)
    whole.set_title(f"{c.label(result.model)} at t = {result.stopped:g} {c.label(result.time_unit)}".strip())
    if info.slab:
        whole.set_title(
            f"{whole.get_title()}, {'in the middle layer' if info.section is Section.LAYER else 'in the cut'}"
        )
    whole.autoscale(False)
    for index, probe in enumerate(result.probes if info.section is Section.LAYER else ()):
        whole.plot(*probe.at[:2], "v", color=c.PALETTE[index % len(c.PALETTE)], markeredgecolor="w", markersize=6)
    if result.noise_field is not None:
        values, frozen = np.where(info.tissue.inside, result.noise_field, np.nan), panels[-1]
        image = c.draw_field(frozen, values, across, up, np.nanmax(np.abs(values)) * np.array([-1, 1]))
        image.set_cmap("RdBu_r")
        frozen.autoscale(False)
        frozen.set_title("the frozen field")
        whole.figure.colorbar(image, ax=frozen, label="ξ", shrink=0.8)
    if result.spirals:
        _draw_paths(panels, result)
    for axes in panels:
        c.square_axes(axes, info.length_unit, info.section)
        c.draw_medium(axes, info.tissue)


def _draw_paths(panels: list[Axes], result: SimulationResult) -> None:
    """Draw each tip's path in every panel. Among several, the colour tells the sense, and a cross marks an end."""
    (whole, close, *_), tissue, is_alone = panels, result.info.tissue, len(result.spirals) == 1
    for life in result.spirals:
        path, colour = c.curve_through(life.path), c.RED if is_alone else _SENSES[life.direction]
        for axes, ink in zip(panels, (colour, colour, "k"), strict=False):
            axes.plot(*path, color=ink, linewidth=0.6)
        close.plot(*path[:, -1:], "o" if life.ended is None else "x", color="k", markersize=3.5 if is_alone else 2)
    motion = result.motion or ("anchored" if result.anchored else None)
    title = "the tip's path" + (f": {motion}" if motion else "")
    close.set_title(title if is_alone else "the tips' paths: blue turns clockwise")
    if result.anchored or not is_alone or tissue.medium.electrodes:  # then the medium should be seen whole
        close.set(xlim=whole.get_xlim(), ylim=whole.get_ylim())
    else:
        c.frame_the_paths(close, tissue, *path)
