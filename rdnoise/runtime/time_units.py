"""This module lists the units of time that rdnoise knows, and converts angular speeds."""

import math

SECONDS = {"ns": 1e-9, "μs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0}

_SPELLINGS = {unit: unit for unit in SECONDS}
_SPELLINGS |= {"nanosecond": "ns", "us": "μs", "microsecond": "μs", "msec": "ms", "millisecond": "ms"}
_SPELLINGS |= {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h"}


def usual_spelling(unit: str) -> str | None:
    """Return the key in `SECONDS` for any spelling of a unit of time, or None if the unit is unknown."""
    unit = unit.casefold()  # which also turns the micro sign into mu
    return _SPELLINGS.get(unit) or _SPELLINGS.get(unit.removesuffix("s"))


def in_hertz(omega: float, time_unit: str) -> float:
    """Convert an angular speed to turns per second, or return NaN if the unit of time is unknown."""
    return omega / (2 * math.pi) / SECONDS.get(usual_spelling(time_unit) or "", math.nan)


def period_stderr(omega: float, stderr: float) -> float:
    return 2 * math.pi * stderr / omega**2 if omega else math.nan


def beside_the_period(omega: float, stderr: float, time_unit: str) -> dict[str, float]:
    """Return the period's standard error and the frequency, under their keys in a JSON document."""
    return {"period_stderr": period_stderr(omega, stderr), "frequency_hz": in_hertz(omega, time_unit)}
