"""Theory: the weak-noise slope of a model under a noise, with no ensemble."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..analysis.answer import Answer
from ..interfaces.choosing import choose_backend
from ..interfaces.estimator import Estimate
from ..interfaces.predictor import Prediction
from ..problem.identity import digest_of, medium_identity, noise_identity
from ..problem.options import Options
from ..problem.problem import Problem, recipe_studies
from ..report import theory as presentation
from ..report.blocks import Block
from ..runs.start import starting_spiral
from ..runtime.errors import InputError
from ..runtime.files import slug
from ..runtime.jsonable import jsonable
from ..runtime.progress import Progress, silent
from ..storage.groups import check_vacant, save_arrays
from .planning import checked_workers
from .predicting import choose_predictor

_NUMBERS = ("omega0", "instantaneous", "orbital_drift", "phase_diffusion", "tip_diffusion")
_OF_AN_ENSEMBLE = ("follow", "duration", "seed", "dtype", "tracker", "estimator")


@dataclass(frozen=True)
class Case:
    """The prediction for one noise, and the values that a recipe has published for it."""

    noise: str | None
    predictor: str
    prediction: Prediction
    published: Mapping[str, Any] | None = None

    def estimate(self, name: str) -> Estimate:
        return self.prediction.estimates.get(name, Estimate())

    def to_dict(self) -> dict[str, Any]:
        estimates, prediction = self.prediction.estimates, self.prediction
        numbers = {name: self.estimate(name).value for name in (*_NUMBERS, *estimates)}
        facts = {name: getattr(prediction, name) for name in ("stable", "continuum", "notes")}
        errors = {name: estimate.stderr for name, estimate in estimates.items()}
        document = {"noise": self.noise, "predictor": self.predictor, **numbers, "slope": self.estimate("slope")}
        return dict(jsonable(document | facts | {"errors": errors, "published": self.published}))


@dataclass(frozen=True)
class TheoryResult(Answer):
    """The answer of a theory. `slope` and `arrays` are those of the first of its `cases`."""

    model: str
    cases: tuple[Case, ...]
    _asked: str | None = field(repr=False)

    out: Path | None
    """Where it was saved."""

    @property
    def omega0(self) -> float:
        return self.cases[0].estimate("omega0").value

    @property
    def stable(self) -> bool | None:
        return self.cases[0].prediction.stable

    @property
    def slope(self) -> Estimate:
        return self.cases[0].estimate("slope")

    @property
    def arrays(self) -> Mapping[str, Any]:
        """Fields by name, each as (dimensions, values). `xarray.Dataset` takes them as they are."""
        return self.cases[0].prediction.arrays

    def to_dict(self) -> dict[str, Any]:
        if self._asked:
            return {"model": self.model, **self.cases[0].to_dict()}
        notes = list(dict.fromkeys(note for case in self.cases for note in case.prediction.notes))
        cases = [case.to_dict() for case in self.cases]
        return dict(
            jsonable(
                {"model": self.model, "omega0": self.omega0, "stable": self.stable, "cases": cases, "notes": notes}
            )
        )

    def _summary(self) -> Iterable[Block]:
        return presentation.summary(self)


@dataclass(frozen=True, kw_only=True)
class Theory(Options):
    """A prediction for weak noise. With no `noise`, it has a case for each that a recipe has a theory of."""

    predictor: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in _OF_AN_ENSEMBLE:
            if getattr(self, name) != getattr(Options, name):
                raise InputError(f"a theory makes no runs, so it takes no {name}. Leave it out.")

    def run(self, out: str | os.PathLike[str] | None = None, *, progress: Progress = silent) -> TheoryResult:
        """Predict, and save the numbers and arrays to the new zarr group `out` if one is named."""
        problems = self._problems()
        predictors = [choose_predictor(problem.system, self.predictor) for problem in problems]
        checked_workers(1, problems[0])
        if out is not None:
            check_vacant(Path(out))
        spiral = starting_spiral(problems[0], progress)
        cases: list[Case] = []
        for problem, predictor in zip(problems, predictors, strict=True):
            progress(f"Predicting with {predictor.name}", len(cases), len(problems) * (self.noise is None))
            prediction, match = (predictor.predict(problem.system, spiral, problem.backend), problem.match)
            published = {**match.entry.theory, "source": match.source} if match and match.entry.theory else None
            cases.append(Case(problem.noise, predictor.name, prediction, published))
        forecast = TheoryResult(problems[0].model_name, tuple(cases), self.noise, None if out is None else Path(out))
        if out is not None:
            attributes = {"theory": forecast.to_dict(), "options": problems[0].options() | {"noise": self.noise}}
            groups = {slug(str(case.noise)): case.prediction.arrays for case in cases}
            save_arrays(Path(out), attributes, {"": forecast.arrays} if self.noise else groups)
        return forecast

    def _problems(self) -> list[Problem]:
        if self.noise:
            return [_in_float64(self)]
        problems, errors = [], []
        for noise in dict.fromkeys(entry.study.noise for _, entry in recipe_studies() if entry.theory):
            try:
                problems.append(_in_float64(replace(self, noise=noise)))
            except InputError as error:  # another model's recipe may name what this one lacks
                errors.append(error)
        if errors and not problems:
            raise errors[0]
        return problems or [_in_float64(self)]


def fingerprint(theory: Theory) -> str:
    """A short hash of all that decides its answer."""
    cases = [(medium_identity(case), case.noise, noise_identity(case)) for case in theory._problems()]
    return digest_of([cases, theory.predictor, version("rdnoise")])


def _in_float64(theory: Theory) -> Problem:
    """Predictors step in float64, which not every device has."""
    return replace(Problem.of(theory), backend=choose_backend(theory.backend, theory.device, "float64"))
