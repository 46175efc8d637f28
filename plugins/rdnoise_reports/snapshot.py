"""Draw a single run: its last frame, its tips' paths, and what it recorded."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec

from rdnoise import Array, SimulationResult
from rdnoise import drawing as c
from rdnoise.reporting import in_hertz, late_spectrum

from . import observed, probes

_HARMONICS = 4
_SENSES = {"clockwise": c.RED, "counter-clockwise": c.BLUE}


def snapshot(result: SimulationResult) -> c.JournalFigure:
    columns, height = (2, 3.2) if result.noise_field is None else (3, 2.2)
    heights = [height] + [1.2] * (bool(result.probes) + len(result.series)) + [2.4] * bool(result.observed_arrays)
    with c.blank(sum(heights)) as figure:
        grid = figure.add_gridspec(len(heights), height_ratios=heights)
        rows = (grid[index] for index in range(len(heights)))
        _draw_medium([figure.add_subplot(each) for each in _cells(next(rows), [1] * columns)], result)
        if result.probes:
            axes = figure.add_subplot(next(rows))
            probes.draw_traces(axes, [each.at for each in result.probes], result.probe_times, result.probe_series)
            _label_time(axes, result, c.label(result.info.variables[0]))
            axes.legend(title="probe", loc="center left", bbox_to_anchor=(1, 0.5), ncols=1 + len(result.probes) // 6)
        for name, values in result.series.items():
            row = next(rows)
            if not np.isnan(result.observed[name].value) and "interval" in result.observables[name]:
                row, beside = _cells(row, [3, 1])
                _draw_spectrum(figure.add_subplot(beside), result, name)
            axes = figure.add_subplot(row)
            axes.plot(result.frame_times, values, ".-", color=c.BLUE, linewidth=0.7, markersize=1)
            _label_time(axes, result, c.label(name, result.observables[name]["unit"]))
        for row in rows:
            cells = _cells(row, [1] * len(result.observed_arrays))
            for cell, (name, values) in zip(cells, result.observed_arrays.items(), strict=True):
                observed.draw_array(figure.add_subplot(cell), name, result.observables[name], values)
    return figure


def _cells(row: SubplotSpec, widths: list[int]) -> list[SubplotSpec]:
    grid = row.subgridspec(1, len(widths), width_ratios=widths)
    return [grid[index] for index in range(len(widths))]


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


def _paths(result: SimulationResult) -> list[tuple[Array, str]]:
    """Return each tip's path and its colour, which tells the sense if there are several."""
    if len(result.spirals) == 1 and not result.follows_all_spirals:
        return [(c.curve_through(result.path), c.RED)]
    return [(c.curve_through(each.path), _SENSES[each.direction]) for each in result.spirals]


def _draw_medium(panels: list[Axes], result: SimulationResult) -> None:
    info, (whole, close, *frozen) = result.info, panels
    across, up = (axis + shift for axis, shift in zip(info.grid.axes, result.shift, strict=True))
    image = c.draw_field(whole, np.where(info.tissue.inside, result.fields[0], np.nan), across, up, info.limits)
    whole.figure.colorbar(image, ax=whole, label=c.label(info.variables[0]), shrink=0.8)
    whole.set_title(f"{c.label(result.model)} at t = {result.stopped:g} {c.label(result.time_unit)}".strip())
    whole.autoscale(False)
    if result.noise_field is not None:
        values = np.where(info.tissue.inside, result.noise_field, np.nan)
        image = c.draw_field(frozen[0], values, across, up, np.nanmax(np.abs(values)) * np.array([-1, 1]))
        image.set_cmap("RdBu_r")
        frozen[0].autoscale(False)
        frozen[0].set_title("the frozen field")
        whole.figure.colorbar(image, ax=frozen[0], label="ξ", shrink=0.8)
    paths = _paths(result)
    for (path, colour), life in zip(paths, result.spirals, strict=True):
        for axes in panels:
            axes.plot(*path, color="k" if axes in frozen else colour, linewidth=0.6)
        close.plot(*path[:, -1:], "ko" if life.ended is None else "kx")
    for index, probe in enumerate(result.probes):
        whole.plot(*probe.at, "v", color=c.PALETTE[index % len(c.PALETTE)], markeredgecolor="w", markersize=6)
    motion = result.motion or ("anchored" if result.anchored else None)
    close.set_title("the tip's path" + (f": {motion}" if motion else ""))
    if len(paths) != 1:
        close.set_title("the tips' paths: red turns clockwise" if paths else "no tip lasted for a turn")
    if result.anchored or len(paths) != 1 or info.tissue.medium.electrodes:  # then the medium should be seen whole
        close.set(xlim=whole.get_xlim(), ylim=whole.get_ylim())
    else:
        c.frame_the_paths(close, info.tissue, *paths[0][0])
    for axes in panels:
        c.square_axes(axes, info.length_unit)
        c.draw_medium(axes, info.tissue)
