"""Report an extrapolation of recordings against their own wandering."""

import math
from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, Sheet, Table, with_unit

from ..gauge.sets import FittedRecordings
from .extrapolation import MAX_ROWS, omega0_lines


def _diffusion_label(answer: FittedRecordings) -> str:
    time, length = answer.measured[0].units
    return f"centre's diffusion ({length or 'length'}²/{time or 'time'})"


def summary(answer: FittedRecordings) -> Iterator[Block]:
    yield Line(f"{answer.source}, extrapolated to a centre that does not wander", "title")
    if len(answer.measured) <= MAX_ROWS:
        header = "recording", with_unit("ω", answer.time_unit, "{} (rad/{})"), _diffusion_label(answer)
        yield Table(header, [(each.source, each.omega, each.wandering) for each in answer.measured])
    if not math.isnan(answer.omega0.value):
        yield from omega0_lines(answer.omega0, answer.interval, answer.time_unit)
        yield Line(f"Slope of ω against the diffusion: {answer.slope} rad/{answer.measured[0].units[1] or 'length'}²")


def details(answer: FittedRecordings) -> Iterator[Block]:
    caption = "Each recording's speed against its centre's diffusion over one turn, with standard errors."
    yield Picture("extrapolation", caption, lambda: _figure(answer))
    yield Sheet("recordings", tuple(answer.points[0]), (tuple(each.values()) for each in answer.points))


def _figure(answer: FittedRecordings) -> "c.JournalFigure":
    speeds, speed_errors = np.array([astuple(each.omega) for each in answer.measured]).T
    wanderings, errors = np.array([astuple(each.wandering) for each in answer.measured]).T
    omega0 = answer.omega0.value
    with c.canvas(height=3.1) as (figure, (axes,)):
        axes.errorbar(wanderings, speeds, speed_errors, errors, fmt="ko", elinewidth=0.6, zorder=3, label="recordings")
        if not math.isnan(omega0):
            ends = np.array([0, 1.05 * wanderings.max()])
            axes.plot(ends, omega0 + answer.slope.value * ends, color=c.BLUE)
            axes.errorbar(
                0, omega0, answer.interval[1] - omega0, fmt="D", color=c.BLUE, label="ω₀, and its 95% interval"
            )
        axes.set(xlabel=c.label(_diffusion_label(answer)), ylabel=c.label("ω", f"rad/{answer.time_unit or 'time'}"))
        axes.locator_params(axis="x", nbins=5)
        c.legend_below(figure, [axes])
    return figure
