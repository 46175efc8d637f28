"""A study's setup holds its problem, its recipe and its levels. Each is worked out once, and handed on."""

import math
from dataclasses import dataclass
from typing import Any, Self, cast

from ...equations.features import ALL_SPIRALS
from ...interfaces.spiral import Spiral
from ...loading.choosing import check_support
from ...problem.options.commands import DEFAULT_LEVELS, LevelOptions, StudyOptions
from ...problem.problem import Problem
from ...runs.protocol import Protocol
from ...runs.timing import MIN_FRAMES, protocol_for
from ...runs.workers.pools import worker_count
from ...runtime.digests import twelve_digits
from ...runtime.errors import InputError
from ..predicting import choose_predictor
from ..recipes import RecipeMatch, match_recipe

_VALUES_FOR_A_FRAME = 4
"""This many values of an observed array take the memory that is allowed for one frame of a track."""

_NO_HIGHEST_LEVEL = (
    "only one undisturbed spiral has a highest σ that it survives. Give the levels with --sigma, or a number as "
    "--sigma-max."
)


@dataclass(frozen=True)
class StudySetup:
    """A setup holds all that is known of a study before its spiral has been made."""

    study: StudyOptions
    problem: Problem
    recipe: RecipeMatch | None

    sigmas: tuple[float, ...]
    """These are the levels of σ. There are none if the highest must first be searched for."""

    workers: int

    notes: tuple[str, ...]
    """These are the problem's notes, and notes on the recipes that were passed over."""

    @classmethod
    def of(cls, problem: Problem, workers: int | None) -> Self:
        """Set up a study's problem, for this many workers or else for one on each core."""
        study = problem.options
        assert isinstance(study, StudyOptions)
        count = worker_count(workers)
        if study.predictor is not None:
            choose_predictor(problem.for_a_theory(), study.predictor)  # this refuses an unfit predictor before any run
        recipe, notes = match_recipe(problem)
        sigmas = levels_of(study, recipe) if study.noise else (0.0,)
        if not sigmas and ALL_SPIRALS in problem.features:
            raise InputError(_NO_HIGHEST_LEVEL)
        setup = cls(study, problem, recipe, _with_zero(sigmas, problem), count, problem.notes + notes)
        setup._check_memory(MIN_FRAMES)
        return setup

    @property
    def level_count(self) -> int:
        return len(self.sigmas or self.levels_up_to(1.0))

    def levels_up_to(self, sigma_max: float) -> tuple[float, ...]:
        """Return the levels once the highest has been found."""
        return _with_zero(spaced_levels(sigma_max, self.study.levels or DEFAULT_LEVELS), self.problem)

    def protocol(self, spiral: Spiral) -> Protocol:
        """Return the protocol of runs from `spiral`. A study whose tracks would not fit in memory is refused."""
        if spiral.count != 1:  # a file's spirals are counted only now
            check_support("estimator", self.problem.estimator.name, type(self.problem.estimator), [ALL_SPIRALS])
            if self.study.noise and not levels_of(self.study, None):
                raise InputError(_NO_HIGHEST_LEVEL)
        protocol = protocol_for(self.problem, spiral, self.recipe.entry.study.duration if self.recipe else None)
        arrays = (each["axes"] for each in protocol.observable_facts(self.problem.model).values() if "axes" in each)
        values = sum(math.prod(map(len, axes.values())) for axes in arrays)
        values += len(protocol.probes) * len(protocol.probe_time)
        self._check_memory(protocol.frames + values // _VALUES_FOR_A_FRAME)
        return protocol

    def _check_memory(self, frames: int) -> None:
        runs = self.level_count * (self.study.max_runs or self.study.runs)
        self.problem.check_memory(self.workers, runs * frames)

    def complete_options(self, protocol: Protocol, sigmas: tuple[float, ...]) -> dict[str, Any]:
        """Return the arguments of a `Study` that repeats this study at these levels, or searches if there are none."""
        options = self.problem.complete_options() | {"duration": twelve_digits(protocol.time[-1])}
        if protocol.follow and self.problem.narrow_disk:
            options["follow_width"] = twelve_digits(protocol.system.grid.size * protocol.system.grid.dx)
        for name in ("sigma", "sigma_max", "levels"):
            options.pop(name, None)
        if self.study.noise is None:
            return options
        if sigmas:
            return options | {"sigma": list(sigmas)}
        return options | {"sigma_max": "auto", "levels": self.study.levels or DEFAULT_LEVELS}

    def published(self) -> dict[str, Any] | None:
        """Return the recipe's published values, if they are for this very grid."""
        recipe = self.recipe
        if not (recipe and recipe.same_grid and recipe.entry.published):
            return None
        sigma_max = max(_levels(recipe.entry.study), default=None)
        return {**recipe.entry.published, "sigma_max": sigma_max, "source": recipe.source}


def _with_zero(sigmas: tuple[float, ...], problem: Problem) -> tuple[float, ...]:
    """Add the level σ = 0 if there is fibrosis or a stimulus, since each run is then compared with a quiet twin."""
    has_twins = problem.options.fibrosis is not None or problem.system.is_disturbed
    return (0.0, *sigmas) if has_twins and sigmas and sigmas[0] else sigmas


def levels_of(options: LevelOptions, recipe: RecipeMatch | None) -> tuple[float, ...]:
    """Return the options' levels, or else the recipe's. There are none if they must be searched for."""
    is_open = not options.sigma and options.sigma_max is None
    return _levels(recipe.entry.study if recipe and is_open else options, options.levels)


def _levels(study: LevelOptions, count: int | None = None) -> tuple[float, ...]:
    """Return a study's levels, or `count` levels up to the same σ. There are none if the study searches for them."""
    if sigmas := cast("tuple[float, ...]", study.sigma):
        return spaced_levels(max(sigmas), count) if count else sigmas
    if isinstance(study.sigma_max, float):
        return spaced_levels(study.sigma_max, count or study.levels or DEFAULT_LEVELS)
    return ()


def spaced_levels(sigma_max: float, count: int) -> tuple[float, ...]:
    """Return levels evenly spaced in σ², from above 0 up to `sigma_max`."""
    return tuple(twelve_digits(sigma_max * math.sqrt(level / count)) for level in range(1, count + 1))
