"""A sweep: one study or theory, repeated along a parameter of the model or a numeric option."""

import functools
import os
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..analysis.fits import Fit
from ..analysis.sweep_result import SweepResult
from ..interfaces.estimator import Estimate
from ..problem.declaration import Decides, Option, Panel, declared
from ..problem.identity import FORMAT_1_OPTIONS, later_options
from ..problem.limits import MAX_POINTS
from ..problem.names import full_name
from ..problem.options import Options
from ..problem.physics import find_model, with_full_names
from ..problem.problem import Problem
from ..runtime import checks
from ..runtime.digests import digest_of, twelve_digits
from ..runtime.errors import InputError, NoSpiralError, unknown_name
from ..runtime.files import slug
from ..runtime.jsonable import jsonable
from ..runtime.progress import Progress, silent
from .batch import Batch, job_for
from .lost_files import with_stored_maps
from .planning import SweepPlan, plan_study
from .resolving import resolve
from .study import Study
from .theory import Theory

_FOLLOWERS = {"width": ("size",), "dx": ("size", "texture_length")}
"""The options whose values follow from another's."""


@dataclass(frozen=True)
class Sweep:
    """An `experiment`, which is a `Study` or a `Theory`, at each of the `values` of a `parameter`.

    That is the model's parameter of this name, or else any numeric option, such as `fibrosis`.
    """

    experiment: Study | Theory
    parameter: str
    values: Iterable[float]

    def __post_init__(self) -> None:
        if not isinstance(self.experiment, Study | Theory) or not isinstance(self.values, Iterable):
            raise InputError("a sweep takes a Study or a Theory, the name of a parameter, and a list of its values.")
        values = sorted({twelve_digits(checks.finite(self.parameter, value)) for value in self.values})
        object.__setattr__(self, "values", tuple(values))
        checks.whole("the number of different values in a sweep", len(values), 1, MAX_POINTS)

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        progress: Progress = silent,
    ) -> SweepResult:
        """Fill the folder `out` with a store for each point. A point with no spiral is marked and passed over."""
        # Every point is resolved first, so that a mistake is found before hours of work.
        jobs = deque(job_for(point, scheduler, progress) for point in self._points(out))
        last = jobs[-1].problems[0]
        folder = Path(self._folder_name(last) if out is None else out)
        batch = Batch(folder, workers, scheduler, progress)
        points = []
        failures = {}
        for value in self.values:
            job = jobs.popleft()  # a finished job lets go of its starting fields
            given = {name: getattr(each, "source", each) for name, each in job.experiment.parameters.items()}
            parameters = given | {self.parameter: value}
            label = f"{self.parameter} = {value:g}"
            try:
                document = batch.run(job, label, f"{self.parameter}={value:.12g}").document
                points.append({"parameters": parameters, "measured": True} | document)
            except NoSpiralError as error:
                last_refusal = NoSpiralError(
                    f"no point of the sweep could be measured. At {label}, {error}", error.footage
                )
                if error.footage:
                    failures[value] = error.footage
                points.append({"parameters": parameters, "measured": False} | _empty(job.experiment, str(error)))
        if not any(point["measured"] for point in points):
            raise last_refusal
        return SweepResult(
            last.model_name, self.parameter, tuple(points), folder, failures, last.system.medium.fibrosis is not None
        )

    @functools.cached_property
    def _option(self) -> Option | None:
        base = self.experiment
        return varied_option(type(base), base.model, self.parameter)

    def _points(self, out: str | os.PathLike[str] | None = None) -> list[Study | Theory]:
        """The experiment at each value. All have one scheme, since a change of it would show as a jump."""
        base = with_stored_maps(self.experiment, out)
        if option := self._option:
            points = [replace(base, **setting_of(option, value)) for value in self.values]
        else:
            name = full_name(self.parameter, find_model(base.model).defaults(), "constant")
            others = with_full_names(base).parameters
            points = [replace(base, parameters={**others, name: value}) for value in self.values]
        if base.fast and len({Problem.of(point).system.scheme for point in points}) > 1:
            return [replace(point, scheme="euler") for point in points]
        return points

    def _folder_name(self, problem: Problem) -> str:
        """A name that stays the same for more values, runs or levels, so that those go on in the same folder."""
        base = self.experiment
        options = problem.complete_options()
        keys = {name: value for name, value in options.items() if name in FORMAT_1_OPTIONS}
        varying = problem.system.medium.parameters
        keys["parameters"] = {name: None if name in varying else value for name, value in options["parameters"].items()}
        keys["backend"] = "auto"  # format 1 has this key, with this value, whichever backend is used
        if base.noise is None:
            keys.pop("noise", None)
        keys |= later_options(problem.options, Decides.SPIRAL) | later_options(problem.options, Decides.RUNS)
        if "scheme" in keys:
            keys["dt"] = base.dt  # the default follows the kinetics, and so may differ from point to point
        keys |= _medium_keys(problem, options)
        if problem.model.heart_cell:  # its waves size the medium
            keys["size"] = base.size or base.width
        if option := self._option:
            keys |= dict.fromkeys([option.name, *_FOLLOWERS.get(option.name, ())])
            keys["width"] = base.width if option.name == "dx" else None
        else:
            keys["parameters"][full_name(self.parameter, keys["parameters"], "constant")] = None
        words = f"{problem.model_name[:40]} {type(base).__name__.lower()} {base.noise or ''} by {self.parameter}"
        return f"{slug(words)}-{digest_of(keys)}"


def _medium_keys(problem: Problem, options: dict[str, Any]) -> dict[str, Any]:
    """Those of the complete `options` that make the medium uneven, with each file by its content."""
    keys = {each.name: options.get(each.name) for each in declared(problem.options) if each.panel == Panel.TISSUE}
    keys |= {f"parameter_{name}": options["parameters"][name] for name in problem.system.medium.parameters}
    keys |= {name: source.digest for name, source in problem.physics.maps.items()}
    return {name: value for name, value in keys.items() if value is not None}


def varied_option(kind: type[Options], model: Any, name: str) -> Option | None:
    """The numeric option of a kind of experiment that `name` stands for, unless the model has such a parameter."""
    numeric = {each.name: each for each in declared(kind) if each.kind.numeric}
    option = numeric.get(name.replace("-", "_"))
    parameters = find_model(model).defaults()
    if full_name(name, parameters, "constant") in parameters:
        return None
    if option is None:
        options = ", ".join(each.replace("_", "-") for each in numeric)
        raise unknown_name("parameter", name, parameters, f"These options can be varied too: {options}.")
    return option


def setting_of(option: Option, value: float) -> dict[str, Any]:
    """The argument that gives an option this value."""
    return {option.name: int(value) if option.kind.flag_type is int and value.is_integer() else value}


def plan_sweep(sweep: Sweep, workers: int | None, progress: Progress) -> SweepPlan:
    """The plan of each point of a sweep of studies, with no run made and nothing stored."""
    problems = [resolve(point, progress) for point in sweep._points()]
    plans = []
    notes: list[str] = []
    for value, problem in zip(sweep.values, problems, strict=True):
        try:
            plans.append(plan_study(problem, workers, progress))
            notes += plans[-1].notes
        except NoSpiralError as error:
            notes.append(f"At {sweep.parameter} = {value:g}, {error}")
    if not plans:
        raise NoSpiralError(f"no point of the sweep could be measured. {notes[-1]}")
    return SweepPlan.of(sweep.parameter, plans, sweep._folder_name(problems[-1]), notes)


def _empty(experiment: Study | Theory, reason: str) -> dict[str, Any]:
    """The keys of the usual document with nothing in them, for a point that could not be measured."""
    document: dict[str, Any] = {"omega0": None, "slope": Estimate(), "notes": [reason]}
    if isinstance(experiment, Study):
        document |= {
            "omega0_stderr": None,
            "slope_interval": [None, None],
            "verdict": None,
            "fit": Fit(),
            "levels": [],
            "store": None,
            "backend": None,
        }
    elif experiment.noise:
        document |= dict.fromkeys(("stable", "instantaneous", "orbital_drift", "phase_diffusion", "tip_diffusion"))
    else:
        document |= {"stable": None, "cases": []}
    return dict(jsonable(document))
