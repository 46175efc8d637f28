"""Report a sweep of studies along a stimulus: the share of the rotors that each dose ends, and when."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rdnoise import SweepResult
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, Sheet, Table

from ..outcomes import share_in_words
from .points import scale_of

_COLUMNS = "dose", "share_ended", "low", "high"
_MAX_PANELS = 6


def summary(sweep: SweepResult) -> Iterator[Block]:
    curves = sweep.dose_response
    yield Line(
        f"{sweep.model}: the share of the runs that end, with its 95% interval, along {sweep.parameter}", "title"
    )
    cells = [{dose: share_in_words(*rest) for dose, *rest in _rows(curve)} for curve in curves]
    gaps = ["diverged" if point["measured"] else "no spiral" for point in sweep.points]
    rows = [
        (f"{dose:g}", *(each.get(dose, gap) for each in cells)) for dose, gap in zip(sweep.values, gaps, strict=True)
    ]
    yield Table((sweep.parameter, *(f"σ = {curve['sigma']:.4g}" for curve in curves)), rows)
    for curve in curves:
        if math.isnan(curve["half_at"]):
            yield Line(f"At σ = {curve['sigma']:.4g}, the share does not pass a half within these values.")
        else:
            low, high = ("beyond the sweep" if math.isnan(end) else f"{end:g}" for end in curve["half_interval"])
            interval = "more runs would give an interval" if low == high else f"95% interval: {low} to {high}"
            half = f"{sweep.parameter} = {curve['half_at']:.3g} ({interval})"
            yield Line(f"At σ = {curve['sigma']:.4g}, half the runs end at {half}.", "strong")


def _rows(curve: dict[str, Any]) -> Iterator[tuple[float, ...]]:
    return zip(*(curve[name] for name in _COLUMNS), strict=True)


def details(sweep: SweepResult) -> Iterator[Block]:
    caption = (
        "The share of the runs that were left with no spiral, with its 95% band. A cross marks where it is a half."
    )
    yield Picture("dose-response", caption, lambda: _curves(sweep))
    rows = ((curve["sigma"], *row) for curve in sweep.dose_response for row in _rows(curve))
    yield Sheet("dose-response", ("sigma", sweep.parameter, *_COLUMNS[1:]), rows)


def _curves(sweep: SweepResult) -> "c.JournalFigure":
    with c.canvas(height=3) as (figure, (axes,)):
        for index, curve in enumerate(sweep.dose_response):
            style = c.series_style(index)
            axes.fill_between(curve["dose"], curve["low"], curve["high"], color=style["color"], alpha=0.15, linewidth=0)
            axes.errorbar(curve["dose"], curve["share_ended"], label=f"σ = {curve['sigma']:.3g}", **style)
            axes.plot(curve["half_at"], 0.5, "x", color=style["color"], markersize=6)
        axes.axhline(0.5, color="0.5", linestyle=":", linewidth=0.7)
        axes.set(xlabel=c.label(sweep.parameter), ylabel="share of runs ended", ylim=(-0.02, 1.02))
        c.scale_x(axes, scale_of(sweep.values))
        c.legend_below(figure, [axes], columns=3)
    return figure


def survival(sweep: SweepResult) -> Iterator[Block]:
    """Yield the survival curves of a sweep of studies, if any spiral ended."""
    by_sigma: dict[float, dict[int, dict[str, list[float]]]] = {}
    levels = [(index, level) for index, point in enumerate(sweep.points) for level in point.get("levels", ())]
    if sweep.experiment != "study" or not any(level["share_ended"]["value"] for _, level in levels):
        return
    for index, level in levels:
        by_sigma.setdefault(level["sigma"], {})[index] = level["survival"]
    caption = "The share of the runs that still have a spiral, by Kaplan and Meier, at each point."
    yield Picture("survival", caption, lambda: _survival(sweep, by_sigma))
    rows = (
        (*sweep.places[index].values(), level["sigma"], *row)
        for index, level in levels
        for row in zip(*level["survival"].values(), strict=True)
    )
    yield Sheet("survival", (*sweep.axes, "sigma", "time", "surviving"), rows)


def _survival(sweep: SweepResult, by_sigma: dict[float, dict[int, dict[str, list[float]]]]) -> "c.JournalFigure":
    sigmas = sorted(by_sigma)[:: -math.ceil(len(by_sigma) / _MAX_PANELS)][::-1]
    colours = c.shades(len(sweep.points))
    unit = next(point["time_unit"] for point in sweep.points if point["measured"])
    with c.canvas(len(sigmas), height=3) as (figure, panels):
        for axes, sigma in zip(panels, sigmas, strict=True):
            for index, curve in by_sigma[sigma].items():
                time, share = np.r_[curve["time"]], np.r_[curve["share"]]
                axes.step(time, share, where="post", color=colours[index], label=c.label(sweep.label(index)))
            axes.set(xlabel=c.label("t", unit), ylabel="share that lasts", title=f"σ = {sigma:.3g}", ylim=(-0.02, 1.02))
        if len(sweep.points) <= 12:
            c.legend_below(figure, panels, columns=min(len(sigmas) + 1, 4))
    return figure
