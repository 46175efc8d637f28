"""This module puts several studies side by side."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ..loading.unpackaged import Given
from ..runtime.errors import InputError
from .estimation import load
from .results.answer import Answer
from .results.study import Result
from .results.theory import TheoryResult


@dataclass(frozen=True)
class Comparison(Answer):
    """A comparison holds several studies, and any theories to draw beside them."""

    kind = "comparison"

    studies: tuple[Result, ...]
    theories: tuple[TheoryResult, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "studies": [each.to_dict() for each in self.studies],
            "theories": [each.to_dict() for each in self.theories],
            "notes": list(self._notes()),
        }

    def _notes(self) -> Iterator[str]:
        facts = [each.attributes for each in self.studies]
        if len({each["model"]["time_unit"] for each in facts}) > 1:
            yield "These studies have different units of time, so their speeds and slopes cannot be compared."
        noises = [each["noise"] for each in facts]
        if len({(each["reference_length"], each["reference_time"], each["parameter"]) for each in noises}) > 1:
            yield "σ has a different scale in some of these studies. Each one's own report says what it means."
        levels = {tuple(level.sigma for level in each.levels) for each in self.studies}
        if len(levels) > 1 and any(each.fit.linear is False for each in self.studies):
            yield "These studies differ in their levels, and a straight line depends on those. Compare their laws."
        for each in self.studies:
            yield from (f"{each.store}: {note}" for note in each.notes)


def compare(
    results: Iterable[Result | TheoryResult | str | os.PathLike[str]],
    *,
    estimator: Given | None = None,
    everything: bool = False,
) -> Comparison:
    """Overlay the results of studies and theories. A store's path is passed to `load` with the other arguments."""
    if isinstance(results, str | os.PathLike) or not isinstance(results, Iterable):
        raise InputError("compare takes a list of results or stores. Put them in brackets.")
    studies, theories = [], []
    for each in results:
        if isinstance(each, str | os.PathLike):
            studies.append(load(each, estimator=estimator, everything=everything))
        elif isinstance(each, Result):
            studies.append(each)
        elif isinstance(each, TheoryResult):
            theories.append(each)
        else:
            raise InputError(
                f"compare takes stores, and the results of studies and theories, not {type(each).__name__}."
            )
    if not studies:
        raise InputError("there is no study to compare. Pass at least one.")
    return Comparison(tuple(studies), tuple(theories))
