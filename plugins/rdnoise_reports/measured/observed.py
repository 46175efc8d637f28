"""Report the observables of a study or of a single run."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rdnoise import Array, ArrayEstimate, Result, StoredRuns
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, Sheet, Table, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_MAPS = 5
_ISOCHRONES = 14


def summary(result: Result) -> Iterator[Block]:
    observables = result.attributes.get("observables", {})
    if numbers := {name: facts for name, facts in observables.items() if "axes" not in facts}:
        goes_on = "keep_going" in result.attributes["study"] or "all_spirals" in result.attributes
        runs = "every run that did not diverge" if goes_on else "the kept runs"
        last = " and ".join(name for name, facts in numbers.items() if facts.get("cumulative"))
        yield Line(f"Observed, as means over the second half of {runs}{f' ({last} at their end)' if last else ''}:")
        headers = [title_of(name, facts, result.attributes["model"]["time_unit"]) for name, facts in numbers.items()]
        yield Table(("σ", *headers), [(f"{level.sigma:.4g}", *level.observed.values()) for level in result.levels])
        if not result.attributes["spiral"].get("count", 1):
            yield from _peaks(result, list(numbers))
    yield from array_lines(observables, "has a figure and a CSV file in the report")


def title_of(name: str, facts: Mapping[str, Any], time_unit: str) -> str:
    """Return the name and the unit of the number that sums up an observable in a run."""
    if "interval" in facts:
        return with_unit(f"dominant frequency of {name}", time_unit, "{} (1/{})")
    return with_unit(name, facts["unit"])


def _peaks(result: Result, names: list[str]) -> Iterator[Line]:
    """Name each observable that is clearly higher at some σ than at both ends of the levels."""
    for name in names:
        means = {level.sigma: each for level in result.levels if (each := level.observed[name]).stderr >= 0}
        if len(means) > 2:
            (first, *_, last), (sigma, top) = means.values(), max(means.items(), key=lambda each: each[1].value)
            if all(top.value - end.value > 3 * math.hypot(top.stderr, end.stderr) for end in (first, last)):
                yield Line(f"Of these levels, {name} is highest at σ = {sigma:.4g}.", "strong")


def array_lines(observables: Mapping[str, Any], where: str) -> Iterator[Line]:
    for name, facts in observables.items():
        if "axes" in facts:
            shape = " × ".join(str(len(each)) for each in facts["axes"].values())
            yield Line(f"{name} is an array of {shape} values, which {where}.")


def details(data: StoredRuns) -> Iterator[Block]:
    result = data.result
    courses = {level.sigma: data.courses(level) for level in result.levels}
    for name, facts in result.attributes.get("observables", {}).items():
        if "axes" in facts:
            means = {level.sigma: level.observed_arrays[name] for level in result.levels}
            first_runs = None
            if facts.get("cumulative") and result.attributes.get("all_spirals", {}).get("phases"):
                first_runs = {each.sigma: ArrayEstimate.of_mean(data.series(each, name)[:1]) for each in result.levels}
            yield from array_details(name, facts, means, first_runs)
            continue
        part = "last value" if facts.get("cumulative") else "mean over its second half"
        left = "its mean over the runs"
        if "interval" in facts:
            left, part = "each level's first run", "dominant frequency in its second half"
        caption = (
            f"{name}: {facts['summary']} On the left is {left}. On the right is each run's {part}, "
            "and the mean of those. Bands and bars are one standard error."
        )
        yield Picture(f"observed-{name}", caption, functools.partial(_by_level, data, courses, name))
    if any(courses.values()):
        rows = (
            (sigma, name, *row)
            for sigma, course in courses.items()
            for name, values in course.items()
            for row in zip(data.time, *values, strict=True)
        )
        yield Sheet("observed", ("sigma", "observable", "time", "mean", "stderr"), rows)
    for name, facts in result.attributes.get("observables", {}).items():
        if "interval" in facts:  # the runs differ in phase, so their mean says little
            yield Sheet(f"observed-{name}", ("sigma", "run", "time", name), _each_run(data, name))


def _each_run(data: StoredRuns, name: str) -> Iterator[tuple[float, ...]]:
    for level in data.result.levels:
        for run, values in enumerate(data.series(level, name)):
            yield from ((level.sigma, run, *row) for row in zip(data.time, values, strict=True))


def array_details(
    name: str,
    facts: Mapping[str, Any],
    by_sigma: Mapping[float, ArrayEstimate],
    first_runs: Mapping[float, ArrayEstimate] | None = None,
) -> Iterator[Block]:
    """Yield an array's picture and sheet. A mean of runs at different phases is a blur, so `first_runs` are drawn."""
    part = "at the end" if facts.get("cumulative") else "as its mean over the second half"
    caption = f"{name}: {facts['summary']} It is shown {part}{' of the first run' if first_runs else ''}."
    yield Picture(f"observed-{name}", caption, lambda: _array(name, facts, first_runs or by_sigma))
    axes = facts["axes"].values()
    rows = (
        (sigma, *place, *values)
        for sigma, each in by_sigma.items()
        for place, *values in zip(itertools.product(*axes), each.value.flat, each.stderr.flat, strict=True)
    )
    yield Sheet(f"observed-{name}", ("sigma", *facts["axes"], "mean", "stderr"), rows)


def _array(name: str, facts: Mapping[str, Any], by_sigma: Mapping[float, ArrayEstimate]) -> "c.JournalFigure":
    is_a_map, (across, x) = len(facts["axes"]) == 2, list(facts["axes"].items())[-1]
    known = {sigma: each for sigma, each in by_sigma.items() if np.isfinite(each.value).any()}
    shown = list(known.items())[::-1][:: math.ceil(len(known) / _MAX_MAPS) if is_a_map and known else 1][::-1]
    with c.canvas(len(shown) if is_a_map and shown else 1, height=2.7 if len(shown) < 3 else 2.1) as (figure, panels):
        if not shown:
            c.say_empty(panels[0], "no run gave any value")
        elif is_a_map:
            limits = [float(extreme([each.value for _, each in shown])) for extreme in (np.nanmin, np.nanmax)]
            for axes, (sigma, each) in zip(panels, shown, strict=True):
                image = _draw_map(axes, facts, each.value, limits)
                axes.set_title(f"σ = {sigma:.3g}")
            figure.colorbar(image, ax=panels, label=c.label(name, facts["unit"]), shrink=0.8)
        else:
            for (sigma, (mean, error)), colour in zip(shown, c.shades(len(shown)), strict=True):
                panels[0].fill_between(x, mean - error, mean + error, color=colour, alpha=0.2, linewidth=0)
                panels[0].plot(x, mean, color=colour, label=f"σ = {sigma:.3g}")
            panels[0].set(xlabel=c.label(across), ylabel=c.label(name, facts["unit"]))
            c.legend_below(figure, panels, columns=3)
    return figure


def draw_array(axes: "Axes", name: str, facts: Mapping[str, Any], values: Array) -> None:
    """Draw one run's array in one panel."""
    label, (*rows, (across, x)) = c.label(name, facts["unit"]), facts["axes"].items()
    if not np.isfinite(values).any():
        c.say_empty(axes, f"{label} has no values")
    elif rows:
        image = _draw_map(axes, facts, values, [np.nanmin(values), np.nanmax(values)])
        axes.figure.colorbar(image, ax=axes, label=label)
    else:
        axes.plot(x, values, color=c.BLUE)
        axes.set(xlabel=c.label(across), ylabel=label)


def _draw_map(axes: "Axes", facts: Mapping[str, Any], values: Array, limits: Sequence[float]) -> Any:
    """Draw an array of two axes, and return its image. A map of times gets isochrones."""
    (down, y), (across, x) = facts["axes"].items()
    image = axes.pcolormesh(x, y, values, cmap="viridis", vmin=limits[0], vmax=limits[1], rasterized=True)
    is_of_the_medium = (down, across) == ("y", "x")
    if is_of_the_medium and facts.get("cumulative") and np.nanmin(values) < np.nanmax(values):
        axes.contour(x, y, values, np.linspace(limits[0], limits[1], _ISOCHRONES), colors="white", linewidths=0.3)
    axes.set(xlabel=c.label(across), ylabel=c.label(down), aspect=1 if is_of_the_medium else "auto")
    return image


def _by_level(data: StoredRuns, courses: Mapping[float, Mapping[str, ArrayEstimate]], name: str) -> "c.JournalFigure":
    levels, facts = data.result.levels, data.result.attributes["observables"][name]
    with c.canvas(2) as (figure, (in_time, by_level)):
        for level, colour in zip(levels, c.shades(len(levels)), strict=True):
            mean, error = courses[level.sigma][name]
            if "interval" in facts:
                mean, error = data.series(level, name)[0], np.zeros_like(error)
            in_time.fill_between(data.time, mean - error, mean + error, color=colour, alpha=0.2, linewidth=0)
            in_time.plot(data.time, mean, color=colour, linewidth=0.8, label=f"σ = {level.sigma:.3g}")
            by_run = level.observed_by_run[name]
            by_level.plot([level.sigma] * len(by_run), by_run, ".", color=colour, alpha=0.4)
            by_level.errorbar(level.sigma, level.observed[name].value, level.observed[name].stderr, fmt="ko")
        c.draw_pulses(in_time, data.stimuli, data.time[-1])
        in_time.set(xlabel=c.label("t", data.time_unit), ylabel=c.label(name, facts["unit"]), xlim=(0, data.time[-1]))
        by_level.set(xlabel="σ", ylabel=c.label(title_of(name, facts, data.time_unit)))
        if len(levels) <= 9:
            c.legend_below(figure, [in_time], columns=5)
    return figure
