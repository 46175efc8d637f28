"""The observables of a study or of a single run, as people read them."""

import functools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..analysis.observed import observed_to_the_end
from ..analysis.results.study import Result
from ..runtime.arrays import Array
from .blocks import Block, Line, Picture, Sheet, Table, with_unit

if TYPE_CHECKING:
    from .canvas import Figure
    from .study_data import StudyData

_Courses: TypeAlias = Mapping[float, Mapping[str, tuple[Array, Array]]]
"""For each σ and each observable, the mean over the runs and its error at each time."""


def summary(result: Result) -> Iterator[Block]:
    if observables := result.attributes.get("observables"):
        runs = "every run that did not diverge" if "keep_going" in result.attributes["study"] else "the kept runs"
        yield Line(f"Observed, as means over the second half of {runs}:")
        headers = [with_unit(name, facts["unit"]) for name, facts in observables.items()]
        rows = [(f"{level.sigma:.4g}", *level.observed.values()) for level in result.levels]
        yield Table(("σ", *headers), rows)


def details(data: "StudyData") -> Iterator[Block]:
    result = data.result
    courses = {
        level.sigma: {
            name: _mean_and_error(values)
            for name, values in observed_to_the_end(data.store, level.sigma, result._runs).items()
        }
        for level in result.levels
    }
    for name, facts in result.attributes.get("observables", {}).items():
        caption = (
            f"{name}: {facts['summary']} On the left is its mean over the runs. On the right is each run's mean over "
            "its second half, and the mean of those. Bands and bars are one standard error."
        )
        yield Picture(f"observed-{name}", caption, functools.partial(_by_level, data, courses, name))
    if "observables" in result.attributes:
        rows = (
            (sigma, name, *row)
            for sigma, course in courses.items()
            for name, values in course.items()
            for row in zip(data.time, *values, strict=True)
        )
        yield Sheet("observed", ("sigma", "observable", "time", "mean", "stderr"), rows)


def _mean_and_error(values: Array) -> tuple[Array, Array]:
    known = np.ma.masked_invalid(values)
    error = known.std(axis=0, ddof=1) / np.sqrt(known.count(axis=0).clip(1))
    return known.mean(axis=0).filled(np.nan), error.filled(np.nan)


def _by_level(data: "StudyData", courses: _Courses, name: str) -> "Figure":
    from . import canvas as c

    levels = data.result.levels
    with c.canvas(2) as (figure, (in_time, by_level)):
        for level, colour in zip(levels, c.shades(len(levels)), strict=True):
            mean, error = courses[level.sigma][name]
            in_time.fill_between(data.time, mean - error, mean + error, color=colour, alpha=0.2, linewidth=0)
            in_time.plot(data.time, mean, color=colour, linewidth=0.8, label=f"σ = {level.sigma:.3g}")
            by_run = level.observed_by_run[name]
            by_level.plot([level.sigma] * len(by_run), by_run, ".", color=colour, alpha=0.4)
            by_level.errorbar(level.sigma, level.observed[name].value, level.observed[name].stderr, fmt="ko")
        label = c.label(name, data.result.attributes["observables"][name]["unit"])
        in_time.set(xlabel=c.label("t", data.time_unit), ylabel=label, xlim=(0, data.time[-1]))
        by_level.set(xlabel="σ", ylabel=label)
        if len(levels) <= 9:
            c.legend_below(figure, [in_time], columns=5)
    return figure
