"""A sweep: one study or theory, repeated along a parameter of the model."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..analysis.answer import Answer
from ..analysis.fits import Fit
from ..equations.rng import twelve_digits
from ..interfaces.estimator import Estimate
from ..problem.identity import digest_of
from ..problem.limits import MOST_POINTS
from ..problem.problem import Problem
from ..report import sweep as presentation
from ..report.blocks import Block
from ..runtime import checks
from ..runtime.errors import InputError, NoSpiralError
from ..runtime.files import slug
from ..runtime.jsonable import jsonable
from ..runtime.progress import Progress, silent
from .batch import Batch
from .study import Study
from .theory import Theory

# A sweep with more of these goes on in the same folder.
_EXTENDED = ("runs", "sigma", "sigma_max", "levels", "precision", "max_runs")


@dataclass(frozen=True)
class SweepResult(Answer):
    """The answer of a sweep. Each of its `points` is the JSON document of a study or theory, with `parameters`."""

    model: str
    parameter: str
    points: tuple[dict[str, Any], ...]
    folder: Path

    @property
    def values(self) -> list[float]:
        return [point["parameters"][self.parameter] for point in self.points]

    @property
    def slopes(self) -> dict[str, list[Estimate]]:
        """For each noise, the slope at each point. It is NaN where there is none."""
        slopes: dict[str, list[Estimate]] = {}
        for index, point in enumerate(self.points):
            for case in (point.get("cases", [point])) if point["measured"] else ():
                row = slopes.setdefault(case["noise"], [Estimate()] * len(self.points))
                row[index] = Estimate.from_dict(case["slope"])
        return slopes

    @property
    def sign_changes(self) -> list[dict[str, Any]]:
        """Where a slope goes from one side of 0 to the other, by more than two standard errors on each."""
        return [
            {"noise": noise} | change for noise, row in self.slopes.items() for change in _changes(self.values, row)
        ]

    def to_dict(self) -> dict[str, Any]:
        return dict(jsonable(vars(self) | {"sign_changes": self.sign_changes, "notes": list(self._caveats())}))

    def _caveats(self) -> Iterator[str]:
        if len({max(level["sigma"] for level in point["levels"]) for point in self.points if point.get("levels")}) > 1:
            yield "A slope depends on its range of σ, and the points differ in that. --sigma-max makes them alike."
        places: dict[str, list[str]] = {}
        for value, point in zip(self.values, self.points, strict=True):
            for note in point["notes"]:
                places.setdefault(note, []).append(f"{value:g}")
        yield from (f"At {self.parameter} = {', '.join(values)}: {note}" for note, values in places.items())

    def _summary(self) -> Iterable[Block]:
        return presentation.summary(self)

    def _details(self) -> Iterable[Block]:
        return presentation.details(self)


def _changes(values: list[float], slopes: list[Estimate]) -> Iterator[dict[str, Any]]:
    """A point with no slope parts the curve, and one within its error of 0 is passed over."""
    for missing, part in itertools.groupby(zip(values, slopes, strict=True), lambda point: math.isnan(point[1].value)):
        clear = [(at, slope.value) for at, slope in part if not missing and not abs(slope.value) <= 2 * slope.stderr]
        for (left, before), (right, after) in itertools.pairwise(clear):
            if before * after < 0:
                yield {"between": [left, right], "at": left + (right - left) * before / (before - after)}


@dataclass(frozen=True)
class Sweep:
    """An `experiment`, which is a `Study` or a `Theory`, at each of the `values` of the model's `parameter`."""

    experiment: Study | Theory
    parameter: str
    values: Iterable[float]

    def __post_init__(self) -> None:
        if not isinstance(self.experiment, Study | Theory) or not isinstance(self.values, Iterable):
            raise InputError("a sweep takes a Study or a Theory, the name of a parameter, and a list of its values.")
        values = sorted({twelve_digits(checks.finite(self.parameter, value)) for value in self.values})
        object.__setattr__(self, "values", tuple(values))
        checks.whole("the number of different values in a sweep", len(values), 1, MOST_POINTS)

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        progress: Progress = silent,
    ) -> SweepResult:
        """Fill the folder `out` with a store for each point. A point with no spiral is marked and passed over."""
        base = self.experiment
        experiments = [replace(base, parameters={**base.parameters, self.parameter: value}) for value in self.values]
        for experiment in experiments:  # so that a mistake is found before hours of work
            problem = Problem.of(replace(experiment, backend="auto", device=None))
        model, options = problem.model_name, problem.options()
        fixed = {name: value for name, value in options.items() if name not in _EXTENDED}
        fixed["parameters"] = options["parameters"] | {self.parameter: None}
        name = slug(f"{model[:40]} {type(base).__name__.lower()} {base.noise or ''} by {self.parameter}")
        folder = Path(f"{name}-{digest_of(fixed)}" if out is None else out)
        series, points, errors = Batch(folder, workers, scheduler, progress), [], []
        for experiment in experiments:
            value = experiment.parameters[self.parameter]
            try:
                found = series.find(experiment, f"{self.parameter} = {value:g}", f"{self.parameter}={value:.12g}")
                points.append({"parameters": experiment.parameters, "measured": True} | found.document)
            except NoSpiralError as error:
                errors.append(f"At {self.parameter} = {value:g}, {error}")
                points.append({"parameters": experiment.parameters, "measured": False} | _empty(base, str(error)))
        if len(errors) == len(points):
            raise NoSpiralError(f"no point of the sweep could be measured. {errors[-1]}")
        return SweepResult(model, self.parameter, tuple(points), folder)


def _empty(experiment: Study | Theory, why: str) -> dict[str, Any]:
    """The keys of the usual document, with nothing in them."""
    shared = {"omega0": None, "slope": Estimate(), "notes": [why]}
    if isinstance(experiment, Study):
        return dict(jsonable(shared | {"fit": Fit(), "levels": [], "store": None, "backend": None}))
    parts = dict.fromkeys(("instantaneous", "orbital_drift", "phase_diffusion", "tip_diffusion"))
    return dict(jsonable(shared | {"stable": None} | (parts if experiment.noise else {"cases": []})))
