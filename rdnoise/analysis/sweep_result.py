"""What a sweep found: the slope along a parameter, and where it changes sign."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..interfaces.estimator import Estimate
from ..runtime.jsonable import jsonable
from ..storage.snapshot import Footage
from .answer import Answer


@dataclass(frozen=True)
class SweepResult(Answer):
    """The answer of a sweep. Each of its `points` is the JSON document of a study or theory, with `parameters`."""

    model: str
    parameter: str
    points: tuple[dict[str, Any], ...]
    folder: Path

    _failures: Mapping[float, Footage] = field(default_factory=dict, repr=False, compare=False)
    """What happens instead, at each value that gave no spiral."""

    _has_patterns: bool = field(default=False, repr=False)
    """Whether its points are studies with fibrosis. Each then begins with a level that has no noise."""

    @property
    def values(self) -> list[float]:
        """The parameter's value at each point."""
        return [point["parameters"][self.parameter] for point in self.points]

    @property
    def slopes(self) -> dict[str, list[Estimate]]:
        """For each noise, the slope at each point. It is NaN where there is none."""
        slopes: dict[str, list[Estimate]] = {}
        for index, point in enumerate(self.points):
            if not point["measured"] or ("levels" in point and not point["noise"]):
                continue
            for case in point.get("cases", [point]):
                row = slopes.setdefault(case["noise"], [Estimate()] * len(self.points))
                row[index] = Estimate.from_dict(case["slope"])
        return slopes

    @property
    def omega0_changes(self) -> list[Estimate]:
        """With fibrosis, the change of ω0 from the point before. Points share patterns, so it is taken within each."""
        speeds = [np.array(point["levels"][0]["speeds"] if point.get("levels") else [], float) for point in self.points]
        changes = [Estimate()]
        for before, after in itertools.pairwise(speeds):
            within = after[: len(before)] - before[: len(after)]
            changes.append(Estimate.of_mean(within[np.isfinite(within)]) if self._has_patterns else Estimate())
        return changes

    @property
    def sign_changes(self) -> list[dict[str, Any]]:
        """Where a slope goes from one side of 0 to the other, with 0 outside its interval on each."""
        return [
            {"noise": noise} | change
            for noise, slopes in self.slopes.items()
            for change in _sign_changes(self.values, slopes, self.points)
        ]

    def to_dict(self) -> dict[str, Any]:
        more = {
            "sign_changes": self.sign_changes,
            "omega0_changes": self.omega0_changes,
            "notes": list(self._caveats()),
        }
        return dict(jsonable(self) | jsonable(more))

    def _caveats(self) -> Iterator[str]:
        studies = [point for point in self.points if point.get("levels")]
        if len({max(level["sigma"] for level in study["levels"]) for study in studies}) > 1:
            yield "A slope depends on its range of σ, and the points differ in that. --sigma-max makes them alike."
        values_by_note: dict[str, list[str]] = {}
        for value, point in zip(self.values, self.points, strict=True):
            for note in point["notes"]:
                values_by_note.setdefault(note, []).append(f"{value:g}")
        for note, values in values_by_note.items():
            yield f"At {self.parameter} = {', '.join(values)}: {note}"


def _sign_changes(
    values: list[float], slopes: list[Estimate], documents: Sequence[dict[str, Any]]
) -> Iterator[dict[str, Any]]:
    """The crossings of 0. None is sought across a point with no slope, and one within its error of 0 is passed over."""
    points = zip(values, slopes, documents, strict=True)
    for is_gap, stretch in itertools.groupby(points, lambda point: math.isnan(point[1].value)):
        if is_gap:
            continue
        clear = [(at, slope.value) for at, slope, document in stretch if _has_a_sign(slope, document)]
        for (left, before), (right, after) in itertools.pairwise(clear):
            if before * after < 0:
                yield {"between": [left, right], "at": left + (right - left) * before / (before - after)}


def _has_a_sign(slope: Estimate, document: dict[str, Any]) -> bool:
    """A study has its own verdict. A theory's error is no spread of runs, and twice it is allowed for."""
    return bool(document["verdict"]) if "verdict" in document else not abs(slope.value) <= 2 * slope.stderr
