"""Report several studies in one table and one figure."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rdnoise import Array, Comparison, Estimate, Result
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Picture, Sheet, Table, with_unit

from . import outcomes
from .laws import PAPERS_LINE, draw_law, is_straight, law_columns, law_in_words, slope_name
from .methods import methods, noise_settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NOT_IN_A_NAME = ("sigma", "runs", "backend", "device", "precision", "max_runs", "preset", "predictor")
_NESTED = ("parameters", "noise_option")


def summary(comparison: Comparison) -> Iterator[Block]:
    studies = comparison.studies
    with_speeds = _with_speeds(studies)
    yield Line("How Ω changes with σ in each study" if with_speeds else "What happens in each study", "title")
    if with_speeds:
        yield _table_of_laws(with_speeds, _time_unit(studies))
    for name, each in zip(_names(studies), studies, strict=True):
        if "all_spirals" in each.attributes and each.attributes["spiral"].get("count", 1):
            yield Line(f"{name}:")
            yield from outcomes.summary(each)
    levels = [(name, level) for name, each in zip(_names(studies), studies, strict=True) for level in each.levels]
    if observed := list(dict.fromkeys(key for _, level in levels for key in level.observed)):
        cells = [
            (name, f"{each.sigma:.4g}", *(each.observed.get(key, "") for key in observed)) for name, each in levels
        ]
        yield Table(("study", "σ", *observed), cells)


def _with_speeds(studies: Sequence[Result]) -> dict[str, Result]:
    """Return the studies that have a change of speed to show, by name. One from rest or with a shock may have none."""
    return {name: each for name, each in zip(_names(studies), studies, strict=True) if shifts_of(each).size}


def _table_of_laws(named: Mapping[str, Result], unit: str) -> Table:
    studies = named.values()
    slope = "slope" if all(is_straight(each.law) for each in studies) else PAPERS_LINE
    speed = functools.partial(with_unit, unit=unit, form="{} (rad/{})")
    columns: dict[str, Sequence[object]] = {
        "study": list(named),
        speed("ω0"): [f"{each.omega0:.5g}" for each in studies],
        speed("Ω − ω0"): [law_in_words(each.law) for each in studies],
        speed(slope): [each.slope for each in studies],
        "theory": ["" if math.isnan(each.predicted_slope) else f"{each.predicted_slope:.4g}" for each in studies],
        "lost": list(map(lost_runs, studies)),
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def details(comparison: Comparison) -> Iterator[Block]:
    named = list(zip(_names(comparison.studies), comparison.studies, strict=True))
    if _with_speeds(comparison.studies):
        caption = "The change of Ω against σ², with one standard error and each study's law. Theories are dotted."
        yield Picture("speeds", caption, lambda: _speeds(comparison))
    if any(not math.isnan(each.slope.value) for each in comparison.studies):
        caption = f"{slope_name(each.law for each in comparison.studies)} in each study, with one standard error."
        yield Picture("slopes", caption, lambda: _slopes(comparison.studies))
    for name, result in named:
        yield Line(f"Methods: {name}", "heading")
        yield from methods(result)
    fits = [
        {"omega0": Estimate(each.omega0, each.omega0_stderr), "slope": each.slope} | law_columns(each.law)
        for _, each in named
    ]
    rows = (
        (name, each.store, *(number for fit in own.values() for number in vars(fit).values()))
        for (name, each), own in zip(named, fits, strict=True)
    )
    yield Sheet("fits", ("study", "store", *(f"{name}{end}" for name in fits[0] for end in ("", "_stderr"))), rows)
    columns = "sigma", "omega", "stderr", "period", "period_stderr", "runs", "lost"
    levels = ((name, *(getattr(level, each) for each in columns)) for name, result in named for level in result.levels)
    yield Sheet("levels", ("study", *columns), levels)


def _facts(result: Result) -> dict[str, Any]:
    study = result.attributes["study"]
    facts = {"model": result.attributes["model"]["name"], "noise": result.noise, "estimator": result.estimator}
    facts |= {name: value for name, value in study.items() if name not in (*facts, *_NOT_IN_A_NAME, *_NESTED)}
    return {**facts, **study["parameters"], **study.get("noise_option", {})}


def _names(studies: Sequence[Result]) -> list[str]:
    """Return a name for each study, from the settings in which the studies differ or else from the study's store."""
    facts = list(map(_facts, studies))
    every_key = dict.fromkeys(key for each in facts for key in each)
    keys = [key for key in every_key if any(each.get(key) != facts[0].get(key) for each in facts)]
    # All else may follow from the model and the noise.
    for chosen in ([key for key in keys if key in ("model", "noise")], keys[:3]):
        names = [", ".join(_setting_in_words(key, each.get(key)) for key in chosen) for each in facts]
        if chosen and len(set(names)) == len(names):
            return names
    stems = [each.store.resolve().name.removesuffix(".zarr") for each in studies]
    return stems if len(set(stems)) == len(stems) else [str(each.store) for each in studies]


def _setting_in_words(key: str, value: object) -> str:
    if key in ("model", "noise"):
        return str(value)
    key = key.replace("_", " ")
    if isinstance(value, list):
        value = " and ".join(map(str, value))
    if isinstance(value, bool | None):
        return key if value else f"no {key}"
    return f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {Path(str(value)).name}"


def description(result: Result) -> str:
    """Return a study's noise in words, for a legend."""
    settings = (f"{name} = {value}" for name, value in noise_settings(result.attributes["study"]).items())
    return ", ".join([result.noise or "no noise", *settings])


def lost_runs(result: Result) -> str:
    return f"{sum(level.lost for level in result.levels)} of {sum(level.runs for level in result.levels)}"


def _time_unit(studies: Sequence[Result]) -> str:
    first, *others = {each.attributes["model"]["time_unit"] for each in studies}
    return "" if others else str(first)


def shifts_of(result: Result) -> Array:
    """Return σ², Ω − ω0 and its error at each level with a speed. With fibrosis the shift is within a pattern."""
    rows = []
    for level in result.levels:
        shift = Estimate(level.omega - result.omega0, level.stderr)
        if "fibrosis" in result.attributes["study"]:  # the spread between patterns would hide what noise does
            shift = level.estimates.get("shift", Estimate())
        rows.append((level.sigma**2, shift.value, shift.stderr))
    return np.reshape([row for row in rows if not math.isnan(row[1])], (-1, 3)).T


def draw_study(axes: "Axes", result: Result, name: str) -> None:
    """Add a study's shifts, its law and its theory, in a style that the panel's earlier studies do not have."""
    style = c.series_style(len(axes.containers))
    squares, shifts, errors = shifts_of(result)
    axes.errorbar(squares, shifts, errors, label=c.label(name, most=80), **style | {"fmt": style["fmt"][0]})
    if result.law:
        draw_law(axes, result.law, squares.max(initial=0), color=style["color"], linewidth=0.9)
    _draw_theory(axes, result.predicted_slope, style["color"], f"theory: {name}")
    axes.set(xlabel="σ²", ylabel=c.label("Ω − ω₀", f"rad/{result.attributes['model']['time_unit'] or 'time'}"))
    axes.locator_params(axis="x", nbins=4)


def _draw_theory(axes: "Axes", slope: float, colour: str, name: str) -> None:
    """Draw a theory's line. The theory holds for weak noise, so the line may leave the picture."""
    if not math.isnan(slope):
        axes.axline((0, 0), slope=slope, linestyle=":", color=colour, label=c.label(name, most=80))


def _speeds(comparison: Comparison) -> "c.JournalFigure":
    studies = comparison.studies
    with c.canvas(height=2.7 + 0.13 * (2 * len(studies) + len(comparison.theories))) as (figure, (axes,)):
        for name, result in zip(_names(studies), studies, strict=True):
            draw_study(axes, result, name)
        cases = [case for theory in comparison.theories for case in theory.cases]
        for index, case in enumerate(cases):
            _draw_theory(axes, case.estimate("slope").value, str(0.7 * index / len(cases)), f"theory: {case.noise}")
        axes.set(xlim=(0, None), ylabel=c.label("Ω − ω₀", f"rad/{_time_unit(studies) or 'time'}"))
        c.legend_below(figure, [axes], columns=1)
    return figure


def _slopes(studies: Sequence[Result]) -> "c.JournalFigure":
    with c.canvas(height=0.9 + 0.4 * len(studies)) as (figure, (axes,)):
        axes.axvline(0, color="0.6", linewidth=0.6)
        for index, (name, result) in enumerate(zip(_names(studies), studies, strict=True)):
            axes.errorbar(result.slope.value, -index, xerr=result.slope.stderr, **c.series_style(index))
            axes.text(0.02, 0.2 - index, c.label(name), transform=axes.get_yaxis_transform())
        unit = c.label(_time_unit(studies))
        axes.set(xlabel=with_unit("dΩ/dσ²", unit, "{} (rad/{})"), yticks=[], ylim=(0.6 - len(studies), 0.6))
    return figure
