"""A study is an ensemble of runs at several strengths of one noise."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..problem.options.commands import StudyOptions
from ..runtime.progress import Progress, silent

if TYPE_CHECKING:
    from ..analysis.results.study import Result
    from .planning import Plan


# Recipes build their studies whenever they are listed, so the numerical libraries are imported only to run a study.
@dataclass(frozen=True, kw_only=True)
class Study(StudyOptions):
    """A study is an ensemble at several strengths of one noise, or in random fibrosis. Its options decide the result.

    The levels are `sigma`, or else `levels` values evenly spaced in σ² up to `sigma_max`. With neither, they
    are those of a recipe that matches, or else `sigma_max` is "auto": the highest that the spiral survives.

    With a `precision`, such as 0.02 or "2%", `runs` is only the start: more are added until the slope's standard
    error is that share of the slope, or until there are `max_runs` at each level.
    """

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        progress: Progress = silent,
    ) -> "Result":
        """Make the runs that the store `out` lacks, on `workers` threads (by default, one a core).

        With a `scheduler`, which is a Dask client, cluster or address, the runs are made by its workers.
        With no `out`, the store is in the current folder, under a name that only this study has. `progress` is
        called with what is under way, how many parts of it are done, and how many it has.
        """
        from ..runs.workers.pools import workers_of
        from .resolving import resolve
        from .studies.running import run_study

        problem = resolve(self, progress, out, on_cluster=scheduler is not None)
        with workers_of(workers, scheduler) as available:
            return run_study(problem, out, available, progress)

    def plan(self, *, workers: int | None = None, progress: Progress = silent) -> "Plan":
        """Return the complete study and its cost, with no run made and nothing stored."""
        from .planning import plan_study
        from .resolving import resolve

        return plan_study(resolve(self, progress), workers, progress)
