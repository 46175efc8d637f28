"""Report the spiral in a user's recording."""

import math
from collections.abc import Iterator

import numpy as np

from rdnoise import Estimate
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, motion_lines, speed_lines, track_sheet, with_unit

from ..measuring import RecordedSpiral
from ..recording import Maps
from ..wandering import Walk
from .extrapolation import omega0_lines

_MAX_LAG = 12  # turns


def summary(answer: RecordedSpiral) -> Iterator[Block]:
    unit = answer.time_unit
    start = f"frame {answer.start:.0f}" if unit == "frame" else with_unit(f"t = {answer.start:.4g}", unit, "{} {}")
    yield Line(f"{answer.source}: {answer.turns:.1f} turns from {start} on", "title")
    if answer.motion is None:
        yield Line(with_unit(f"ω ≈ {answer.omega:.2g}", unit, "{} rad/{}") + f", {answer.direction}: a rough guess")
        yield Line(with_unit(f"period ≈ {answer.period:.2g}", unit, "{} {}"))
        return
    yield from speed_lines(Estimate(answer.omega, answer.stderr), answer.direction, unit)
    yield from motion_lines(answer.motion, answer.circles, unit, answer.length_unit)
    yield from _wandering(answer)
    if not math.isnan(answer.omega0.value):
        yield from omega0_lines(answer.omega0, answer.interval, unit, ", if the model fits the medium")
    if not math.isnan(answer.sigma.value):
        yield Line(f"σ = {answer.sigma}", "strong")
    if not math.isnan(answer.map_period):
        median = with_unit(f"{answer.map_period:.5g}", unit, "{} {}")
        yield Line(f"The map of the local period has the median {median}.")
        view = "seen with y, or else the rows, running up"
        if answer.recording.is_picture:
            view = "the picture is seen. In the figures y runs up, but --near counts rows down from the top"
        yield Line(f"The direction is as {view}.", "faint")


def _wandering(answer: RecordedSpiral) -> Iterator[Line]:
    length, time = answer.length_unit, answer.time_unit or "unit of time"
    if drift := answer.drift:
        speed = with_unit(f"{drift['speed']:.4g}", length, "{} {}")
        yield Line(f"The centre drifts by {speed} per {time}, heading {drift['heading']:.0f}° from +x towards +y.")
    if answer.centre:
        centre = with_unit(str(answer.tip_diffusion), length, "{} {}²")
        yield Line(f"diffusion per {time}: {centre} for the centre, and {answer.phase_diffusion} rad² for the phase")


def details(answer: RecordedSpiral) -> Iterator[Block]:
    recording = answer.recording
    what = "core's centre" if recording.core_only else "tip"
    caption = f"The path of the {what}, and how far the angle is ahead of the measured speed. Grey is left out."
    yield Picture("track", caption, lambda: _track(answer, what))
    if centre := answer.centre:
        caption = "The centre's mean square displacement about its drift. The line has the measured diffusion."
        yield Picture("wandering", caption, lambda: _displacements(answer, centre))
    if recording.maps_from:
        maps = recording.maps_from(answer.start)
        caption = "The waves' phase near the end, and the local period over the measured part. White is not tissue."
        yield Picture("maps", caption, lambda: _maps(answer, maps))
    yield track_sheet(answer.tracks)


def _track(answer: RecordedSpiral, what: str) -> "c.JournalFigure":
    tracks = answer.tracks
    time, angle, x, y = tracks.time, tracks.angle[0], tracks.tip_x[0], tracks.tip_y[0]
    first = int(np.searchsorted(time, answer.start))
    ahead = angle - answer.omega * time
    ahead -= ahead[first:].mean()
    with c.canvas(2, height=3.1) as (figure, (path, lag)):
        for part, colour, name in ((slice(first + 1), "0.7", "left out"), (slice(first, None), c.BLUE, "measured")):
            path.plot(x[part], y[part], color=colour, linewidth=0.6)
            label = name if first or part.start == 0 else None
            lag.plot(time[part], ahead[part], color=colour, linewidth=0.8, label=label)
        path.plot(x[-1], y[-1], "ko", label="last place")
        c.square_axes(path, answer.length_unit)
        path.set_title(f"the {what}: {answer.motion}" if answer.motion else f"the {what}")
        lag.set(xlabel=c.label("t", answer.time_unit), ylabel="Θ − ωt (rad)", title=c.label(answer.source[-44:]))
        c.legend_below(figure, [path, lag], columns=3)
    return figure


def _displacements(answer: RecordedSpiral, centre: Walk) -> "c.JournalFigure":
    lags = np.arange(1, min(int(centre.turns / 4), _MAX_LAG) + 1)
    times, squares = lags * centre.period, [centre.mean_square(lag) / (1 - lag / centre.turns) for lag in lags.tolist()]
    with c.canvas() as (figure, (axes,)):
        axes.plot(times, squares, "o", color=c.BLUE)
        at = centre.lag - 1
        axes.plot(
            times[at:], squares[at] + answer.tip_diffusion.value * (times[at:] - times[at]), color="k", linewidth=0.7
        )
        label = with_unit("mean square displacement", answer.length_unit, "{} ({}²)")
        axes.set(xlabel=c.label("lag", answer.time_unit), ylabel=c.label(label), xlim=(0, None), ylim=(0, None))
    return figure


def _maps(answer: RecordedSpiral, maps: Maps) -> "c.JournalFigure":
    known = np.r_[maps.period[np.isfinite(maps.period)], answer.period]
    reach = max(0.01 * answer.period, float(np.quantile(np.abs(known - answer.period), 0.98)))
    period_limits = (answer.period - reach, answer.period + reach)
    panels = {
        "phase (rad)": (maps.phase, (0, 2 * math.pi), "twilight"),
        c.label("local period", answer.time_unit): (maps.period, period_limits, "viridis"),
    }
    with c.canvas(2, height=2.9) as (figure, both):
        for axes, (name, (values, limits, colours)) in zip(both, panels.items(), strict=True):
            image = c.draw_field(axes, values, maps.x, maps.y, limits)
            image.set_cmap(colours)
            figure.colorbar(image, ax=axes, label=name, shrink=0.8)
            axes.plot(answer.tracks.tip_x[0], answer.tracks.tip_y[0], ".", color=c.RED, markersize=1)
            c.square_axes(axes, answer.length_unit)
    return figure
