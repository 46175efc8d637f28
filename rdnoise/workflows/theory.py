"""Theory predicts the weak-noise slope of a model under a noise, with no ensemble."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from ..analysis.results.theory import Case, TheoryResult
from ..interfaces.predictor import Predictor
from ..interfaces.spiral import Spiral, wavelength_of
from ..loading.choosing import Choice
from ..loading.unpackaged import is_python_file, origin_of
from ..problem.options.commands import TheoryOptions
from ..problem.problem import Problem
from ..runs.starts.starting_spiral import starting_spiral
from ..runtime.digests import digest_of
from ..runtime.errors import InputError
from ..runtime.files import check_output, check_vacant, slug
from ..runtime.progress import Progress, silent
from ..storage.groups import save_arrays
from .predicting import choose_predictor, predict_or_fall_back, susceptibility
from .recipes import match_recipe, recipe_studies
from .resolving import on_one_grid, sized, with_room

_REVISION = "0.1.0"
"""This must never change, since it is in the name of each saved theory. A predictor has its own `revision`."""


@dataclass(frozen=True, kw_only=True)
class Theory(TheoryOptions):
    """A theory is a prediction for weak noise. With no `noise`, it has a case for each noise in a recipe's theory."""

    def run(self, out: str | os.PathLike[str] | None = None, *, progress: Progress = silent) -> TheoryResult:
        """Predict, and save the numbers and arrays to the new zarr group `out`, unless `out` is None."""
        problems = on_one_grid(cases_of(self, progress), progress)
        return run_theory(self, problems, None if out is None else Path(out), progress)


def cases_of(theory: Theory, progress: Progress) -> list[Problem]:
    """Return the problem of each of a theory's cases, before any refinement."""
    if theory.noise:
        return [sized(theory, progress).for_a_theory()]
    studies, _ = recipe_studies()  # a broken recipe is reported where each case looks for its published values
    problems = []
    errors = []
    for noise in dict.fromkeys(entry.study.noise for _, entry in studies if entry.theory):
        try:
            problems.append(sized(replace(theory, noise=noise), progress).for_a_theory())
        except InputError as error:  # another model's recipe may name what this one lacks
            errors.append(error)
    if errors and not problems:
        raise errors[0]
    return problems or [sized(theory, progress).for_a_theory()]


def theory_digest(theory: Theory, problems: Sequence[Problem]) -> str:
    """Return a short hash of all that decides a theory's answer."""
    cases = [(problem.identity.spiral, problem.noise, problem.identity.theory) for problem in problems]
    predictor: Any = cast("TheoryOptions", problems[0].options).predictor
    chosen = choose_predictor(problems[0], predictor).chosen
    if not isinstance(predictor, str) or is_python_file(predictor):
        predictor = [origin_of(type(chosen)), repr(vars(chosen))]
    spectrum = ["spectrum"] if theory.spectrum else []
    revision = [f"{chosen.name} {chosen.revision}"] if chosen.revision else []
    return digest_of([cases, predictor, _REVISION, *spectrum, *revision])


def run_theory(theory: Theory, problems: Sequence[Problem], out: Path | None, progress: Progress) -> TheoryResult:
    """Predict each of the theory's `problems`. They differ only in their noise, and so share one spiral."""
    choices = [choose_predictor(problem, cast("TheoryOptions", problem.options).predictor) for problem in problems]
    problems[0].check_memory(runs_at_once=1)
    if out is not None:
        check_vacant(out)
        check_output(out)
    problems = [with_room(problem, progress, must_settle=True) for problem in problems]
    first = problems[0]
    spiral = starting_spiral(first, progress, must_settle=True)
    cases: list[Case] = []
    for problem, choice in zip(problems, choices, strict=True):
        progress(f"Predicting with {choice.chosen.name}", len(cases), 0 if theory.noise else len(problems))
        cases.append(_case(theory, problem, choice, spiral, progress))
    grid = first.system.grid
    lengths = wavelength_of(spiral, grid) * grid.dx, math.dist(spiral.tip, spiral.centre) * grid.dx
    result = TheoryResult(first.model_name, tuple(cases), bool(theory.noise), out, *lengths)
    if out is not None:
        options = first.complete_options()
        attributes = {"theory": result.to_dict(), "options": options if theory.noise else options | {"noise": None}}
        subgroups = {slug(str(case.noise)): case.prediction.arrays for case in cases}
        save_arrays(out, attributes, {"": result.arrays} if theory.noise else subgroups)
    return result


def _case(theory: Theory, problem: Problem, choice: Choice[Predictor], spiral: Spiral, progress: Progress) -> Case:
    predictor, prediction = predict_or_fall_back(choice.chosen, theory.predictor, problem, spiral, progress)
    if theory.spectrum:
        progress("Finding the spectrum", 0, 0)
        arrays = susceptibility(problem, spiral)
        missing = () if arrays else ("There is no spectrum, since that takes the adjoints of a stable, rigid spiral.",)
        prediction = replace(prediction, arrays={**prediction.arrays, **arrays}, notes=(*prediction.notes, *missing))
    recipe, recipe_notes = match_recipe(problem)
    published = {**recipe.entry.theory, "source": recipe.source} if recipe and recipe.entry.theory else None
    if notes := problem.notes + choice.notes + recipe_notes:
        prediction = replace(prediction, notes=(*prediction.notes, *notes))
    return Case(problem.noise, predictor.name, prediction, published)
