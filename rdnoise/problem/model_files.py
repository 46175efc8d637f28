"""Loads a model from a user's file, and points at the line of a mistake in any model's code."""

import contextlib
import functools
import hashlib
import inspect
import linecache
import sys
import traceback
import types
from collections.abc import Iterator
from pathlib import Path

from ..interfaces import registry
from ..interfaces.model import Model
from ..interfaces.model_reader import ModelReader
from ..interfaces.plugin import calling
from ..runtime.errors import InputError

_FUNCTIONS = "Use rd.exp, rd.log, rd.sqrt, rd.tanh, rd.sin, rd.cos, rd.minimum, rd.maximum or rd.where."
_REMEDIES = {
    "truth value": (
        "a variable or parameter cannot decide an `if`, `and`, `or`, `min`, `max` or np.where. Write "
        "rd.where(condition, yes, no), rd.minimum or rd.maximum, and join conditions with & and |."
    ),
    "Than'": "a comparison is not a number. Write rd.where(condition, 1, 0).",
    "Relational": "a comparison is not a number. Write rd.where(condition, 1, 0).",
    "Cannot convert": f"the functions of `math` take only numbers. {_FUNCTIONS}",
    "ufunc": f"NumPy's functions cannot be traced. {_FUNCTIONS}",
    "name 'rd' is not defined": "rd is not defined. Begin the file with `import rdnoise as rd`.",
    "for ^": "^ is not a power in Python. Write **.",
    "expecting bool or Boolean": "^, & and | are for conditions, each in brackets. A power is written **.",
}
"""The advice for a usual mistake, by a part of the message that Python or SymPy gives for it."""


def load_model(path: Path) -> type[Model]:
    """The one model that the file defines. The file is run, as `python` would run it."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the model file {path}: {error.strerror}. Check its path.") from None
    module = types.ModuleType(f"rdnoise_model_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    linecache.checkcache(str(path))
    folder = str(path.resolve().parent)
    sys.path.append(folder)
    try:
        with locating_errors({str(path)}, str(path)):
            # Compiled here, because `import` trusts old bytecode when an edit keeps a file's size and second.
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    finally:
        sys.path.remove(folder)
    model = _only_model(module, path)
    if "name" not in vars(model):
        model.name = path.stem
    return model


def read_model(path: Path, reader: type[ModelReader]) -> type[Model]:
    """The model in a file of a plugin's format."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"cannot read the model file {path}: {error.strerror}. Check its path.") from None
    return _read(path, reader, (path.resolve(), status.st_mtime_ns, status.st_size))


@functools.lru_cache(maxsize=8)
def _read(path: Path, reader: type[ModelReader], version: object) -> type[Model]:
    with calling("model reader", reader.name):
        return reader().read(path)


def _only_model(module: types.ModuleType, path: Path) -> type[Model]:
    """The one model that the module defines and does not use as the base of another."""
    classes = {value for value in vars(module).values() if inspect.isclass(value) and issubclass(value, Model)}
    own = {model for model in classes if model.__module__ == module.__name__}
    leaves = [model for model in own if own.isdisjoint(model.__subclasses__())]
    if not leaves:
        raise InputError(f"{path} defines no model. Give it a class that derives from rd.Model.")
    if len(leaves) > 1:
        names = ", ".join(sorted(model.__name__ for model in leaves))
        raise InputError(f"{path} defines several models ({names}). Keep one to a file.")
    return leaves[0]


def errors_in_method(model: type[Model], method: str) -> contextlib.AbstractContextManager[None]:
    """Report whatever goes wrong inside as a mistake in one of a model's methods.

    Where an installed model refuses its parameters, its line is of no use, and it is named instead.
    """
    is_installed = any(entry.plugin is model for entry in registry.plugins().entries)
    name = f"the model {model.name}" if is_installed else None
    code = getattr(getattr(model, method), "__code__", None)
    if code is None or getattr(model, method) is getattr(Model, method):
        return locating_errors(set(), name or model.__name__)
    return locating_errors({code.co_filename}, f"{code.co_filename}, line {code.co_firstlineno}", name)


@contextlib.contextmanager
def locating_errors(files: set[str], fallback: str, refuser: str | None = None) -> Iterator[None]:
    """Turn an error into an `InputError` that names the last line run in `files`, or else `fallback`.

    An error that already is one names the `refuser` instead, if that is given.
    """
    try:
        yield
    except SyntaxError as error:
        raise InputError(
            f"{error.filename or fallback}, line {error.lineno}: {error.msg}. Correct the syntax."
        ) from error
    except (Exception, SystemExit) as error:  # a user's code can raise anything
        if refuser and isinstance(error, InputError):
            raise InputError(f"{refuser}: {error}") from error
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
        place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else fallback
        line = f"\n    {frames[-1].line}" if frames and frames[-1].line else ""
        raise InputError(f"{place}: {_explain(error)}{line}") from error


def _explain(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, NameError) and error.name != "rd":
        return f"{error.name} is not defined. If it is a parameter, write self.{error.name}; else import or define it."
    if isinstance(error, AttributeError) and error.obj is sys.modules["rdnoise"]:
        return f"rd has no such name. {_FUNCTIONS} Python's own abs works too."
    remedy = next((remedy for words, remedy in _REMEDIES.items() if words in str(error)), None)
    return remedy or f"{type(error).__name__}: {str(error).rstrip('.')}. Correct that line."
