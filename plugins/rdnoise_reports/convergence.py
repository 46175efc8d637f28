"""Report a study on several grids."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from rdnoise import ConvergenceResult, Estimate
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Sheet, Table, with_slope_unit, with_unit

from .laws import PAPERS_LINE, is_straight, law_in_words, slope_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_TICK_SPACING = 0.2  # in log dx

_ON_THE_GRIDS = (
    "We solved the problem on three grids by a split scheme of fourth order in dx and second order in dt, halving dx² "
    "and dt each time."
)
_EXTRAPOLATED = (
    "The order was fitted to ω0, and Richardson's extrapolation with that order, kept between 1 and 4, gave the "
    "continuum's values. Their errors add, in quadrature, the statistical error and half of the extrapolation's own "
    "correction."
)
_NOT_EXTRAPOLATED = (
    "No order could be fitted, so the finest grid stands for the continuum, with the grids' range in its error."
)
_PAIRED = (
    "All grids saw the same paths of noise: the coarsest split grid gave the slope, and paired runs gave the other "
    "grids' differences from it. So those slopes share part of their error."
)


def summary(answer: ConvergenceResult) -> Iterator[Block]:
    levels = ", ".join(f"{sigma:.4g}" for sigma in answer.sigma)
    under = f" under {answer.noise} noise at σ = {levels}" if answer.noise else ""
    yield Line(f"{answer.model}{under}, on {len(answer.grids)} grids", "title")
    headers = "scheme", "dx", "dt", "ω0", "slope" if is_straight(answer.law) else PAPERS_LINE, "runs"
    rows = [
        (grid.scheme, f"{grid.dx:.4g}", f"{grid.dt:.4g}", f"{grid.omega0:.7g}", grid.slope, grid.runs)
        for grid in answer.grids
    ]
    columns = len(headers) if answer.noise else headers.index("ω0") + 1
    yield Table(headers[:columns], [row[:columns] for row in rows])
    order = "" if math.isnan(answer.order) else f", approached at order {answer.order:.1f} in dx"
    yield Line(with_unit(f"In the continuum: ω0 = {answer.omega0}", answer.units[0], "{} rad/{}") + order, "strong")
    if answer.noise:
        law = with_unit(law_in_words(answer.law), answer.units[0], "{} rad/{}")
        yield Line(f"In the continuum: Ω − ω0 = {law}" if answer.law else "No power of σ fits these levels.", "strong")
        yield Line(f"{slope_name([answer.law])} in the continuum: {with_slope_unit(answer.slope, answer.units[0])}")
    errors = answer.grid_error
    given = f"On the given grid, ω0 is {_off_by(errors['omega0'], errors['omega0_stderr'], 'low', 'high')}"
    if not math.isnan(errors["slope"]):
        given += f", and the slope is {_off_by(errors['slope'], errors['slope_stderr'], 'small', 'large')}"
    yield Line(f"{given}.")


def _off_by(share: float, error: float, below: str, above: str) -> str:
    if abs(share) <= 2 * error:
        return f"not clearly off ({Estimate(100 * share, 100 * error)}%)"
    if share < -1:
        return "of the other sign"
    return f"{Estimate(100 * abs(share), 100 * error)}% too {below if share < 0 else above}"


def details(answer: ConvergenceResult) -> Iterator[Block]:
    yield Line("Methods", "heading")
    methods = [_ON_THE_GRIDS, _NOT_EXTRAPOLATED if math.isnan(answer.order) else _EXTRAPOLATED]
    yield Line(" ".join([*methods, _PAIRED] if answer.is_paired else methods))
    rows = [(g.scheme, g.dx, g.dt, g.omega0, g.omega0_stderr, g.slope.value, g.slope.stderr) for g in answer.grids]
    rows.append(("continuum", 0, 0, answer.omega0.value, answer.omega0.stderr, answer.slope.value, answer.slope.stderr))
    yield Sheet("grids", ("scheme", "dx", "dt", "omega0", "omega0_stderr", "slope", "slope_stderr"), rows)


def draw(answer: ConvergenceResult) -> "c.JournalFigure":
    time_unit, length_unit = answer.units
    with c.canvas(3 if answer.noise else 2, height=2.6) as (figure, panels):
        _draw_values(panels[0], answer, [Estimate(g.omega0, g.omega0_stderr) for g in answer.grids], answer.omega0)
        panels[0].set_ylabel(c.label("ω₀", f"rad/{time_unit}" if time_unit else ""))
        _draw_errors(panels[1], answer)
        if answer.noise:
            _draw_values(panels[2], answer, [grid.slope for grid in answer.grids], answer.slope)
            panels[2].set_ylabel("dΩ/dσ²")
        for axes, letter in zip(panels, "abc", strict=False):
            axes.set_xlabel(c.label("dx", length_unit))
            axes.set_title(f"({letter})", loc="left")
        c.legend_below(figure, panels, columns=4)
    return figure


def _draw_points(axes: "Axes", answer: ConvergenceResult, values: list[Estimate]) -> None:
    for grid, value in zip(answer.grids, values, strict=True):
        mark, colour, name = ("o", c.BLUE, "split") if grid.scheme == "split" else ("s", c.RED, "Euler, as given")
        axes.errorbar(grid.dx, value.value, value.stderr, fmt=mark, color=colour, label=name, zorder=3)


def _draw_values(axes: "Axes", answer: ConvergenceResult, values: list[Estimate], limit: Estimate) -> None:
    _draw_points(axes, answer, values)
    axes.axhline(limit.value, color="0.3", linewidth=0.7, label="continuum")
    axes.axhspan(limit.value - limit.stderr, limit.value + limit.stderr, color="0.88", linewidth=0)
    axes.set_xlim(0, 1.1 * max(grid.dx for grid in answer.grids))


def _draw_errors(axes: "Axes", answer: ConvergenceResult) -> None:
    limit = answer.omega0.value
    errors = [Estimate(abs(grid.omega0 / limit - 1), grid.omega0_stderr / limit) for grid in answer.grids]
    _draw_points(axes, answer, errors)
    dx = np.array([grid.dx for grid in answer.grids])
    if not math.isnan(answer.order):
        line = errors[-3].value * (dx[-3:] / dx[-3]) ** answer.order
        axes.plot(dx[-3:], line, "--", color="0.3", linewidth=0.8, label=f"order {answer.order:.1f}")
    axes.set(xscale="log", yscale="log", ylabel="relative error of ω₀")
    ticks = dx if np.abs(np.log(dx[1:] / dx[0])).min() > _LEAST_TICK_SPACING else dx[-3:]
    axes.set_xticks(ticks, [f"{each:.2g}" for each in ticks])
    lowest, highest = np.log10(axes.get_ylim())
    if highest - lowest < 2:  # the axis may then hold only one power of ten
        axes.set_ylim(10 ** np.floor(lowest), 10 ** np.ceil(highest))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    axes.tick_params(axis="y", which="minor", labelleft=False)
