"""The units of time that rdnoise knows."""

import math

SECONDS = {"μs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}

SPELLINGS = {"us": "μs", "microsecond": "μs", "msec": "ms", "millisecond": "ms", "sec": "s", "second": "s"}
SPELLINGS |= {"minute": "min", "hr": "h", "hour": "h"}


def in_hertz(omega: float, time_unit: str) -> float:
    """An angular speed as turns a second, or NaN if the unit of time is not known."""
    unit = time_unit.casefold()  # which also turns the micro sign into mu
    unit = SPELLINGS.get(unit) or SPELLINGS.get(unit.removesuffix("s"), unit)
    return omega / (2 * math.pi) / SECONDS.get(unit, math.nan)


def beside_the_period(omega: float, stderr: float, time_unit: str) -> dict[str, float]:
    """The period's error and the frequency, under their keys in a JSON document."""
    period_stderr = 2 * math.pi * stderr / omega**2 if omega else math.nan
    return {"period_stderr": period_stderr, "frequency_hz": in_hertz(omega, time_unit)}
