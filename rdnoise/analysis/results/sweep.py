"""A sweep's result holds its points, and finds where the slope changes sign."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...interfaces.estimator import Estimate
from ...runtime.arrays import Array
from ...storage.snapshot import ReplayableRun
from ..fits import Law
from ..outcomes import dose_responses
from ..restitution import restitution_of
from .answer import Answer, named


@dataclass(frozen=True)
class SweepResult(Answer):
    """This is a sweep's result. Each of its `points` is the JSON document of one experiment, with `parameters`.

    With a `second_parameter` the points go row by row, and the first parameter varies along each row.
    """

    kind = "sweep"

    model: str
    parameter: str
    points: tuple[dict[str, Any], ...]
    folder: Path

    failures: Mapping[int, ReplayableRun] = field(default_factory=dict, repr=False, compare=False)
    """Each point that gave no spiral has a run here, under its index, that shows what happens instead."""

    has_patterns: bool = field(default=False, repr=False)
    """This is true if the points are studies with fibrosis. Each study then begins with a level that has no noise."""

    second_parameter: str | None = None

    paths: Mapping[int, Array] = field(default_factory=dict, repr=False, compare=False)
    """The paths hold the tip's path at each point that is a simulation."""

    experiment: str = field(default="study", repr=False)
    """Each point is this kind of experiment: a study, theory, simulation, wave or convergence."""

    @property
    def axes(self) -> list[str]:
        return [self.parameter] if self.second_parameter is None else [self.parameter, self.second_parameter]

    @property
    def places(self) -> list[dict[str, float]]:
        """The places give each point's value on each axis."""
        return [{name: point["parameters"][name] for name in self.axes} for point in self.points]

    @property
    def rows(self) -> list[slice]:
        length = len(set(self.values))
        return [slice(start, start + length) for start in range(0, len(self.points), length)]

    @property
    def values(self) -> list[float]:
        """The values are those of the first parameter at each point."""
        return [point["parameters"][self.parameter] for point in self.points]

    @property
    def slopes(self) -> dict[str, list[Estimate]]:
        """Each noise has a list of the slopes at the points, with NaN where a point has no slope."""
        slopes: dict[str, list[Estimate]] = {}
        for index, point in enumerate(self.points):
            if not point["measured"] or not (self.experiment == "theory" or point.get("noise")):
                continue
            for case in point.get("cases", [point]):
                row = slopes.setdefault(case["noise"], [Estimate()] * len(self.points))
                row[index] = Estimate.from_dict(case["slope"])
        return slopes

    @property
    def laws(self) -> dict[int, Law | None]:
        """Each ensemble with a slope has its law here, under the point's index, or None if no power of σ fits."""
        studies = ((index, each) for index, each in enumerate(self.points) if "law" in each)
        return {index: Law.from_dict(each["law"]) for index, each in studies if each["slope"]["value"] is not None}

    @property
    def omega0_changes(self) -> list[Estimate]:
        """With fibrosis, these are the changes of ω0 from each point to the next in a row, within each pattern."""
        levels = [point["levels"] if self.has_patterns else None for point in self.points]
        speeds = [np.array(each[0]["speeds"] if each else [], float) for each in levels]
        changes = []
        for row in self.rows:
            changes.append(Estimate())
            for before, after in itertools.pairwise(speeds[row]):
                within = after[: len(before)] - before[: len(after)]
                changes.append(Estimate.of_mean(within[np.isfinite(within)]))
        return changes

    @property
    def sign_changes(self) -> list[dict[str, Any]]:
        """A sign change is where a slope crosses 0 along a row, with 0 outside the slope's interval on each side."""
        second = self.second_parameter
        return [
            {"noise": noise}
            | change
            | ({"second_value": self.points[row.start]["parameters"][second]} if second else {})
            for noise, slopes in self.slopes.items()
            for row in self.rows
            for change in _sign_changes(self.values[row], slopes[row], self.points[row])
        ]

    @property
    def restitution(self) -> list[dict[str, Any]]:
        """For waves along the period alone, each σ has its `beats` by diastolic interval, and the `steepest_slope`."""
        is_paced = self.experiment == "wave" and all(each.get("period", True) for each in self.points)
        return restitution_of(self.points) if is_paced and self.axes == ["period"] else []

    @property
    def dose_response(self) -> list[dict[str, Any]]:
        """For studies along a stimulus's key alone, each σ has its shares ended, and the dose that ends half."""
        is_dosed = self.experiment == "study" and self.parameter.startswith("stimulus.") and not self.second_parameter
        return dose_responses(self.values, self.points) if is_dosed else []

    def label(self, index: int) -> str:
        """Return one point's values on the axes, in words."""
        return label_of(self.places[index])

    def _further_keys(self) -> dict[str, Any]:
        curves = {name: each for name, each in named(self, "restitution", "dose_response").items() if each}
        return named(self, "sign_changes", "omega0_changes") | curves | {"notes": list(self._caveats())}

    def _caveats(self) -> Iterator[str]:
        places_by_note: dict[str, list[dict[str, float]]] = {}
        for place, point in zip(self.places, self.points, strict=True):
            for note in point["notes"]:
                places_by_note.setdefault(note, []).append(place)
        for note, places in places_by_note.items():
            yield f"At {self._listed(places)}: {note}"

    def _listed(self, places: list[dict[str, float]]) -> str:
        if len(places) == len(self.points) > (1 if self.second_parameter else 2):
            return "every point"
        if self.second_parameter is None:
            return f"{self.parameter} = " + ", ".join(f"{place[self.parameter]:g}" for place in places)
        return f"({', '.join(self.axes)}) = " + ", ".join("({:g}, {:g})".format(*place.values()) for place in places)


def label_of(place: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in place.items())


def _sign_changes(
    values: list[float], slopes: list[Estimate], documents: Sequence[dict[str, Any]]
) -> Iterator[dict[str, Any]]:
    """Yield the crossings of 0. None spans a point with no slope, and a slope within its error of 0 is passed over."""
    points = zip(values, slopes, documents, strict=True)
    for is_gap, stretch in itertools.groupby(points, lambda point: math.isnan(point[1].value)):
        if is_gap:
            continue
        clear = [(at, slope.value) for at, slope, document in stretch if _has_a_sign(slope, document)]
        for (left, before), (right, after) in itertools.pairwise(clear):
            if before * after < 0:
                yield {"between": [left, right], "at": left + (right - left) * before / (before - after)}


def _has_a_sign(slope: Estimate, document: dict[str, Any]) -> bool:
    """Return whether a slope clearly differs from 0: by a study's verdict, or by twice a theory's error."""
    return bool(document["verdict"]) if "verdict" in document else not abs(slope.value) <= 2 * slope.stderr
