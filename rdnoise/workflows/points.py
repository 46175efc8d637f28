"""The points of a sweep or a recipe are experiments that share a folder and the workers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from ..analysis.results.answer import Answer
from ..analysis.results.reproduction import Outcome
from ..problem.problem import Problem
from ..runs.workers.pools import Workers
from ..runtime.errors import InputError
from ..runtime.progress import Progress, silent
from ..storage.groups import read_attribute
from .convergence import Convergence, run_convergence, with_fast_defaults
from .resolving import on_one_grid, sized
from .simulation import Simulation, run_simulation
from .studies.running import highest_level, run_study
from .study import Study
from .theory import Theory, cases_of, run_theory, theory_digest
from .wave import Wave, run_wave

Experiment: TypeAlias = Study | Theory | Simulation | Wave | Convergence

_STORING_NOTHING: Mapping[type, Callable[[Any, Problem, Workers, Progress], Answer]] = {
    Simulation: run_simulation,
    Wave: run_wave,
    Convergence: run_convergence,
}


@dataclass(frozen=True)
class Point:
    """A point is an experiment with its problem. A theory has a problem for each of its cases."""

    experiment: Experiment
    problems: list[Problem]

    @classmethod
    def of(cls, experiment: Experiment, scheduler: Any, progress: Progress = silent) -> "Point":
        """Make the point, before any refinement of its grid, and refuse bad input."""
        if isinstance(experiment, Theory):
            return cls(experiment, cases_of(experiment, progress))
        options = with_fast_defaults(experiment) if isinstance(experiment, Convergence) else experiment
        return cls(experiment, [sized(options, progress, on_cluster=scheduler is not None)])


def kind_of(experiment: Experiment) -> type:
    """Return the experiment's class or, for a user's subclass, rdnoise's class from which it derives."""
    return next(kind for kind in type(experiment).__mro__ if kind in Experiment.__args__)


def on_their_grid(points: Sequence[Point], progress: Progress) -> list[Point]:
    """Return the points on one grid that resolves the waves of them all."""
    problems = iter(on_one_grid([problem for point in points for problem in point.problems], progress))
    return [replace(point, problems=[next(problems) for _ in point.problems]) for point in points]


@dataclass(frozen=True)
class Folder:
    """Each store in this folder is named with the hash of what decides it, so a new point never meets an old store."""

    path: Path
    workers: Workers

    def __post_init__(self) -> None:
        if self.path.is_file() or (self.path / "zarr.json").exists():
            raise InputError(
                f"{self.path} is a file or a store, and this needs a folder for several. Use another --out."
            )

    def highest_level(self, point: Point, stem: str, progress: Progress) -> float:
        """Return a study's own highest σ. The study's store keeps the outcome of any search."""
        return highest_level(point.problems[0], self._place(stem), self.workers, progress)

    def _place(self, stem: str) -> Callable[[str], Path]:
        return lambda digest: self.path / f"{stem}-{digest}.zarr"

    def run(self, point: Point, stem: str, progress: Progress) -> Outcome:
        """Run or resume one experiment. `stem` begins the name of any store."""
        experiment, problem = point.experiment, point.problems[0]
        if isinstance(experiment, Theory):
            path = self._place(stem)(theory_digest(experiment, point.problems))
            if not path.exists():
                run_theory(experiment, point.problems, path, progress)
            return Outcome(read_attribute(path, "theory") | {"model": problem.model_name, "store": str(path)})
        if isinstance(experiment, Study):
            result: Answer = run_study(problem, self._place(stem), self.workers, progress)
        else:
            result = _STORING_NOTHING[kind_of(experiment)](experiment, problem, self.workers, progress)
        return Outcome(result.to_dict(), result)
