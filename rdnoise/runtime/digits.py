"""This module rounds and formats numbers for people to read."""

import math

from .digests import twelve_digits


def significant(value: float, scale: float) -> str:
    """Format `value` to about a thousandth of `scale`, so that a 0 with a rounding error reads as 0."""
    return f"{round(float(value), 3 - math.floor(math.log10(scale))) + 0.0:.4g}"


def rounded_down(value: float, digits: int) -> float:
    """Round a positive number down to so many significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return twelve_digits(unit * math.floor(value / unit + 1e-9))


def duration_in_words(seconds: float) -> str:
    if seconds < 120:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
