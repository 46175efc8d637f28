"""Any plugin can run these conformance checks on itself.

In a test, call `assert_conforms(MyPlugin)`. From a shell, run `rdnoise plugins --check NAME`.

For each kind of plugin, the checks are these:

- model: every preset can be traced, the spiral lasts and can be followed, and halving dt changes ω by under 3%.
- model reader: it refuses a file that holds no model.
- noise: it heeds its options, its power does not depend on dx or dt, and a signal has its stated mean, variance and
  spectrum.
- backend: it gives the scheme's fields, for every function, form of noise and precision.
- tracker: it finds the tips and angles of exact spirals, of either chirality and direction.
- observable: it gives a value for each frame, shares no state between runs, and uses no cell outside the medium.
- estimator: it has no bias, and its errors match the true spread.
- predictor: it gives the exact slope of the Ginzburg–Landau spiral under noise on its phase.
- recipe: every study can be set up, and published values have a source.
- start: it gives the same fields each time, fits a rectangle, and grows into a spiral.
- reader: it refuses a file that holds no array, and leaves other formats alone.
- figure, report: it shows a known kind of result, as a figure with labelled axes or as blocks.
- analyst: it finds a known speed.
- pool: it refuses an empty address.
"""

import importlib
import inspect
import pkgutil
import typing
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ..interfaces.plugin import Plugin
from ..loading.discovery import definition_error, describe
from ..loading.hooks import INTERFACES
from ..loading.user_code import place_of
from ..runtime.errors import InputError, RdnoiseError

__all__ = ["Check", "assert_conforms", "check"]


@dataclass(frozen=True)
class Check:
    """A check holds a claim about a plugin, and the `problem` if the claim does not hold."""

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
    for test in _checks_of(INTERFACES[kind]):
        problem = None
        try:
            test(plugin)
        except Exception as error:  # any error in the plugin is a failed check
            problem = _problem(error, plugin)
        checks.append(Check(test.__name__.replace("_", " "), problem))
    return checks


def _checks_of(interface: type[Plugin]) -> Iterator[Callable[[Any], None]]:
    """Yield the checks of an interface, in the order in which they are defined.

    A check is a public function in this package that takes a `type[Interface]`. Its name states its claim.
    """
    for file in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f".{file.name}", __name__)
        for name, function in vars(module).items():
            if inspect.isfunction(function) and function.__module__ == module.__name__ and not name.startswith("_"):
                takes = next(iter(function.__annotations__.values()))
                if typing.get_origin(takes) is type and issubclass(interface, *typing.get_args(takes)):
                    yield function


def _problem(error: Exception, plugin: type[Plugin]) -> str:
    is_ours = isinstance(error, AssertionError | RdnoiseError)
    problem = (str(error) or "an assertion failed") if is_ours else describe(error)
    place = place_of(error, plugin)
    return f"{problem}\n    {place}" if place and ", line " not in problem else problem


def assert_conforms(plugin: type[Plugin]) -> None:
    """Raise `AssertionError`, with every problem in the message, unless the plugin passes all its checks."""
    if problems := [f"{result.claim}: {result.problem}" for result in check(plugin) if result.problem]:
        raise AssertionError("\n".join(problems))
