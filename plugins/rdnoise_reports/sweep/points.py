"""Collect as columns what each point of a sweep found, for every kind of experiment."""

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from rdnoise import Estimate, SweepResult
from rdnoise.reporting import Sheet

from ..laws import law_columns
from ..measured.probes import name_of

NO_SPIRAL = "no spiral"

_NUMBERS = "median_lifetime", "median_time_anchored", "ended"
_SHOWN_ELSEWHERE = "slope", "omega_free", "omega_anchored"
_TITLES = {"loss_rate": "rate of loss", "ended": "ended at"}


@dataclass(frozen=True)
class Column:
    """A column holds one quantity at each point, with a `name` for a CSV file and a `title` for people."""

    name: str
    title: str
    estimates: list[Estimate]

    @property
    def values(self) -> list[float]:
        return [each.value for each in self.estimates]

    @property
    def has_values(self) -> bool:
        return not all(map(math.isnan, self.values))


def has_motions(sweep: SweepResult) -> bool:
    """Return whether a sweep's points say how the spiral moves."""
    return sweep.experiment not in ("wave", "convergence")


def nothing_found(sweep: SweepResult) -> str:
    """Return the label for a point that could not be measured."""
    return "no wave" if sweep.experiment == "wave" else NO_SPIRAL


def motions(sweep: SweepResult) -> list[str]:
    """Return what the spiral does at each point. For a study, the spiral with no noise is meant."""
    return [_motion(point) for point in sweep.points]


def _motion(point: dict[str, Any]) -> str:
    if not point["measured"]:
        return str(point.get("fate") or NO_SPIRAL)
    if any(each["overrun"] for each in point.get("spirals", ())) and point["omega"] is None and point["fate"] == "kept":
        return "overrun"
    lowest = point.get("levels", ())[:1]
    if any(each["fates"].get("diverged") == each["runs"] for each in lowest):
        return "diverged"
    if point.get("spirals") == [] or any(each["share_ended"]["value"] is None for each in lowest):
        return "from rest"
    if point.get("fate", "kept") != "kept":
        return str(point["fate"])
    if "levels" in point and point["omega0"] is None:
        return "not known" if any(each["spirals_left"]["value"] for each in lowest) else "lost"
    if "stable" in point:
        return {True: "rigid", False: "not rigid", None: "not known"}[point["stable"]]
    return point.get("motion") or ("anchored" if point.get("anchored") else "not known")


def columns(sweep: SweepResult) -> Iterator[Column]:
    """Yield every column but the slopes. A study's lifetimes and observables are taken at its highest σ."""
    points = sweep.points
    if sweep.experiment == "wave":
        yield Column("speed", "speed", [_estimate(point["speed"]) for point in points])
        yield Column("apd", "APD90", [_estimate(point["apd"]) for point in points])
        return
    if sweep.experiment == "convergence":
        yield Column("omega0", "ω₀ in the continuum", [_estimate(**point["omega0"]) for point in points])
        return
    if sweep.experiment == "simulation":
        yield Column("omega", "ω", [_estimate(point["omega"], point["stderr"]) for point in points])
        tops = list(points)
    else:
        yield Column("omega0", "ω₀", [_estimate(point["omega0"], point.get("omega0_stderr")) for point in points])
        tops = [(point.get("levels", [point]) or [{}])[-1] for point in points]
    if any(point.get("prediction") for point in points):
        theories = ((point.get("prediction") or {}).get("slope", {}).get("value") for point in points)
        yield Column("theory", "theory", list(map(_estimate, theories)))
    if any("lost" in top for top in tops):
        yield Column("share_lost", "share of runs lost", [_share_lost(point["levels"]) for point in points])
    by_point = [_measures(top) for top in tops]
    for name in dict.fromkeys(name for each in by_point for name in each):
        yield Column(name, _TITLES.get(name, name.replace("_", " ")), [each.get(name, Estimate()) for each in by_point])


def _measures(document: dict[str, Any]) -> dict[str, Estimate]:
    """Return what a level, a run or a theory measured, other than its speed and its slope."""
    found = {name: document[name] for name in ("loss_rate", *_NUMBERS) if name in document}
    found |= {name: each for name, each in document.items() if _is_estimate(each) and name not in _SHOWN_ELSEWHERE}
    found |= {f"drift_{name}": each for name, each in (document.get("drift") or {}).items()}
    found |= {f"filament_{name}": each for name, each in (document.get("filament") or {}).items()}
    found |= document.get("observed", {})
    for probe in document.get("probes", ()):
        found |= {f"{name} at {name_of(probe['at'])}": each for name, each in probe.items() if name != "at"}
    return {name: _estimate(**each) if _is_estimate(each) else _estimate(each) for name, each in found.items()}


def _is_estimate(value: object) -> bool:
    return isinstance(value, dict) and value.keys() == {"value", "stderr"}


def _estimate(value: float | None = None, stderr: float | None = None) -> Estimate:
    return Estimate.from_dict({"value": value, "stderr": stderr})


def _share_lost(levels: list[dict[str, Any]]) -> Estimate:
    levels = [level for level in levels if level["sigma"]] or levels  # fibrosis adds a level with no noise
    runs = sum(level["runs"] for level in levels)
    return Estimate(sum(level["lost"] for level in levels) / runs if runs else math.nan)


def sheet(sweep: SweepResult) -> Sheet:
    """Return a sheet with a row for each point."""
    slopes = sweep.slopes
    quantities = [Column("slope" if len(slopes) == 1 else f"slope_{noise}", "", row) for noise, row in slopes.items()]
    cells: dict[str, list[Any]] = {"measured": [point["measured"] for point in sweep.points]}
    if has_motions(sweep):
        cells["motion"] = motions(sweep)
    if any(point.get("response") for point in sweep.points):
        cells["response"] = [point["response"] for point in sweep.points]
    if any("levels" in point for point in sweep.points):
        cells["highest_sigma"] = [(point["levels"] or [{}])[-1].get("sigma") for point in sweep.points]
    laws = [law_columns(sweep.laws.get(index)) for index in range(len(sweep.points))] if sweep.laws else [{}]
    of_laws = [Column(name, "", [each[name] for each in laws]) for name in laws[0]]
    for column in (*quantities, *columns(sweep), *of_laws):
        cells[column.name] = column.values
        if column.name not in ("theory", "share_lost", *_NUMBERS, "speed", "apd"):
            cells[f"{column.name}_stderr"] = [each.stderr for each in column.estimates]
    rows = ((*place.values(), *others) for place, *others in zip(sweep.places, *cells.values(), strict=True))
    return Sheet("map" if sweep.second_parameter else "points", (*sweep.axes, *cells), rows)


def level_sheet(sweep: SweepResult) -> Sheet:
    """Return a sheet with a row for each level of each study."""
    levels = [
        (place, level, {"omega": _estimate(level["omega"], level["stderr"])} | _measures(level))
        for place, point in zip(sweep.places, sweep.points, strict=True)
        for level in point["levels"]
    ]
    names, counts = list(dict.fromkeys(name for *_, each in levels for name in each)), ("sigma", "runs", "lost")
    rows = (
        (
            *place.values(),
            *map(level.get, counts),
            *(part for name in names for part in astuple(each.get(name, Estimate()))),
        )
        for place, level, each in levels
    )
    return Sheet("levels", (*sweep.axes, *counts, *(name + part for name in names for part in ("", "_stderr"))), rows)


def scale_of(values: list[float]) -> str:
    """Return "log" if an axis's values are more evenly spaced in their logarithm than as they are, or else "linear"."""
    different = np.unique(values)
    if len(different) < 3 or different[0] <= 0:
        return "linear"
    linear, log = (np.std(steps) / np.mean(steps) for steps in np.diff([different, np.log(different)]))
    return "log" if log < linear else "linear"
