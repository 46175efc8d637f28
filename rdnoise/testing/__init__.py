"""Any plugin can run these conformance checks on itself.

In a test, call `assert_conforms(MyPlugin)`. From a shell, run `rdnoise plugins --check NAME`.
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
