"""Read the names of columns, and their units."""

import math
import re
import unicodedata
from typing import NamedTuple

from rdnoise.reading import SECONDS, usual_spelling

_OTHER_TIMES = {"frame": "frame", "step": "step", "time": "", "": ""}
_RADIANS = {
    **dict.fromkeys(("rad", "radian"), 1.0),
    **dict.fromkeys(("deg", "degree", "°"), math.pi / 180),
    **dict.fromkeys(("rev", "turn", "cycle", "rotation", "beat"), 2 * math.pi),
}
_NO_UNIT = ("1", "au", "a.u.", "t.u.", "tu", "arb.", "arb. units", "dimensionless")
_SYMBOL_WORDS = {"σ": "sigma", "ω": "omega", "ν": "nu", "δ": "delta", "±": "error", "+/-": "error", "%": "%"}

_TIME = "(?:μs|us|ms|msec|s|sec|seconds|min|minutes|h|frames|steps)"
_UNIT = rf"(?:rad|deg)[\s_/]+(?:per[\s_])?{_TIME}|1/{_TIME}|{_TIME}|[km]?hz|[br]pm|[μumc]m|px|%"
_NAME_AND_BRACKETED_UNIT = re.compile(r"(.+?)\s*[(\[{](.*)[)\]}]\s*")  # period (ms)
_NAME_AND_BARE_UNIT = re.compile(rf"(.+?)(?: in |[\s_,/]+)({_UNIT})")  # period_ms
_CAMEL_CASE_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])(?!Hz)")
_DEVIATION = re.compile(r"\(s\.?d\.?\)|\bs\. ?d\b\.?|\bst\.? dev\b\.?")
_MEAN_AND_ERROR = re.compile(r",? *\(?mean *(?:±|\+/-) *\w+ *\)?")  # period (ms), mean ± SD
_NAME_WORD = re.compile(r"[^\W_\d]+|\d+|[%?/]")
_ANGLE_TIMES_INVERSE_TIME = re.compile(r"(?:(?P<angle>\S+)[ ·*]+)?(?P<time>\w+?)\^?[-−]1")  # rad s^-1
_ANGLE_PER_TIME = re.compile(r"(?P<angle>\S*?)\s*(?:/|[_ ]per[_ ]|[_ ])\s*(?P<time>\w+)")  # rad/s


class Header(NamedTuple):
    """A header is the heading of one column."""

    text: str
    """The text is the heading exactly as in the file."""

    name: str
    """The name is the heading without its unit, in lower case and with one space between words."""

    unit: str


class SpeedUnit(NamedTuple):
    """A unit of angular speed is so many radians in a unit of time."""

    radians: float | None
    """The angle is None if the unit leaves open whether radians or turns are counted, as 1/s does."""

    time_unit: str


_FREQUENCY_UNITS = {
    "mhz": SpeedUnit(2 * math.pi * 1e-3, "s"),
    "khz": SpeedUnit(2 * math.pi, "ms"),
    **dict.fromkeys(("hz", "rps"), SpeedUnit(2 * math.pi, "s")),
    **dict.fromkeys(("bpm", "rpm", "cpm"), SpeedUnit(2 * math.pi, "min")),
}


def parse_header(text: str, unit: str = "") -> Header:
    """Split a column's heading into a name and a unit. `unit`, from a row of units, counts if the heading has none."""
    name = unicodedata.normalize("NFKC", text[:200])
    name = _CAMEL_CASE_JOINT.sub(" ", name).lower()
    name = _MEAN_AND_ERROR.sub("", _DEVIATION.sub(" sd ", name)).strip()
    if match := _NAME_AND_BRACKETED_UNIT.fullmatch(name) or _NAME_AND_BARE_UNIT.fullmatch(name):
        name, unit = match.groups()
    for symbol, word in _SYMBOL_WORDS.items():
        name = name.replace(symbol, f" {word} ")
    return Header(text, " ".join(_NAME_WORD.findall(name)), normalise_unit(unit))


def normalise_unit(unit: str) -> str:
    """Return a unit in lower case and without brackets, or "" for a word such as "dimensionless"."""
    unit = unicodedata.normalize("NFKC", unit).lower().strip("()[]:- ")
    return "" if unit in _NO_UNIT else unit


def is_unit(text: str) -> bool:
    """Return whether a cell holds nothing but a unit that is known, or anything in brackets."""
    return bool(re.fullmatch(rf"{_UNIT}|[(\[].+[)\]]", unicodedata.normalize("NFKC", text).lower()))


def time_unit(unit: str) -> str | None:
    """Return the usual spelling of a unit of time, or None for any other unit."""
    return usual_spelling(unit) or _OTHER_TIMES.get(unit.removesuffix("s"))


def speed_unit(unit: str) -> SpeedUnit | None:
    """Return the meaning of a unit of angular speed, or None for any other unit."""
    if not unit:
        return SpeedUnit(None, "")
    if unit in _FREQUENCY_UNITS:
        return _FREQUENCY_UNITS[unit]
    match = _ANGLE_TIMES_INVERSE_TIME.fullmatch(unit) or _ANGLE_PER_TIME.fullmatch(unit)
    if not match:
        return None
    time = time_unit(match["time"])
    angle = (match["angle"] or "1").removesuffix("s")
    if time is None or (angle != "1" and angle not in _RADIANS):
        return None
    return SpeedUnit(_RADIANS.get(angle), time)


def time_conversion(from_unit: str, to_unit: str) -> float | None:
    """Return the factor that converts times from one unit to another, or None if the factor is not known."""
    source = time_unit(from_unit)
    target = time_unit(to_unit)
    if source and source == target:
        return 1.0
    if source in SECONDS and target in SECONDS:
        return SECONDS[source] / SECONDS[target]
    return None
