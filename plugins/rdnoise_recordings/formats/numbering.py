"""Find the series of frames among the names of files or arrays, and read times from the numbers in the names."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rdnoise import Array

_WHOLE = re.compile(r"[0-9]+")
_DECIMAL = re.compile(r"[0-9]+(?:\.[0-9]+(?:[eE][+-][0-9]{2})?)?")
_TIME_OF_DAY = re.compile(r".*(?<![0-9])(?:[0-9]{8})?([0-2][0-9])[-_.:h]?([0-5][0-9])[-_.:m]?([0-5][0-9])(?![0-9])")
_MAX_DECIMAL_GAP = 10  # in usual steps. The gap from run 1.150 to run 2.001 is far longer.
_MIN_FILLED_SHARE = 0.6  # of the names that all frames of all channels would have


class Series(NamedTuple):
    """A series has the names of its frames in order, and the numbers in those names that follow time best."""

    names: list[str]
    numbers: Array


def numbered_series(names: Iterable[str]) -> dict[str, Series]:
    """Group names that differ only in their numbers, and order each group as people count: shot9 before shot10.

    A group's key has * for the numbers. Where a second number is a channel's or a run's, each value is a series.
    """
    found = {}
    for pattern, group in _alike(names, _DECIMAL).items():
        series = _in_order(group, _DECIMAL)
        steps = np.diff(series.numbers)
        if len(steps) and steps.min() > 0 and steps.max() < _MAX_DECIMAL_GAP * np.median(steps):
            found[pattern] = series
            continue
        for key, members in _alike(group, _WHOLE).items():
            found |= _by_channel(key, _in_order(members, _WHOLE))
    return found


def _alike(names: Iterable[str], number: re.Pattern[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name in filter(number.search, names):
        groups.setdefault(number.sub("*", name), []).append(name)
    return groups


def _in_order(names: list[str], number: re.Pattern[str]) -> Series:
    rows = sorted(([float(text) for text in number.findall(name)], name) for name in names)
    names = [name for _, name in rows]
    readings = [*np.array([numbers for numbers, _ in rows]).T]
    times = [match.groups() for name in names if (match := _TIME_OF_DAY.match(name))]
    if len(times) == len(names):
        readings.append(np.array(times, float) @ [3600, 60, 1])
    return Series(names, min(readings, key=_unevenness))


def _unevenness(numbers: Array) -> float:
    """Return how far the steps between numbers are from the median step, or infinity unless the numbers grow."""
    steps = np.diff(numbers)
    if not len(steps) or steps.min() <= 0:
        return math.inf
    return float(np.abs(steps / np.median(steps) - 1).mean())


def _by_channel(pattern: str, series: Series) -> dict[str, Series]:
    """Return a series unchanged, or split by channel if its frame numbers repeat for each value of another number."""
    digits = [_WHOLE.findall(name) for name in series.names]
    counts = [len(set(column)) for column in zip(*digits, strict=True)]
    if _unevenness(series.numbers) < math.inf or len(digits) < _MIN_FILLED_SHARE * math.prod(counts):
        return {pattern: series}
    running = counts.index(max(counts))
    groups: dict[str, list[str]] = {}
    for numbers, name in zip(digits, series.names, strict=True):
        parts = zip(_WHOLE.split(name), [*numbers[:running], "*", *numbers[running + 1 :], ""], strict=True)
        groups.setdefault("".join(text + number for text, number in parts), []).append(name)
    return {key: _in_order(names, _WHOLE) for key, names in groups.items()}
