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
    """A study, and the values published for it by name, such as `slope`. They are shown and never used."""

    study: Study
    published: Mapping[str, float] = field(default_factory=dict)

    theory: Mapping[str, float] = field(default_factory=dict)
    """The values published for its weak-noise theory. `rdnoise theory` shows the noises that have some."""


@dataclass(frozen=True)
class Claim:
    """Something that a source says, beside what we found. Claims of one `topic` are shown together."""

    topic: str
    statement: str

    verdict: str
    """agrees, differs or undecided."""

    published: float | None = None
    ours: Estimate | None = None
    evidence: str = ""


class Recipe(Plugin):
    """Studies from one source.

    A user's study with the same equations, parameters and noise as one of them takes its levels and duration
    from it, unless it gives its own. On the same grid it also shows the published values.
    """

    kind = "recipe"

    source: ClassVar[str] = ""
    """A short citation."""

    rule: ClassVar[str] = ""
    """How its verdicts are reached."""

    @abstractmethod
    def studies(self) -> Sequence[RecipeStudy]:
        """The source's studies, each with its published values."""

    def experiments(self, quick: bool) -> Mapping[str, Mapping[str, Study | Theory]]:
        """All that `rdnoise reproduce` runs, by group and name. The first group holds the `studies`."""
        studies = [replace(each.study, follow=True, runs=8) if quick else each.study for each in self.studies()]
        return {"Studies": {f"{number}. {study.noise}": study for number, study in enumerate(studies, start=1)}}

    def claims(self, documents: Mapping[str, Mapping[str, Any]]) -> Iterable[Claim]:
        """The source's claims, judged from the JSON documents of its `experiments`, under the same groups and names."""
        return ()
