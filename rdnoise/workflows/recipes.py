"""This module finds the recipe whose study has the same equations and noise as the user's."""

from dataclasses import dataclass, replace
from typing import Any

from ..equations.features import ALL_SPIRALS, EIGHT_POINT, RECTANGLE, SPLIT, Feature
from ..interfaces.plugin import calling, lack_of_support
from ..interfaces.recipe import Recipe, RecipeStudy
from ..loading import registry
from ..loading.choosing import Choice, passed_over
from ..problem.declaration import Decides
from ..problem.identity import later_options
from ..problem.options import Options
from ..problem.physics import Physics
from ..problem.problem import Problem
from ..runtime.errors import RdnoiseError


@dataclass(frozen=True)
class RecipeMatch:
    """A match is a recipe's study of the same equations and noise as the user's."""

    source: str
    entry: RecipeStudy

    same_grid: bool
    """This is true if the user's study also solves the equations in the same way, so that published values apply."""


def match_recipe(problem: Problem) -> Choice[RecipeMatch | None]:
    """Find the first recipe's study that has the problem's equations, parameters and noise, if there is any."""
    # A recipe's levels are for one undisturbed spiral in a sheet.
    if problem.noise is None or ALL_SPIRALS in problem.features or problem.system.grid.is_slab:
        return Choice(None)
    studies, notes = recipe_studies()
    for recipe, entry in studies:
        if entry.study.noise != problem.noise:
            continue
        try:
            physics = Physics.of(entry.study)
        except RdnoiseError as error:
            notes += (_failure(recipe, error),)
            continue
        if _continuum_limit(physics, entry.study) != _continuum_limit(problem.physics, problem.options):
            continue
        if lack := lack_of_support(recipe, problem.features, "recipe"):
            notes += (passed_over("recipe", recipe.name, lack),)
        elif _physical_features(physics) == _physical_features(problem.physics):
            same_grid = _discretisation(physics, entry.study) == _discretisation(problem.physics, problem.options)
            return Choice(RecipeMatch(recipe.source or recipe.name, entry, same_grid), notes)
    return Choice(None, notes)


def recipe_studies() -> tuple[list[tuple[type[Recipe], RecipeStudy]], tuple[str, ...]]:
    """Return every recipe's studies, and a note on each recipe that fails. A broken recipe does not stop the rest."""
    studies = []
    notes = []
    for recipe in registry.plugins().usable("recipe"):
        try:
            with calling("recipe", recipe.name):
                studies += [(recipe, entry) for entry in recipe().studies() if entry.study.noise]
        except RdnoiseError as error:
            notes.append(_failure(recipe, error))
    return studies, tuple(notes)


def _failure(recipe: type[Recipe], error: RdnoiseError) -> str:
    return f"The recipe {recipe.name} was passed over: {error}"


def _physical_features(physics: Physics) -> list[Feature]:
    """Return the features that describe the equations, and not the way to solve them."""
    return [feature for feature in physics.system.required_features if feature not in (SPLIT, EIGHT_POINT, RECTANGLE)]


def _continuum_limit(physics: Physics, options: Options) -> tuple[Any, ...]:
    """Return what decides the answer in the limit of a fine grid."""
    system = physics.system
    diffusion = [variable.diffusion for variable in system.variables]
    noise = (replace(physics.setting, dx=0, dt=0), options.calculus, options.distribution == "uniform")
    return system.reaction, dict(system.parameters), diffusion, noise


def _discretisation(physics: Physics, options: Options) -> tuple[Any, ...]:
    """Return what decides the noise-free spiral, beyond the equations."""
    return physics.system.grid, later_options(options, Decides.SPIRAL), options.tip_at
