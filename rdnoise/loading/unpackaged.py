"""This module loads plugins that no package offers. A .py file, a class or an instance can replace any name.

A store and its report name each plugin's package and version. For a plugin with no package, they name its file and a
hash of its source.

After an edit to a noise, a tracker or an observable with no package, the same command makes a new study. rdnoise
notices a change to its file, or to its class and the values and functions that the class refers to. It does not notice
a change to a module that the plugin imports.
"""

import hashlib
import inspect
import itertools
import os
import sys
import types
from collections.abc import Iterable, Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..interfaces.plugin import Plugin
from ..runtime.digests import digest_of
from ..runtime.errors import InputError
from . import registry
from .discovery import definition_error
from .hooks import INTERFACES
from .user_code import leaves_in, run_file

Given: TypeAlias = str | os.PathLike[str] | type[Plugin] | Plugin

_MADE_FOR_EACH_RUN = ("tracker", "observable")
_MAX_DEPTH = 12


def is_python_file(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and os.fspath(given).lower().endswith(".py")


def plugins_in(path: Path) -> list[type[Plugin]]:
    """Return the plugins of every kind that a file defines. A plugin with no name is named after the file."""
    module = run_file(path, "plugin")
    del sys.modules[module.__name__]  # so that Dask pickles the module's classes by value
    found = leaves_in(module, Plugin)
    digest = digest_of(path.read_bytes().hex())
    for plugin in found:
        plugin._file = os.path.abspath(path)  # type: ignore[attr-defined]  # noqa: PTH100
        plugin._digest = digest  # type: ignore[attr-defined]
        if "name" not in vars(plugin):
            plugin.name = path.stem
    return found


def classes_of(kind: str, given: Given) -> list[type[Any]]:
    """Return the plugins of this kind that `given` stands for. Only a file may hold several."""
    if isinstance(given, str | os.PathLike):
        if not is_python_file(given):
            return [registry.plugins().find(kind, os.fspath(given))]
        found = [each for each in plugins_in(Path(given)) if getattr(each, "kind", None) == kind]
        if not found:
            base = INTERFACES[kind].__name__
            raise InputError(f"{given} defines no {kind}. Give it a class that derives from rd.{base}.")
    elif isinstance(given, Plugin) and kind in _MADE_FOR_EACH_RUN:
        raise InputError(f"each run makes its own {kind}. Pass the class {type(given).__name__}, not an instance.")
    else:
        found = [type(given) if isinstance(given, Plugin) else given]
    for plugin in found:
        if problem := definition_error(plugin, INTERFACES[kind]) or plugin.unavailable():
            raise InputError(f"this {kind} cannot be used: {problem}")
        if "name" not in vars(plugin):
            raise InputError(f'{plugin.__name__} needs a name of its own. Give it one, as in name = "mine".')
    return found


def class_of(kind: str, given: Given) -> type[Any]:
    first, *others = classes_of(kind, given)
    if others:
        names = ", ".join(each.__name__ for each in (first, *others))
        raise InputError(f"{given} defines several {kind}s ({names}). Keep one to a file.")
    return first


def instance_of(plugin: type[Any], given: Given) -> Any:
    """Return `given` if that is an instance of the plugin, or else a new instance."""
    return given if isinstance(given, plugin) else plugin()


def is_installed(plugin: type[Plugin]) -> bool:
    return _package_of(plugin) is not None


def reference_to(plugin: type[Plugin], model: object = None) -> str:
    """Return the name or path that finds the plugin again, given this `model`. A bare class gets a placeholder."""
    file = vars(plugin).get("_file")
    if is_installed(plugin) or (file and is_python_file(model) and Path(str(model)).resolve() == Path(file).resolve()):
        return plugin.name
    return file or f"<class {plugin.__name__}>"


def origin_of(plugin: type[Plugin]) -> dict[str, str]:
    """Return the plugin's package and version, or else its file or class and a hash of its source."""
    facts = {"kind": plugin.kind, "name": plugin.name}
    if (package := _package_of(plugin)) is None:
        return facts | {"package": reference_to(plugin), "version": source_digest(plugin)}
    try:
        return facts | {"package": package, "version": version(package)}
    except PackageNotFoundError:
        return facts | {"package": package, "version": "unknown"}


def source_digest(plugin: type[Plugin]) -> str:
    """Hash the plugin's file or, if there is none, its classes' members and the values that their methods use."""
    if "_file" in vars(plugin):
        return str(vars(plugin)["_digest"])
    own = itertools.takewhile(lambda each: each.__module__.partition(".")[0] != "rdnoise", plugin.__mro__)
    members = [
        {name: value for name, value in vars(each).items() if not name.startswith(("__", "_abc")) or callable(value)}
        for each in own
        if not is_installed(each)
    ]
    return digest_of(described(members))


def described(value: Any, depth: int = 0) -> Any:
    """Describe a value or a function as plain data, for hashing. Any other object is described by its type alone."""
    value = getattr(value, "__func__", value)
    if isinstance(value, int | float | complex | str | bytes | None):
        return repr(value)
    if isinstance(value, np.ndarray | np.generic):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if depth > _MAX_DEPTH:
        return None
    if isinstance(value, Mapping):
        parts: Iterable[Any] = value.items()
    elif isinstance(value, list | tuple):
        parts = value
    elif isinstance(value, set | frozenset):
        parts = sorted(value, key=repr)
    elif isinstance(value, types.CodeType):
        parts = value.co_code, value.co_consts, value.co_names
    elif isinstance(value, types.FunctionType):
        if value.__module__.partition(".")[0] == "rdnoise":  # an upgrade must not rename the store
            return value.__qualname__
        used = inspect.getclosurevars(value)
        parts = value.__code__, value.__defaults__, value.__kwdefaults__, used.nonlocals, sorted(used.globals.items())
    else:
        return type(value).__name__
    return [described(each, depth + 1) for each in parts]


def _package_of(plugin: type[Plugin]) -> str | None:
    return next((entry.package for entry in registry.plugins().entries if entry.plugin is plugin), None)
