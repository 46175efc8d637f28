"""What is asked of a recipe."""

from ..interfaces.recipe import Recipe
from ..problem.problem import Problem
from ..runtime import checks
from .require import require


def has_studies_that_can_be_set_up(recipe: type[Recipe]) -> None:
    entries = recipe().studies()
    require(entries, "it has no study.")
    for entry in entries:
        noise = Problem.of(entry.study).noise
        require(noise == entry.study.noise, f"no study will match {entry.study.noise!r}. Spell it {noise!r}.")


def cites_what_it_publishes(recipe: type[Recipe]) -> None:
    for entry in recipe().studies():
        require(recipe.source or not entry.published, "it has published values, and no source.")
        for name, value in entry.published.items():
            checks.finite(f"the published {name}", value)


CHECKS = (has_studies_that_can_be_set_up, cites_what_it_publishes)
