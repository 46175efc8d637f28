"""Report a sweep of studies with fibrosis: the speed with no noise, and the speed's spread between patterns."""

import math
from collections.abc import Iterator
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from rdnoise import Array, Estimate, SweepResult
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, Sheet, Table

from .points import scale_of


class _Measured(NamedTuple):
    place: tuple[float, ...]
    omega0: Estimate
    change: Estimate
    period: float
    spread: float
    speeds: Array
    counts: tuple[int, int, int]  # of the runs that were kept, lost and anchored


def _points(sweep: SweepResult) -> Iterator[_Measured]:
    for place, change, point in zip(sweep.places, sweep.omega0_changes, sweep.points, strict=True):
        level = (point["levels"] or [{"speeds": [], "lost": 0, "anchored": 0}])[0]
        omega0 = Estimate.from_dict({"value": point["omega0"], "stderr": point["omega0_stderr"]})
        speeds = np.array([speed for speed in level["speeds"] if speed is not None])
        period, spread = 2 * math.pi / omega0.value, omega0.stderr * math.sqrt(len(speeds))
        counts = len(speeds), level["lost"], level["anchored"]
        yield _Measured(tuple(place.values()), omega0, change, period, spread, speeds, counts)


def summary(sweep: SweepResult) -> Iterator[Block]:
    yield Line(f"{sweep.model}: the rotor in fibrosis with no noise, along {' and '.join(sweep.axes)}", "title")
    rows = []
    for point in _points(sweep):
        period, spread = (text.replace("nan", "none") for text in (f"{point.period:.4g}", f"{point.spread:.2g}"))
        place = (f"{value:g}" for value in point.place)
        rows.append((*place, point.omega0, period, spread, point.change, *point.counts))
    yield Table((*sweep.axes, "ω0", "2π/ω0", "spread", "Δω0", "kept", "lost", "anchored"), rows)
    yield Line(
        "The spread is the standard deviation of ω0 between patterns. Rows with one seed share their patterns, so "
        "their errors are not independent. So Δω0, the change from the row above, is taken run by run.",
        "faint",
    )


def details(sweep: SweepResult) -> Iterator[Block]:
    caption = "The rotor's speed with no noise in each pattern of fibrosis, and the mean with its standard error."
    if sweep.second_parameter is None:
        yield Picture("patterns", caption, lambda: _curve(sweep))
    headers = "omega0", "stderr", "period", "spread", "change", "change_stderr", "kept", "lost", "anchored"
    rows = ((*p.place, *astuple(p.omega0), p.period, p.spread, *astuple(p.change), *p.counts) for p in _points(sweep))
    yield Sheet("patterns", (*sweep.axes, *headers), rows)


def _curve(sweep: SweepResult) -> "c.JournalFigure":
    points = list(_points(sweep))
    with c.canvas(height=3.1) as (figure, (axes,)):
        for point in points:
            axes.plot(point.place * len(point.speeds), point.speeds, ".", color=c.BLUE, alpha=0.4, label="a pattern")
        means, errors = zip(*((point.omega0.value, point.omega0.stderr) for point in points), strict=True)
        axes.errorbar(sweep.values, means, errors, fmt="o-", color="k", linewidth=0.9, label="mean")
        axes.set(xlabel=c.label(sweep.parameter), ylabel="ω₀")
        c.scale_x(axes, scale_of(sweep.values))
        c.legend_below(figure, [axes])
    return figure
