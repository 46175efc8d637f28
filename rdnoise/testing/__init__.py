"""Conformance checks that any plugin can run on itself.

In a test, call `assert_conforms(MyPlugin)`. From a shell, run `rdnoise plugins --check NAME`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..interfaces.plugin import Plugin
from ..loading.discovery import definition_error, describe
from ..loading.hooks import INTERFACES
from ..loading.user_code import place_of
from ..runtime.errors import InputError, RdnoiseError
from . import (
    backends,
    estimators,
    models,
    noises,
    observables,
    pools,
    predictors,
    readers,
    recipes,
    results,
    starts,
    trackers,
)

__all__ = ["Check", "assert_conforms", "check"]

_CHECKS: dict[str, Sequence[Callable[[Any], None]]] = {
    "model": models.CHECKS,
    "model_reader": readers.OF_MODELS,
    "start": starts.CHECKS,
    "pool": pools.CHECKS,
    "reader": readers.OF_ARRAYS,
    "analyst": results.OF_ANALYSTS,
    "figure": results.OF_FIGURES,
    "report": results.OF_REPORTS,
    "noise": noises.CHECKS,
    "backend": backends.CHECKS,
    "tracker": trackers.CHECKS,
    "observable": observables.CHECKS,
    "estimator": estimators.CHECKS,
    "predictor": predictors.CHECKS,
    "recipe": recipes.CHECKS,
}


@dataclass(frozen=True)
class Check:
    """One claim about a plugin, and the `problem` with it if it does not hold."""

    claim: str
    problem: str | None = None


def check(plugin: type[Plugin]) -> list[Check]:
    """Put a plugin's class through every check of its kind."""
    kind = getattr(plugin, "kind", None)
    if kind not in INTERFACES:
        raise InputError(f"{plugin!r} is no plugin. Pass a subclass of rd.Model, rd.Noise or another interface.")
    if problem := definition_error(plugin, INTERFACES[kind]) or plugin.unavailable():
        return [Check("is complete and can run here", problem)]
    checks = []
    for test in _CHECKS[kind]:
        try:
            test(plugin)
        except Exception as error:  # any error in the plugin is a failed check
            problem = _problem(error, plugin)
        else:
            problem = None
        checks.append(Check(test.__name__.replace("_", " "), problem))
    return checks


def _problem(error: Exception, plugin: type[Plugin]) -> str:
    is_ours = isinstance(error, AssertionError | RdnoiseError)
    problem = (str(error) or "an assertion failed") if is_ours else describe(error)
    place = place_of(error, plugin)
    return f"{problem}\n    {place}" if place and ", line " not in problem else problem


def assert_conforms(plugin: type[Plugin]) -> None:
    """Raise `AssertionError`, with every problem in its message, unless the plugin passes all its checks."""
    if problems := [f"{result.claim}: {result.problem}" for result in check(plugin) if result.problem]:
        raise AssertionError("\n".join(problems))
