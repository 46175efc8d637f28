"""Several studies or theories that share a folder, and so can be resumed as one job."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..analysis.results.reproduction import BatchResult
from ..problem.problem import Problem
from ..runtime.errors import InputError
from ..runtime.progress import Progress, silent
from ..storage.groups import read_attribute
from .resolving import on_one_grid, sized
from .simulation import Simulation
from .studies.running import highest_level, run_study
from .study import Study
from .theory import Theory, cases_of, run_theory, theory_digest


@dataclass(frozen=True)
class Job:
    """A study or a simulation with its problem, or a theory with the problem of each case."""

    experiment: Study | Theory | Simulation
    problems: list[Problem]


def job_for(experiment: Study | Theory | Simulation, scheduler: Any, progress: Progress = silent) -> Job:
    """An experiment's problems before any refinement, which refuses bad input. Only a study goes to a `scheduler`."""
    if isinstance(experiment, Theory):
        return Job(experiment, cases_of(experiment, progress))
    return Job(experiment, [sized(experiment, progress, on_cluster=scheduler is not None)])


def on_their_grid(jobs: Sequence[Job], progress: Progress) -> list[Job]:
    """The jobs on one grid that resolves the waves of them all."""
    problems = iter(on_one_grid([problem for job in jobs for problem in job.problems], progress))
    return [replace(job, problems=[next(problems) for _ in job.problems]) for job in jobs]


@dataclass(frozen=True)
class Batch:
    """A folder of stores. Each name ends in the hash of what decides it, so a changed job never meets an old store."""

    folder: Path
    workers: int | None
    scheduler: Any
    progress: Progress

    def __post_init__(self) -> None:
        if self.folder.is_file() or (self.folder / "zarr.json").exists():
            raise InputError(
                f"{self.folder} is a file or a store, and this needs a folder for several. Use another --out."
            )

    def highest_level(self, job: Job, stem: str) -> float:
        """A study's own highest σ. If that takes a search, the study's store keeps it."""
        return highest_level(job.problems[0], self._place(stem), self.workers, self.scheduler, self.progress)

    def _place(self, stem: str) -> Callable[[str], Path]:
        return lambda digest: self.folder / f"{stem}-{digest}.zarr"

    def run(self, job: Job, stem: str) -> BatchResult:
        """Run or resume one study or theory. `stem` begins the name of its store."""
        path_for = self._place(stem)
        if not isinstance(job.experiment, Theory):
            result = run_study(job.problems[0], path_for, self.workers, self.scheduler, self.progress)
            return BatchResult(result.to_dict(), result)
        path = path_for(theory_digest(job.experiment, job.problems))
        if not path.exists():
            run_theory(job.experiment, job.problems, path, self.progress)
        return BatchResult(read_attribute(path, "theory") | {"model": job.problems[0].model_name, "store": str(path)})
