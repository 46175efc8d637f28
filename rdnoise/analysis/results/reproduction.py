"""This module holds the result of repeating a recipe's experiments."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...interfaces.recipe import Claim
from .answer import Answer

_ROUGH = "This is the quick version, with fewer and shorter runs in a small disk. Leave out --quick before you cite it."


@dataclass(frozen=True)
class Outcome:
    """An outcome holds one experiment's JSON `document`, and its `result` unless the experiment is a theory."""

    document: dict[str, Any]
    result: Answer | None = None


@dataclass(frozen=True)
class ReproductionResult(Answer):
    """A reproduction result lists a recipe's `claims`, each with what rdnoise found and a verdict."""

    kind = "reproduction"

    recipe: str
    source: str
    quick: bool
    claims: tuple[Claim, ...]
    rule: str
    folder: Path

    outcomes: Mapping[str, Mapping[str, Outcome]] = field(repr=False)
    """The outcomes of the experiments are listed by group and then by name."""

    def _further_keys(self) -> dict[str, Any]:
        groups = [
            [{"group": group, "name": name} | result.document for name, result in results.items()]
            for group, results in self.outcomes.items()
        ]
        notes = [_ROUGH] if self.quick else []
        if noted := sum(bool(document["notes"]) for group in groups for document in group):
            notes.append(f"{noted} of the experiments have notes of their own, which the page and --json give.")
        further = [document for group in groups[1:] for document in group]
        return {"studies": groups[0] if groups else [], "further": further, "notes": notes}
