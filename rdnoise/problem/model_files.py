"""This module loads a model from a user's file, and points at the line of a mistake in any model's code."""

import contextlib
import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..interfaces.model import Model
from ..interfaces.model_reader import ModelReader
from ..interfaces.plugin import calling
from ..loading import registry
from ..loading.hooks import INTERFACES
from ..loading.unpackaged import is_python_file, plugins_in
from ..loading.user_code import leaves_in, locating_errors, run_file
from ..runtime.errors import InputError
from .kinds import noise_sources
from .options import Options


def load_model(path: Path) -> type[Model]:
    """Return the one model that the file defines."""
    leaves = leaves_in(run_file(path, "model"), Model)  # type: ignore[type-abstract]
    if not leaves:
        raise InputError(f"{path} defines no model. Give it a class that derives from rd.Model.")
    if len(leaves) > 1:
        names = ", ".join(sorted(model.__name__ for model in leaves))
        raise InputError(f"{path} defines several models ({names}). Keep one to a file.")
    (model,) = leaves
    if "name" not in vars(model):
        model.name = path.stem
    return model


def with_the_model_files_plugins(options: Options) -> Options:
    """Return the options, with each name that no package offers looked up in the model's own file."""
    if not is_python_file(options.model):
        return options
    entries = registry.plugins().entries
    installed = {(each.plugin.kind, name) for each in entries for name in (each.plugin.name, *each.plugin.aliases)}
    in_the_file = functools.cache(lambda: plugins_in(Path(str(options.model))))

    def found(kind: str, given: Any) -> Any:
        if not isinstance(given, str) or given == registry.AUTO or (kind, given) in installed:
            return given
        own = (each for each in in_the_file() if issubclass(each, INTERFACES[kind]) and each.name == given)
        return next(own, given)

    kinds = (kind for kind in ("start", "backend", "tracker", "estimator", "predictor") if hasattr(options, kind))
    changes = {kind: found(kind, getattr(options, kind)) for kind in kinds}
    changes["observe"] = [found("observable", each) for each in options.observe]
    if options.noise:
        changes["noise"] = [(found("noise", each), coupling) for each, coupling in noise_sources(options.noise)]
    return replace(options, **changes)


def read_model(path: Path, reader: type[ModelReader]) -> type[Model]:
    """Read the model in a file whose format a plugin knows."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"cannot read the model file {path}: {error.strerror}. Check its path.") from None
    return _read(path, reader, (path.resolve(), status.st_mtime_ns, status.st_size))


@functools.lru_cache(maxsize=8)
def _read(path: Path, reader: type[ModelReader], version: object) -> type[Model]:
    with calling("model reader", reader.name):
        return reader().read(path)


def errors_in_method(model: type[Model], method: str) -> contextlib.AbstractContextManager[None]:
    """Report any error in the `with` block as a mistake in this method of the model.

    If an installed model refuses its parameters, the error names the model, since its line would be of no use.
    """
    is_installed = any(entry.plugin is model for entry in registry.plugins().entries)
    name = f"the model {model.name}" if is_installed else None
    code = getattr(getattr(model, method), "__code__", None)
    if code is None or getattr(model, method) is getattr(Model, method):
        return locating_errors(set(), name or model.__name__)
    return locating_errors({code.co_filename}, f"{code.co_filename}, line {code.co_firstlineno}", name)
