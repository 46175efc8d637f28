"""Numbers for people to read."""

import math


def significant(value: float, scale: float) -> str:
    """`value` to about a thousandth of `scale`, so that what rounding left of a 0 reads as 0."""
    return f"{round(float(value), 3 - math.floor(math.log10(scale))) + 0.0:.4g}"
