"""A recipe is a named composition of studies, with the published values to show beside them."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeAlias

from .estimator import Estimate
from .plugin import Plugin

# `rd.Study` and `rd.Theory` are built on this package, which therefore cannot import them.
Study: TypeAlias = Any
Theory: TypeAlias = Any


@dataclass(frozen=True)
class RecipeStudy:
    """This class pairs a study with its published values by name, such as `slope`. The values are only shown."""

    study: Study
    published: Mapping[str, float] = field(default_factory=dict)

    theory: Mapping[str, float] = field(default_factory=dict)
    """These values were published for the weak-noise theory. `rdnoise theory` shows the noises that have any."""


@dataclass(frozen=True)
class Claim:
    """A claim sets a source's statement beside rdnoise's finding. Claims of the same `topic` are shown together."""

    topic: str
    statement: str

    verdict: str
    """The verdict is agrees, differs or undecided."""

    published: float | None = None
    ours: Estimate | None = None
    evidence: str = ""


class Recipe(Plugin):
    """A recipe holds the studies of one published source.

    A user's study with the same equations, parameters and noise as a recipe's study takes that study's levels and
    duration, unless the user gives others. On the same grid, the user's study also shows the published values.
    """

    kind = "recipe"

    source: ClassVar[str] = ""
    """The source is a short citation."""

    rule: ClassVar[str] = ""
    """The rule says how the recipe reaches its verdicts."""

    @abstractmethod
    def studies(self) -> Sequence[RecipeStudy]:
        """Return the source's studies, each with its published values."""

    def experiments(self, quick: bool) -> Mapping[str, Mapping[str, Study | Theory]]:
        """Return all that `rdnoise reproduce` runs, by group and name. The first group holds the `studies`."""
        studies = [replace(each.study, follow=True, runs=8) if quick else each.study for each in self.studies()]
        return {"Studies": {f"{number}. {study.noise}": study for number, study in enumerate(studies, start=1)}}

    def claims(self, documents: Mapping[str, Mapping[str, Any]]) -> Iterable[Claim]:
        """Judge the source's claims from the JSON documents of the `experiments`, given by group and name."""
        return ()
