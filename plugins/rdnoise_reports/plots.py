"""Draw the panels and figures of a study, from the study's result and store."""

import math

import numpy as np
from matplotlib.axes import Axes

from rdnoise import Estimate, Fate, Level, StoredRuns
from rdnoise import drawing as c

from .comparison import description, draw_study, shifts_of
from .laws import PAPERS_LINE, differs_from_published_levels, draw_law, is_straight, law_in_words

_MAX_PATHS = 3
_MAX_PANELS = 4


def spirals(data: StoredRuns) -> c.JournalFigure:
    levels = [None, *_some_levels(data)]
    with c.canvas(len(levels), across=5, height=min(2.7, 0.5 + 6 / len(levels))) as (figure, panels):
        for axes, level in zip(panels, levels, strict=True):
            draw_spiral(axes, data, level)
            axes.set_title("the start" if level is None and "medium" in data.result.attributes else _name(level))
            axes.label_outer()
        name = data.result.attributes["model"]["variables"][0]
        figure.colorbar(panels[0].images[0], ax=panels, label=c.label(name, data.field_unit), shrink=0.7, aspect=14)
    return figure


def draw_spiral(axes: Axes, data: StoredRuns, level: Level | None) -> None:
    """Draw the first variable at the end of a level's run 0, or with no level in the noise-free start."""
    start, tissue = data.fields(None)[0], data.tissue(None if level is None else 0)
    x, y = tissue.grid.axes
    inside = tissue.inside
    fate = Fate.KEPT if level is None else Fate(data.status(level)[0])
    if fate == Fate.PENDING:
        c.say_empty(axes, "not yet run")
        return
    field, spiral = data.fields(level)[0], data.result.attributes["spiral"]
    limits = start[inside].min(), start[inside].max()
    if not spiral.get("count", 1):
        limits = tuple(spiral["levels"][0] + abs(spiral["spans"][0]) * np.array([-0.5, 0.5]))
    c.draw_field(axes, np.where(inside, field, np.nan), x, y, limits)
    c.draw_medium(axes, tissue)
    if fate != Fate.KEPT:
        axes.text(0, 0.8 * y[0], fate.words, ha="center", va="center", bbox={"color": "w", "alpha": 0.85})
    c.square_axes(axes, data.length_unit, data.section)


def paths(data: StoredRuns) -> c.JournalFigure:
    levels = [None, *_some_levels(data)]
    with c.canvas(len(levels), across=3, height=2.7 if len(levels) < 3 else 2.2) as (figure, panels):
        for axes, level in zip(panels, levels, strict=True):
            draw_paths(axes, data, level)
            axes.set_title(_name(level))
    return figure


def draw_paths(axes: Axes, data: StoredRuns, level: Level | None) -> None:
    """Draw the tip's path in a level's first kept runs, or with no level in the noise-free run."""
    fates = list(Fate)[1:] if "all_spirals" in data.result.attributes else [Fate.KEPT]
    runs = np.flatnonzero(np.isin(data.status(level), fates))[:_MAX_PATHS].tolist() if level else [0]
    found = [data.path(level, run) for run in runs]
    for path, colour in zip(found, c.PALETTE if level else "k", strict=False):
        axes.plot(*c.curve_through(path), color=colour, linewidth=0.5)
    tissue = data.tissue()
    c.frame_the_paths(axes, tissue, *np.hstack([np.empty((2, 0)), *found]))
    c.square_axes(axes, data.length_unit, data.section)
    c.draw_medium(axes, tissue)
    if not found:
        c.say_empty(axes, "no run was kept")


def draw_run(axes: Axes, data: StoredRuns, level: Level, run: int) -> None:
    """Draw one run's path over the run's own tissue, with the run's outcome as the title."""
    x, y = c.curve_through(data.path(level, run))
    tissue = data.tissue(run)
    axes.plot(x, y, color="k", linewidth=0.5)
    found = np.flatnonzero(np.isfinite(x))
    for frames, mark in ((found[:1], "o"), (found[-1:], "X")):
        axes.plot(x[frames], y[frames], mark, color=c.BLUE, markersize=5)
    c.frame_the_paths(axes, tissue, x, y)
    c.square_axes(axes, data.length_unit, data.section)
    c.draw_medium(axes, tissue)
    outcome = Fate(data.status(level)[run]).words
    if not math.isnan(speed := level.speeds[run]):
        kind = "anchored" if data.numbers(level, "anchored")[run] == 1 else "free"
        outcome = f"{kind}, period {2 * math.pi / speed:.4g}"
    axes.set_title(f"pattern {run}: {outcome}")


def angles(data: StoredRuns) -> c.JournalFigure:
    with c.canvas(height=3) as (figure, (axes,)):
        draw_angles(axes, data)
        if len(data.result.levels) <= 9:
            c.legend_below(figure, [axes], columns=3)
    return figure


def draw_angles(axes: Axes, data: StoredRuns) -> None:
    time = data.time
    lags = list(data.lags())
    late = time >= time[-1] / 2
    axes.axhline(0, color="0.6", linewidth=0.6)
    for (level, mean, spread), colour in zip(lags, c.shades(len(lags)), strict=True):
        axes.fill_between(time, mean - spread, mean + spread, color=colour, alpha=0.18, linewidth=0)
        axes.plot(time, mean, color=colour, label=_name(level))
        fit = mean[late].mean() + (level.omega - data.result.omega0) * (time[late] - time[late].mean())
        axes.plot(time[late], fit, "k--", linewidth=0.7, zorder=3, label="fits" if level is lags[-1][0] else None)
    axes.set(xlabel=c.label("t", data.time_unit), ylabel="ΔΘ = Θ − ω₀t (rad)", xlim=(0, time[-1]))
    if not lags:
        c.say_empty(axes, "no run was kept")


def speeds(data: StoredRuns) -> c.JournalFigure:
    with c.canvas(height=3.3) as (figure, (axes,)):
        if c.is_lent():  # the user's axes may hold other studies
            draw_study(axes, data.result, description(data.result))
        else:
            draw_speeds(axes, data, with_values=True)
        c.legend_below(figure, [axes], columns=1)
    return figure


def draw_speeds(axes: Axes, data: StoredRuns, with_values: bool = False) -> None:
    result = data.result
    squares, shifts, stderr = shifts_of(result)
    omega = result.omega0 + shifts
    ends = np.array([0, 1.05 * squares.max(initial=0) or 1])

    def draw_line(name: str, slope: Estimate, style: str, colour: str) -> None:
        if with_values:
            name += f": {slope}"
        axes.plot(ends, result.omega0 + slope.value * ends, style, color=colour, label=name)

    axes.errorbar(squares, omega, stderr, fmt="o", color="k", zorder=4, label="Ω ± standard error")
    if result.is_mixed:
        for kind, mark, colour in (("anchored", "s", c.BLUE), ("free", "^", c.ORANGE)):
            of_kind = ((level.sigma, getattr(level, f"omega_{kind}")) for level in result.levels)
            rows = [(sigma**2, each.value, each.stderr) for sigma, each in of_kind if each]
            x, y, errors = np.reshape(rows, (-1, 3)).T
            axes.errorbar(x, y, errors, fmt=mark, color=colour, zorder=5, label=kind)
    axes.plot(0, result.omega0, "o", color="k", markerfacecolor="w", zorder=4, clip_on=False, label="ω₀")
    if law := result.law:
        name = f"law: {law_in_words(law)}" if with_values else "law"
        places, curve = draw_law(axes, law, ends[1], result.omega0, color=c.BLUE, label=name)
        if not law.exponent.stderr:  # a free exponent's error and the coefficient's nearly cancel
            reach = law.coefficient.stderr * places ** (law.exponent.value / 2)
            low, high = result.omega0 + curve - reach, result.omega0 + curve + reach
            axes.fill_between(places, low, high, color=c.BLUE, alpha=0.2, linewidth=0)
    if (published := result.published) and "slope" in published:
        name = "published, for other σ" if differs_from_published_levels(result) else "published"
        draw_line(name, Estimate(published["slope"]), "--", c.ORANGE)
        if not (is_straight(law) or math.isnan(result.slope.value)):
            draw_line(PAPERS_LINE, result.slope, "-.", "0.5")
    limits = axes.get_ylim()  # the theory is for weak noise, and may leave the picture
    if not math.isnan(result.predicted_slope):
        draw_line("theory", Estimate(float(f"{result.predicted_slope:.4g}")), ":", c.GREEN)
    frozen = [result.omega0 + result.frozen_shift(math.sqrt(square)) for square in squares]
    if np.isfinite(frozen).any():
        axes.plot(squares, frozen, "_", color=c.GREEN, markersize=9, label="theory")
        limits = min(limits[0], np.nanmin(frozen)), max(limits[1], np.nanmax(frozen))
    axes.set(xlabel="σ²", ylabel=c.label("Ω", data.speed_unit), xlim=tuple(ends), ylim=limits)
    axes.locator_params(axis="x", nbins=4 if with_values else 3)


def losses(data: StoredRuns) -> c.JournalFigure:
    levels = data.result.levels
    places = np.arange(len(levels))
    below = np.zeros(len(levels))
    with c.canvas(height=2.4) as (figure, (axes,)):
        for fate, colour in zip(list(Fate)[1:], ("0.8", *c.PALETTE), strict=False):
            counts = [lv.runs - lv.lost if fate == Fate.KEPT else lv.fates.get(fate.words, 0) for lv in levels]
            if any(counts):
                axes.bar(places, counts, bottom=below, color=colour, label=fate.words)
                below = below + counts
        step = math.ceil(len(levels) / 6) or 1
        axes.set_xticks(places[::step], [f"{level.sigma:.3g}" for level in levels[::step]])
        axes.set(xlabel="σ", ylabel="runs")
        axes.locator_params(axis="y", integer=True)
        c.legend_below(figure, [axes], columns=3)
    return figure


def _name(level: Level | None) -> str:
    return "no noise" if level is None or not level.sigma else f"σ = {level.sigma:.3g}"


def _some_levels(data: StoredRuns) -> list[Level]:
    """Return as many evenly spaced levels as fit in a row of panels, including the highest level."""
    has_twins = "fibrosis" in data.result.attributes["study"] or "all_spirals" in data.result.attributes
    levels = [level for level in data.result.levels if level.runs and (level.sigma or has_twins)]
    return levels[:: -max(1, math.ceil(len(levels) / _MAX_PANELS))][::-1]
