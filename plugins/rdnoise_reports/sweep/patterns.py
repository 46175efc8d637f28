"""A sweep of studies with fibrosis: the speed with no noise along it, and its spread between patterns."""

import math
from collections.abc import Iterator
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
    speeds: Array
    lost: int
    anchored: int

    @property
    def spread(self) -> float:
        return self.omega0.stderr * math.sqrt(len(self.speeds))

    @property
    def period(self) -> float:
        return 2 * math.pi / self.omega0.value


def _points(sweep: SweepResult) -> Iterator[_Measured]:
    for place, change, point in zip(sweep.places, sweep.omega0_changes, sweep.points, strict=True):
        level = (point["levels"] or [{"speeds": [], "lost": 0, "anchored": 0}])[0]
        omega0 = Estimate.from_dict({"value": point["omega0"], "stderr": point["omega0_stderr"]})
        speeds = np.array([speed for speed in level["speeds"] if speed is not None])
        yield _Measured(tuple(place.values()), omega0, change, speeds, level["lost"], level["anchored"])


def summary(sweep: SweepResult) -> Iterator[Block]:
    yield Line(f"{sweep.model}: the rotor in fibrosis with no noise, along {' and '.join(sweep.axes)}", "title")
    rows = [
        (
            *(f"{value:g}" for value in p.place),
            p.omega0,
            f"{p.period:.4g}".replace("nan", "none"),
            f"{p.spread:.2g}".replace("nan", "none"),
            p.change,
            len(p.speeds),
            p.lost,
            p.anchored,
        )
        for p in _points(sweep)
    ]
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
    rows = (
        (
            *p.place,
            *vars(p.omega0).values(),
            p.period,
            p.spread,
            *vars(p.change).values(),
            len(p.speeds),
            p.lost,
            p.anchored,
        )
        for p in _points(sweep)
    )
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
