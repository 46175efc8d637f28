"""A sweep repeats one experiment along one or two parameters or numeric options."""

import functools
import itertools
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from ..analysis.fits import Fit
from ..analysis.results.simulation import SimulationResult
from ..analysis.results.sweep import SweepResult, label_of
from ..interfaces.estimator import Estimate
from ..problem.limits import MAX_POINTS
from ..problem.problem import Problem
from ..runs.starts.starting_spiral import starting_spiral
from ..runs.workers.pools import worker_count, workers_of
from ..runtime import checks
from ..runtime.arrays import Array
from ..runtime.errors import InputError, NoSpiralError, RdnoiseError
from ..runtime.files import replacing, writing
from ..runtime.jsonable import jsonable
from ..runtime.progress import Progress, labelled, silent
from ..runtime.shared_threads import side_by_side
from .axes import Axis, folder_name, in_order
from .convergence import Convergence
from .lost_files import with_stored_maps
from .planning import Plan, SweepPlan, plan_simulation, plan_study
from .points import Experiment, Folder, Point, kind_of, on_their_grid
from .resolving import with_room
from .simulation import Simulation
from .study import Study
from .theory import Theory
from .wave import Wave

_NAME_FILE = ".sweep"
"""This file holds the name of the sweep to which a folder's stores belong."""

_Found = TypeVar("_Found")

_Place: TypeAlias = dict[str, float]
"""A place maps each axis's name to its value."""

_Job: TypeAlias = Point | NoSpiralError
"""A job is a point to be measured, or the reason why the point has no spiral."""


@dataclass(frozen=True)
class Sweep:
    """A sweep repeats an `experiment` at each of the `values` of a `parameter`.

    The experiment is a `Study`, `Theory`, `Simulation`, `Wave` or `Convergence`. The parameter is the model's, or else
    any numeric option, such as `fibrosis`. A `second_parameter` and its `second_values` make the sweep a map.
    """

    experiment: Experiment
    parameter: str
    values: Iterable[float]
    second_parameter: str | None = None
    second_values: Iterable[float] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.experiment, Experiment):
            raise InputError(
                "a sweep takes an experiment such as a Study, the name of a parameter, and a list of its values."
            )
        if isinstance(self.experiment, Simulation) and self.experiment.raw:
            raise InputError("a sweep measures each point's spiral, and --raw measures nothing. Leave out one of them.")
        object.__setattr__(self, "values", in_order(self.parameter, self.values))
        if self.second_parameter is not None or list(self.second_values):
            object.__setattr__(self, "second_values", in_order(self.second_parameter, self.second_values))
        count = len(tuple(self.values)) * (len(tuple(self.second_values)) or 1)
        checks.whole("the number of points in a sweep", count, 1, MAX_POINTS)

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        progress: Progress = silent,
    ) -> SweepResult:
        """Fill the folder `out` with a store for each point. A point with no spiral is marked and passed over.

        The points share the `workers`. Only studies and theories have stores.
        """
        if scheduler is not None and isinstance(self.experiment, Simulation):
            raise InputError(
                "a simulation is one run, and only an ensemble goes to a cluster. Leave out the scheduler."
            )
        jobs, folder, name = self._jobs(out, scheduler, progress)
        last = _last_problem(jobs)

        def measure(job: Point, place: _Place, progress: Progress) -> tuple[dict[str, Any], Array | None]:
            outcome = stores.run(job, _stem(place), progress)
            return outcome.document, outcome.result.path if isinstance(outcome.result, SimulationResult) else None

        def search(job: Point, place: _Place, progress: Progress) -> float:
            return stores.highest_level(job, _stem(place), progress)

        # A theory holds much memory, and a device has workers of its own.
        in_turn = isinstance(self.experiment, Theory) or (scheduler is None and last.backend.accelerated)
        if isinstance(self.experiment, Simulation):
            workers = min(worker_count(workers), len(self._places))
        with workers_of(workers, scheduler) as available:
            stores = Folder(folder, available)
            if isinstance(self.experiment, Study | Theory) and not any(folder.glob("*=*.zarr")):
                with writing(folder), replacing(folder / _NAME_FILE) as draft:
                    draft.write_text(name, "utf-8")
            at_once = 1 if in_turn else available.count
            if self._leaves_the_levels_open:
                jobs = _on_shared_levels(jobs, self._each(list(jobs), search, at_once, progress))
            outcomes = self._each(jobs, measure, at_once, progress)
        given = {name: getattr(each, "source", each) for name, each in self.experiment.parameters.items()}
        points = []
        failures = {}
        paths = {}
        for index, (place, outcome) in enumerate(zip(self._places, outcomes, strict=True)):
            point = {"parameters": given | place, "measured": not isinstance(outcome, NoSpiralError)}
            if isinstance(outcome, NoSpiralError):
                points.append(point | _empty(self.experiment, str(outcome)) | {"fate": outcome.fate})
                if outcome.evidence:
                    failures[index] = outcome.evidence
            else:
                points.append(point | outcome[0])
                if outcome[1] is not None:
                    paths[index] = outcome[1]
        return SweepResult(
            last.model_name,
            self.parameter,
            tuple(points),
            folder,
            failures,
            has_patterns=isinstance(self.experiment, Study) and last.system.medium.fibrosis is not None,
            second_parameter=self.second_parameter,
            paths=paths,
            experiment=kind_of(self.experiment).__name__.lower(),
        )

    @property
    def _leaves_the_levels_open(self) -> bool:
        """Return whether each point would find its own highest σ, from a recipe or by a search."""
        study = self.experiment
        if not (isinstance(study, Study) and study.noise) or study.sigma or isinstance(study.sigma_max, float):
            return False
        return not any(axis.option and axis.key in ("sigma", "sigma_max") for axis in self._axes)

    @functools.cached_property
    def _axes(self) -> list[Axis]:
        names = [self.parameter] if self.second_parameter is None else [self.parameter, self.second_parameter]
        axes = [Axis.of(type(self.experiment), self.experiment.model, self.experiment.noise, name) for name in names]
        if len({(axis.key, axis.of_the_stimulus) for axis in axes}) < len(axes):
            raise InputError(f"{self.parameter} is on both axes of the sweep. Vary it once.")
        return axes

    @functools.cached_property
    def _places(self) -> list[_Place]:
        """Return the places row by row, with the first axis varying along each row."""
        rows = [{self.second_parameter: value} for value in self.second_values] if self.second_parameter else [{}]
        return [{self.parameter: value} | row for row, value in itertools.product(rows, self.values)]

    def _points(self, out: str | os.PathLike[str] | None = None, *, on_cluster: bool = False) -> list[Experiment]:
        """Return the experiment at each place. All have one scheme, since a change of scheme would show as a jump."""
        points = [with_stored_maps(self.experiment, out)] * len(self._places)
        for axis in self._axes:
            points = [axis.applied(point, place[axis.name]) for point, place in zip(points, self._places, strict=True)]
        schemes = (Problem.of(point, on_cluster=on_cluster).system.scheme for point in points)
        if self.experiment.fast and len(set(schemes)) > 1:
            return [replace(point, scheme="euler") for point in points]
        return points

    def _jobs(
        self, out: str | os.PathLike[str] | None, scheduler: Any, progress: Progress
    ) -> tuple[list[_Job], Path, str]:
        """Return each point's job, their folder and the sweep's name. Mistakes show here, before any run."""
        jobs: list[_Job] = []
        for point in self._points(out, on_cluster=scheduler is not None):
            try:
                jobs.append(Point.of(point, scheduler, progress))
            except NoSpiralError as error:  # a heart cell has no plane wave there
                jobs.append(error)
        self._check_any(jobs)
        # The name comes before the grid, which further points may refine.
        name = folder_name(self.experiment, self._axes, _last_problem(jobs))
        folder = Path(name if out is None else out)
        _check_its_folder(folder, name, self._places[0])
        refined = iter(on_their_grid([job for job in jobs if isinstance(job, Point)], progress))
        return [next(refined) if isinstance(job, Point) else job for job in jobs], folder, name

    def _each(
        self, jobs: list[_Job], work: Callable[[Point, _Place, Progress], _Found], workers: int, progress: Progress
    ) -> list[_Found | NoSpiralError]:
        """Return what `work` gives at each point. `jobs` is emptied, so that finished jobs free their fields."""
        waiting = dict(enumerate(jobs))
        jobs.clear()

        def at(index: int, progress: Progress) -> _Found | NoSpiralError:
            job, place = waiting.pop(index), self._places[index]
            label = f"{label_of(place)} ({index + 1} of {len(self._places)})"
            try:
                return job if isinstance(job, NoSpiralError) else work(job, place, labelled(progress, label))
            except NoSpiralError as error:
                # A new error has no traceback, which would keep the job in memory.
                return NoSpiralError(str(error), error.evidence, error.fate)
            except RdnoiseError as error:
                kind = InputError if isinstance(error, InputError) else RdnoiseError
                raise kind(f"at {label_of(place)}, {error}") from error

        outcomes = side_by_side([functools.partial(at, index) for index in waiting], workers, progress)
        self._check_any(outcomes)
        return outcomes

    def _check_any(self, outcomes: list[Any]) -> None:
        if all(isinstance(each, NoSpiralError) for each in outcomes):
            raise NoSpiralError(
                f"no point of the sweep could be measured. At {label_of(self._places[-1])}, {outcomes[-1]}",
                outcomes[-1].evidence,
            )


def _check_its_folder(folder: Path, name: str, axes: Iterable[str]) -> None:
    """Refuse a folder that holds the stores of a sweep with another name, or with other axes."""
    with writing(folder):
        other = (folder / _NAME_FILE).read_text("utf-8") if (folder / _NAME_FILE).is_file() else name
        stored = [
            re.findall(r"(?:^|,)([^,=]+)=", path.name.replace("-times=", "*=")) for path in folder.glob("*=*.zarr")
        ]
    if stored and (other != name or any(each != list(axes) for each in stored)):
        raise InputError(f"{folder} holds the stores of another sweep, and was left as it is. Use another --out.")


def _stem(place: _Place) -> str:
    return ",".join(f"{name}={value:.12g}" for name, value in place.items()).replace("*", "-times")


def _on_shared_levels(jobs: list[_Job], highest: list[float | NoSpiralError]) -> list[_Job]:
    """Give all studies the lowest of their `highest` levels, since a slope depends on its range of σ."""
    found = {each for each in highest if isinstance(each, float)}

    def shared(job: _Job) -> _Job:
        if isinstance(job, NoSpiralError) or len(found) <= 1:
            return job
        (problem,) = job.problems
        options, asked = (replace(each, sigma_max=min(found)) for each in (problem.options, problem.asked))  # type: ignore[call-arg]
        return replace(job, problems=[replace(problem, options=options, asked=asked)])

    return [top if isinstance(top, NoSpiralError) else shared(job) for job, top in zip(jobs, highest, strict=True)]


def _last_problem(jobs: list[_Job]) -> Problem:
    return next(job for job in reversed(jobs) if isinstance(job, Point)).problems[0]


def plan_sweep(sweep: Sweep, out: str | None, workers: int | None, progress: Progress) -> SweepPlan:
    """Plan each point of a sweep of studies or simulations. Their spirals are settled, and nothing is stored."""
    jobs, folder, _ = sweep._jobs(out, None, progress)

    def settle(job: Point, _: _Place, progress: Progress) -> None:
        starting_spiral(with_room(job.problems[0], progress), progress)

    def plan(job: Point, _: _Place, progress: Progress) -> Plan:
        if isinstance(job.experiment, Study):
            return plan_study(job.problems[0], 1, progress)
        return plan_simulation(job.problems[0], progress)

    failures = sweep._each(list(jobs), settle, worker_count(workers), progress)
    settled = [failure or job for failure, job in zip(failures, jobs, strict=True)]
    outcomes = sweep._each(settled, plan, 1, progress)  # in turn, since each is timed
    notes = [
        note
        for place, each in zip(sweep._places, outcomes, strict=True)
        for note in (each.notes if isinstance(each, Plan) else [f"At {label_of(place)}, {each}"])
    ]
    plans = [each for each in outcomes if isinstance(each, Plan)]
    return SweepPlan.of(
        sweep._axes, plans, map(str, sweep.experiment.stimulus or ()), worker_count(workers), str(folder), notes
    )


def _empty(experiment: Experiment, reason: str) -> dict[str, Any]:
    """Return the usual document with empty values, for a point that could not be measured."""
    document: dict[str, Any] = {"omega0": None, "slope": Estimate()}
    if isinstance(experiment, Simulation):
        keys = "omega", "stderr", "period", "direction", "motion", "circles", "anchored", "fate", "duration"
        document = dict.fromkeys((*keys, "drift", "ended", "filament")) | {"observed": {}, "spirals": [], "probes": []}
    elif isinstance(experiment, Study):
        document |= dict.fromkeys(("omega0_stderr", "law", "motion", "verdict", "store", "backend"))
        document |= {"slope_interval": [None, None], "fit": Fit(), "levels": []}
    elif isinstance(experiment, Wave):
        document = {
            "speed": None,
            "apd": None,
            "response": None,
            "beats": [],
            "law": None,
            "slope": Estimate(),
            "levels": [],
        }
    elif isinstance(experiment, Convergence):
        document |= {"omega0": Estimate(), "law": None, "order": None, "grids": []}
    elif experiment.noise:
        document |= dict.fromkeys(("stable", "instantaneous", "orbital_drift", "phase_diffusion", "tip_diffusion"))
    else:
        document |= {"stable": None, "cases": []}
    if isinstance(experiment, Theory):
        document |= dict.fromkeys(("filament_tension", "filament_precession"))
    return dict(jsonable(document | {"notes": [reason]}))
