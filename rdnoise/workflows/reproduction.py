"""This module repeats all that a recipe describes, and sets the recipe's claims beside what was found."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analysis.results.reproduction import Outcome, ReproductionResult
from ..interfaces.recipe import Recipe
from ..loading.choosing import check_support
from ..loading.unpackaged import Given, class_of, instance_of
from ..runs.workers.pools import workers_of
from ..runtime.files import slug
from ..runtime.progress import Progress, labelled, silent
from .lost_files import with_stored_maps
from .points import Folder, Point, on_their_grid
from .study import Study


def reproduce(
    recipe: Given,
    out: str | os.PathLike[str] | None = None,
    *,
    quick: bool = False,
    backend: Given = "auto",
    device: str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress = silent,
) -> ReproductionResult:
    """Run a recipe's experiments into the folder `out`, or resume them, and judge its claims."""
    chosen: Recipe = instance_of(class_of("recipe", recipe), recipe)
    folder = Path(slug(f"{chosen.name} {'quick' if quick else 'reproduced'}") if out is None else out)
    groups = chosen.experiments(quick)
    results: dict[str, dict[str, Outcome]] = {group: {} for group in groups}
    listed = [(group, name, experiment) for group, named in groups.items() for name, experiment in named.items()]
    on_the_cpu = scheduler is None and not class_of("backend", backend).accelerated
    with workers_of(workers, scheduler) as available:
        stores = Folder(folder, available)
        for number, (group, name, experiment) in enumerate(listed, start=1):
            # A theory needs float64 on this machine, which a study's device may lack.
            if isinstance(experiment, Study) or on_the_cpu:
                experiment = replace(experiment, backend=backend, device=device)
            (point,) = on_their_grid([Point.of(with_stored_maps(experiment, None), scheduler)], progress)
            for problem in point.problems:
                check_support("recipe", chosen.name, type(chosen), problem.features)
            stem, label = slug(f"{group} {name}").lower(), f"{number}/{len(listed)} {name}"
            results[group][name] = stores.run(point, stem, labelled(progress, label))
    documents = {group: {name: each.document for name, each in named.items()} for group, named in results.items()}
    claims = tuple(chosen.claims(documents))
    return ReproductionResult(chosen.name, chosen.source, quick, claims, chosen.rule, folder, results)
