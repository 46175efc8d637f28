"""One spiral, simulated or recorded, as people read it."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..interfaces.estimator import Estimate, Tracks
from .blocks import Block, Line, Picture, Sheet, with_unit

if TYPE_CHECKING:
    from ..workflows.simulation import SimulationResult
    from .canvas import Figure


def turning(omega: Estimate, direction: str | None, unit: str) -> Iterator[Line]:
    yield Line(with_unit(f"ω = {omega}", unit, "{} rad/{}") + f", {direction}" * bool(direction), "strong")
    yield Line(with_unit(f"period = {2 * math.pi / omega.value:.5g}", unit, "{} {}"))


def moving(motion: str, circles: Mapping[str, float], time_unit: str, length_unit: str) -> Iterator[Line]:
    yield Line(f"motion: {motion}")
    for prefix, what in (("", "the tip"), ("slow_", "its centre")):
        if not math.isnan(circles[f"{prefix}radius"]):
            frequency = with_unit(f"{abs(circles[f'{prefix}frequency']):.4g}", time_unit, "{} rad/{}")
            radius = with_unit(f"{circles[f'{prefix}radius']:.3g}", length_unit, "{} {}")
            yield Line(f"  {what} circles at the angular frequency {frequency}, with radius {radius}")


def track_sheet(tracks: Tracks) -> Sheet:
    rows = zip(tracks.time, tracks.tip_x[0], tracks.tip_y[0], tracks.angle[0], strict=True)
    return Sheet("track", ("time", "x", "y", "angle"), rows)


def summary(outcome: "SimulationResult") -> Iterator[Block]:
    fate = "kept its spiral" if outcome.fate == "kept" else outcome.fate
    yield Line(
        f"{outcome.model}, to t = {with_unit(f'{outcome.duration:g}', outcome.time_unit, '{} {}')}: {fate}", "title"
    )
    if outcome.omega > 0:
        yield from turning(Estimate(outcome.omega, outcome.stderr), outcome.direction, outcome.time_unit)
        yield from moving(outcome.motion, outcome.circles, outcome.time_unit, outcome._info.length_unit)


def details(outcome: "SimulationResult") -> Iterator[Block]:
    yield Picture("snapshot", "The last frame with the tip's path, and that path alone.", lambda: _snapshot(outcome))
    yield track_sheet(outcome.tracks)


def _snapshot(outcome: "SimulationResult") -> "Figure":
    from . import canvas as c

    info, x, y = outcome._info, outcome.tracks.tip_x[0], outcome.tracks.tip_y[0]
    field = np.where(info.grid.inside, outcome.fields[0], np.nan)
    with c.canvas(2, height=3.2) as (figure, (whole, close)):
        across, up = (info.grid.axis + shift for shift in outcome._shift)
        image = c.draw_field(whole, field, across, up, info.limits)
        whole.autoscale(False)
        whole.plot(x, y, color=c.RED, linewidth=0.6)
        close.plot(x, y, color=c.RED, linewidth=0.6)
        close.plot(x[-1:], y[-1:], "ko", label="last tip")
        figure.colorbar(image, ax=whole, label=c.label(info.variables[0]), shrink=0.8)
        whole.set_title(f"{c.label(outcome.model)} at t = {outcome.duration:g} {c.label(outcome.time_unit)}".strip())
        close.set_title(f"the tip's path: {outcome.motion}")
        for axes in (whole, close):
            c.frame_paths(axes, info.length_unit)
    return figure
