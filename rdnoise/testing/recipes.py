"""These checks require a recipe to have valid studies and to cite its source."""

from ..interfaces.plugin import lack_of_support
from ..interfaces.recipe import Recipe
from ..problem.problem import Problem
from ..runtime import checks
from .require import require


def has_studies_that_can_be_set_up(recipe: type[Recipe]) -> None:
    entries = recipe().studies()
    require(entries, "it has no study.")
    for entry in entries:
        problem = Problem.of(entry.study)
        lack = lack_of_support(recipe, problem.features, "recipe")
        require(lack is None, f"it {lack}, which its own study requires. Add that to its supported_features.")
        noise = problem.noise
        require(noise == entry.study.noise, f"no study will match {entry.study.noise!r}. Spell it {noise!r}.")


def cites_what_it_publishes(recipe: type[Recipe]) -> None:
    for entry in recipe().studies():
        require(recipe.source or not entry.published, "it has published values, and no source.")
        for name, value in entry.published.items():
            checks.finite(f"the published {name}", value)
