"""Each function here checks a value, and returns the value as a plain Python type or raises `InputError`."""

import math
import os
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from .errors import InputError, unknown_name


def finite(name: str, value: object) -> float:
    try:
        number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return number


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}.")
    return number


def not_negative(name: str, value: object) -> float:
    number = finite(name, value)
    if number < 0:
        raise InputError(f"{name} cannot be negative, but is {number:g}. Use 0 or more.")
    return abs(number)  # −0.0 would give other random numbers than 0.0


def whole(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}.")
    return int(value)


def one_of(kind: str, value: object, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise unknown_name(kind, value, known)
    return value


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {value!r}.")
    return value


def true_or_false(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return value


def plugin(name: str, value: Any) -> Any:
    """Accept a plugin's name or file (returned as text), class or instance. The loader checks the rest."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if isinstance(value, type) or hasattr(value, "kind") else text(name, value)
