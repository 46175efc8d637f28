"""Kinetics use these functions, which work on numbers, on arrays, and on the symbols that trace a model."""

import sys
from typing import Any

import numpy as np


def exp(x: Any) -> Any:
    """Return e to the power x."""
    return _library(x).exp(x)


def log(x: Any) -> Any:
    """Return the natural logarithm."""
    return _library(x).log(x)


def sqrt(x: Any) -> Any:
    """Return the square root."""
    return _library(x).sqrt(x)


def tanh(x: Any) -> Any:
    """Return the hyperbolic tangent."""
    return _library(x).tanh(x)


def sin(x: Any) -> Any:
    """Return the sine of an angle in radians."""
    return _library(x).sin(x)


def cos(x: Any) -> Any:
    """Return the cosine of an angle in radians."""
    return _library(x).cos(x)


def atan(x: Any) -> Any:
    """Return the angle in radians, between −π/2 and π/2, whose tangent is x."""
    library = _library(x)
    return np.arctan(x) if library is np else library.atan(x)


def floor(x: Any) -> Any:
    """Return the largest whole number that is not above x."""
    return _library(x).floor(x)


def shared(x: Any, size: int = 40_000) -> Any:
    """Return x, which tracing takes as it is if it has over `size` operations. Deeply nested terms then stay quick."""
    if _library(x) is np:
        return x
    from . import sharing

    return sharing.shared(x, size)


def minimum(a: Any, b: Any) -> Any:
    """Return the smaller of two values."""
    return where(a > b, b, a)


def maximum(a: Any, b: Any) -> Any:
    """Return the larger of two values."""
    return where(a < b, b, a)


def where(condition: Any, yes: Any, no: Any) -> Any:
    """Return `yes` where `condition` holds, and `no` elsewhere. Join conditions with `&`, `|` and `~`."""
    chosen = _library(condition, yes, no).where(condition, yes, no)
    return chosen[()] if isinstance(chosen, np.ndarray) else chosen


def _library(*values: Any) -> Any:
    """Return the module whose functions suit these values: `symbolic` if any value is symbolic, or else NumPy."""
    sympy = sys.modules.get("sympy")  # if SymPy is not loaded, no value is a symbol
    if sympy and any(isinstance(value, sympy.Basic) for value in values):
        from . import symbolic

        return symbolic
    return np
