"""Repeats all that a recipe describes, and sets its claims beside what was found."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..analysis.answer import Answer
from ..interfaces import registry
from ..interfaces.recipe import Claim, Recipe
from ..report import comparison as presentation
from ..report.blocks import Block
from ..runtime.files import slug
from ..runtime.jsonable import jsonable
from ..runtime.progress import Progress, silent
from .batch import Batch, BatchResult
from .study import Study

_ROUGH = "This is the quick version, with fewer and shorter runs in a small disk. Leave out --quick before you cite it."


@dataclass(frozen=True)
class ReproductionResult(Answer):
    """A recipe's `claims`, each with what we found and a verdict."""

    recipe: str
    source: str
    quick: bool
    claims: tuple[Claim, ...]
    rule: str
    folder: Path
    _findings: Mapping[str, Mapping[str, BatchResult]] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        groups = [
            [{"group": group, "name": name} | finding.document for name, finding in findings.items()]
            for group, findings in self._findings.items()
        ]
        more = {"studies": groups[0] if groups else [], "further": [each for group in groups[1:] for each in group]}
        return dict(jsonable(self) | jsonable(more) | {"notes": [_ROUGH] * self.quick})

    def _summary(self) -> Iterable[Block]:
        return presentation.summary(self)

    def _details(self) -> Iterable[Block]:
        return presentation.details(self, self._findings)


def reproduce(
    recipe: str,
    out: str | os.PathLike[str] | None = None,
    *,
    quick: bool = False,
    backend: str = "auto",
    device: str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress = silent,
) -> ReproductionResult:
    """Run a recipe's experiments into the folder `out`, or resume them, and judge its claims."""
    chosen: Recipe = registry.plugins().find("recipe", recipe)()
    folder = Path(slug(f"{chosen.name} {'quick' if quick else 'reproduced'}") if out is None else out)
    series, groups = Batch(folder, workers, scheduler, progress), chosen.experiments(quick)
    findings: dict[str, dict[str, BatchResult]] = {group: {} for group in groups}
    jobs = [(group, name, experiment) for group, named in groups.items() for name, experiment in named.items()]
    on_the_cpu = scheduler is None and not registry.plugins().find("backend", backend).accelerated
    for number, (group, name, experiment) in enumerate(jobs, start=1):
        # A theory needs float64 on this machine, which a study's device may lack.
        if isinstance(experiment, Study) or on_the_cpu:
            experiment = replace(experiment, backend=backend, device=device)
        findings[group][name] = series.find(experiment, f"{number}/{len(jobs)} {name}", slug(f"{group} {name}").lower())
    documents = {group: {name: each.document for name, each in named.items()} for group, named in findings.items()}
    claims = tuple(chosen.claims(documents))
    return ReproductionResult(chosen.name, chosen.source, quick, claims, chosen.rule, folder, findings)
