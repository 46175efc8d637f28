"""Report how long a study's spirals lasted."""

import math
from collections.abc import Iterator

from rdnoise import Level, Result
from rdnoise import drawing as c
from rdnoise.reporting import Block, Picture, Sheet, Table, with_unit


def summary(result: Result) -> Iterator[Block]:
    if has_lifetimes(result):
        unit = result.attributes["model"]["time_unit"]
        headers = "σ", with_unit("median lifetime", unit), "95% interval", with_unit("rate of loss", unit, "{} (1/{})")
        yield Table(headers, [_row(level, result) for level in result.levels if level.lifetimes.known])


def details(result: Result) -> Iterator[Block]:
    if has_lifetimes(result):
        caption = (
            "The share of the runs that still have their one spiral, by Kaplan and Meier, with a 95% band. Every kind "
            "of loss counts. The dotted line marks the median."
        )
        yield Picture("lifetimes", caption, lambda: _curves(result))
        rows = ((level.sigma, *row) for level in result.levels for row in zip(*level.lifetimes.survival, strict=True))
        yield Sheet("lifetimes", ("sigma", "time", "surviving", "low", "high"), rows)


def has_lifetimes(result: Result) -> bool:
    return any(level.lost and level.lifetimes.known for level in result.levels)


def _row(level: Level, result: Result) -> tuple[object, ...]:
    beyond = f"over {result.attributes['study']['duration']:g}"
    times = level.median_lifetime, *level.median_lifetime_interval
    median, low, high = (beyond if math.isnan(time) else f"{time:.4g}" for time in times)
    rate = level.loss_rate if level.lost else f"under {level.loss_rate_interval[1]:.2g}"
    return f"{level.sigma:.4g}", median, beyond if low == beyond else f"{low} to {high}", rate


def _curves(result: Result) -> "c.JournalFigure":
    levels = [level for level in result.levels if level.lifetimes.known]
    duration = result.attributes["study"]["duration"]
    with c.canvas(height=3) as (figure, (axes,)):
        for level, colour in zip(levels, c.shades(len(levels)), strict=True):
            curve = level.lifetimes.survival
            time = [*curve.time, duration]
            share, low, high = ([*values, values[-1]] for values in curve[1:])
            axes.fill_between(time, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
            axes.step(time, share, where="post", color=colour, label=f"σ = {level.sigma:.3g}")
        axes.axhline(0.5, color="0.5", linestyle=":", linewidth=0.7)
        axes.set(xlabel=c.label("t", result.attributes["model"]["time_unit"]), ylabel="share that lasts")
        axes.set(xlim=(0, duration), ylim=(-0.01, 1.01))
        if len(levels) <= 9:
            c.legend_below(figure, [axes], columns=3)
    return figure
