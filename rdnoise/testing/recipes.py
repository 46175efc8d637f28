"""What is asked of a recipe."""

from ..interfaces.recipe import Recipe
from ..problem.problem import Apparatus
from ..runtime import checks
from .demand import demand


def has_studies_that_can_be_set_up(recipe: type[Recipe]) -> None:
    entries = recipe().studies()
    demand(entries, "it has no study.")
    for entry in entries:
        noise = Apparatus.of(entry.study).noise
        demand(noise == entry.study.noise, f"no study will match {entry.study.noise!r}. Spell it {noise!r}.")


def cites_what_it_publishes(recipe: type[Recipe]) -> None:
    for entry in recipe().studies():
        demand(recipe.source or not entry.published, "it has published values, and no source.")
        for name, value in entry.published.items():
            checks.finite(f"the published {name}", value)


CHECKS = (has_studies_that_can_be_set_up, cites_what_it_publishes)
