"""The names of columns, and their units."""

import math
import re
import unicodedata
from typing import NamedTuple

_SECONDS = {"μs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
_SPELLINGS = {"us": "μs", "msec": "ms", "sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h"}
_SPELLINGS |= {"millisecond": "ms", "microsecond": "μs", "frame": "frame", "step": "step", "time": "", "": ""}
_CYCLES = {"mhz": "s", "hz": "s", "khz": "ms", "bpm": "min", "rpm": "min", "cpm": "min", "rps": "s"}
_ANGLES = dict.fromkeys(("rad", "radian"), 1.0) | dict.fromkeys(("deg", "degree", "°"), math.pi / 180)
_ANGLES |= dict.fromkeys(("rev", "turn", "cycle", "rotation", "beat"), 2 * math.pi)
_NO_UNIT = ("1", "au", "a.u.", "t.u.", "tu", "arb.", "arb. units", "dimensionless")
_TIME = "(?:μs|us|ms|msec|s|sec|seconds|min|minutes|h|frames|steps)"
_BRACKETED = re.compile(r"(.+?)\s*[(\[{](.*)[)\]}]\s*")
_SUFFIXED = re.compile(
    rf"(.+?)(?: in |[\s_,/]+)((?:rad|deg)[\s_/]+(?:per[\s_])?{_TIME}|1/{_TIME}|{_TIME}|[km]?hz|[br]pm|[μumc]m|px|%)"
)
_GREEK = {"σ": " sigma ", "ω": " omega ", "ν": " nu ", "δ": " delta ", "±": " error ", "+/-": " error ", "%": " % "}


class Header(NamedTuple):
    """`name` is in lower case, with one space between its words."""

    text: str
    name: str
    unit: str


class Rate(NamedTuple):
    """A unit of speed. `radians` is None where it leaves open whether radians or turns are counted, as 1/s does."""

    radians: float | None
    time_unit: str


def parse_header(text: str, unit: str = "") -> Header:
    """`unit` is the cell below it, in a row of units."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])(?!Hz)", " ", unicodedata.normalize("NFKC", text[:200])).lower().strip()
    if parts := _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name):
        name, unit = parts.groups()
    unit = unicodedata.normalize("NFKC", unit).lower().strip("()[]:- ")
    for letter, word in _GREEK.items():
        name = name.replace(letter, word)
    return Header(text, " ".join(re.findall(r"[^\W_\d]+|\d+|[%?/]", name)), "" if unit in _NO_UNIT else unit)


def time_unit(unit: str) -> str | None:
    """In its usual spelling, or None if it is no unit of time."""
    return unit if unit in _SECONDS else _SPELLINGS.get(unit, _SPELLINGS.get(unit.removesuffix("s")))


def rate(unit: str) -> Rate | None:
    """None if it is no unit of angular speed."""
    if not unit:
        return Rate(None, "")
    if unit in _CYCLES:
        return Rate(2 * math.pi * (1e-3 if unit == "mhz" else 1), _CYCLES[unit])
    inverse = re.fullmatch(r"(?:(\S+)[ ·*]+)?(\w+?)\^?[-−]1", unit)
    parts = inverse or re.fullmatch(r"(\S*?)\s*(?:/|[_ ]per[_ ]|[_ ])\s*(\w+)", unit)
    if not parts or (time := time_unit(parts[2])) is None:
        return None
    angle = (parts[1] or "1").removesuffix("s")
    return Rate(_ANGLES.get(angle), time) if angle == "1" or angle in _ANGLES else None


def times_in(small: str, large: str) -> float | None:
    """How many of one unit of time make another, if that is known."""
    return 1.0 if small == large else _SECONDS[large] / _SECONDS[small] if {small, large} <= set(_SECONDS) else None
