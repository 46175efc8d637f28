"""This module runs a user's file, and finds the line of a mistake in a user's code."""

import contextlib
import hashlib
import inspect
import linecache
import sys
import traceback
import types
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, TypeVar

from ..runtime.errors import InputError, NoSpiralError

_Base = TypeVar("_Base")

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
"""This table maps a part of Python's or SymPy's message for a common mistake to advice."""


def run_file(path: Path, kind: str) -> types.ModuleType:
    """Run a plugin's file as `python` would, and return the module, whose name ends in a hash of the source."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the {kind} file {path}: {error.strerror}. Check its path.") from None
    module = types.ModuleType(f"rdnoise_{kind}_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    linecache.checkcache(str(path))
    folder = str(path.resolve().parent)
    sys.path.append(folder)
    try:
        with locating_errors({str(path)}, str(path)):
            # `import` would trust stale bytecode after an edit that keeps the file's size and its time to the second.
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    finally:
        sys.path.remove(folder)
    return module


def leaves_in(module: types.ModuleType, base: type[_Base]) -> list[type[_Base]]:
    """Return the subclasses of `base` that the module defines and does not subclass further."""
    classes = dict.fromkeys(each for each in vars(module).values() if inspect.isclass(each) and issubclass(each, base))
    own = [each for each in classes if each.__module__ == module.__name__]
    return [each for each in own if not set(own) & set(each.__subclasses__())]


def functions_of(plugin: type[Any]) -> Iterator[types.FunctionType]:
    """Yield the functions that the class defines itself, without the inherited functions."""
    members = (getattr(each, "__func__", each) for each in vars(plugin).values())
    return (each for each in members if isinstance(each, types.FunctionType))


def _last_frame_in(files: Container[str], error: BaseException) -> traceback.FrameSummary | None:
    return next((each for each in reversed(traceback.extract_tb(error.__traceback__)) if each.filename in files), None)


def place_of(error: BaseException, plugin: type[Any]) -> str | None:
    """Return the last line of the plugin's own files that ran before the error, or else its first method's line."""
    codes = [each.__code__ for each in functions_of(plugin)]
    files = {code.co_filename for code in codes}
    cause: BaseException | None = error
    while cause:
        if frame := _last_frame_in(files, cause):
            return f"{frame.filename}, line {frame.lineno}: {frame.line}".removesuffix(": ")
        cause = cause.__cause__
    if not codes:
        return None
    file, line = codes[0].co_filename, codes[0].co_firstlineno
    return f"{file}, line {line}: {linecache.getline(file, line).strip()}".removesuffix(": ")


@contextlib.contextmanager
def locating_errors(files: set[str], fallback: str, refuser: str | None = None) -> Iterator[None]:
    """Turn an error into an `InputError` that names the last line run in `files`, or else `fallback`.

    If the error is already an `InputError` and `refuser` is given, the message names `refuser` instead.
    """
    try:
        yield
    except NoSpiralError:
        raise
    except SyntaxError as error:
        place = f"{error.filename or fallback}, line {error.lineno}"
        raise InputError(f"{place}: {error.msg}. Correct the syntax.") from error
    except (Exception, SystemExit) as error:  # a user's code can raise anything
        if refuser and isinstance(error, InputError):
            raise InputError(f"{refuser}: {error}") from error
        frame = _last_frame_in(files, error)
        place = f"{frame.filename}, line {frame.lineno}" if frame else fallback
        line = f"\n    {frame.line}" if frame and frame.line else ""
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
