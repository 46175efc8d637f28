"""Find a movie's clock among the other arrays and the attributes in the movie's file."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rdnoise import FileArray
from rdnoise.reading import SECONDS, Clock, Shape, usual_spelling

from .clocks import clock_of_numbers, clock_of_times, decoded_times
from .entry import NamedArray, group_of, short_name
from .file_array import time_seems_last

_TIMES = re.compile(
    r"(?:t|ts|tt|tspan|tvec|(?:frame[_ ]?|elapsed[_ ]?)?times?|time[_ ]?(?:stamps?|points|vector|axis)|elapsed)"
    r"(?:[_ (\[]+(?P<unit>\w+)[)\]]?)?"
)
_FRAME_NUMBERS = re.compile(r"frame[_ ]?(?:numbers?|nums?|no|ids?|idx|index|indices|count|counter)")
_FRAME_RATE = re.compile(r"(?:fps|frame_?rate)(?:_hz)?")
_SAMPLING_RATE = re.compile(r"(?:fs|sampl(?:e|ing)_?(?:rate|frequency))(?:_hz)?")


def clock_from_times(
    array: FileArray, group: str, vectors: Mapping[str, NamedArray], name: str | None, notes: list[str]
) -> Clock | None:
    """Return the clock of a movie in `group` from the array `name`, or else from the likeliest array of times.

    Add to the `notes` why there is no clock, or that another array disagrees.
    """
    named_like_times = [key for key in vectors if _unit_in_name(key) is not None and vectors[key].length > 1]
    candidates = [name] if name else named_like_times
    candidates.sort(key=lambda key: (_distance(key, group), bool(_unit_in_name(key))))
    lengths = {vectors[key].length for key in candidates}
    count = next((length for length in _frame_counts(array) if length in lengths), None)
    fitting = [key for key in candidates if vectors[key].length == count]
    clocks = filter(None, (_clock_in(key, vectors[key]) for key in fitting))
    clock = next(clocks, None)
    if clock is not None:
        if other := next((other for other in clocks if not _agree(clock, other)), None):
            notes.append(f"The times in {clock.source} are used, and those in {other.source} disagree with them.")
    elif fitting:
        notes.append(f"The times in the array {fitting[0]} do not grow from frame to frame, so they are not used.")
    elif candidates:
        notes.append(f"The array {candidates[0]} does not have one time for each frame, so it is not used.")
    return clock


def _unit_in_name(name: str) -> str | None:
    """Return the unit after a word for times, or "" if the word stands alone, or None for a name such as t_stim."""
    match = _TIMES.fullmatch(short_name(name))
    return match and (usual_spelling(match["unit"]) if match["unit"] else "")


def _distance(name: str, group: str) -> float:
    """Return a number that is 0 for an array in `group`, grows through its ancestors, and is infinite elsewhere."""
    return len(group) - len(group_of(name)) if group.startswith(group_of(name)) else math.inf


def _frame_counts(array: FileArray) -> Shape:
    """Return the lengths of the axes that may be time, the likeliest first."""
    long_axes = sorted(np.argsort(array.shape, kind="stable")[-3:].tolist())
    lengths = tuple(array.shape[axis] for axis in long_axes)
    if len(lengths) == 3:
        first, middle, last = lengths
        lengths = (last, first, middle) if time_seems_last(first, middle, last) else (first, last, middle)
    return (array.shape[array.axes.index("t")], *lengths) if "t" in array.axes else lengths


def _clock_in(name: str, entry: NamedArray) -> Clock | None:
    values = entry.vector()
    if values.dtype.kind not in "iufmM":
        return None
    unit = entry.text("units", "unit", "time_unit") or _unit_in_name(name) or ""
    return clock_of_times(*decoded_times(values, unit), f"the array {name}")


def _agree(one: Clock, other: Clock) -> bool:
    """Return whether two clocks place the frames alike, and have the same step if their units can be compared."""
    steps = [clock.step * SECONDS.get(clock.unit, 1) for clock in (one, other)]
    are_comparable = one.unit == other.unit or {one.unit, other.unit} <= SECONDS.keys()
    if are_comparable and not math.isclose(steps[0], steps[1], rel_tol=1e-3):
        return False
    return one.ticks is None or other.ticks is None or not (np.abs(one.ticks - other.ticks) > 0.5).any()


def clock_from_counts(
    array: FileArray, movie: NamedArray, group: str, vectors: Mapping[str, NamedArray]
) -> Clock | None:
    """Return the clock of a movie in `group` from its frame rate and the numbers of its frames, or from either."""
    counted, rate = array.clock or _frame_numbers(array.shape, vectors), _frame_rate(movie, group, vectors)
    return replace(rate, ticks=counted.ticks) if rate and counted else rate or counted


def _frame_numbers(shape: Shape, vectors: Mapping[str, NamedArray]) -> Clock | None:
    """Return the clock from a camera's count of its frames, if the count shows that some frames were dropped."""
    for key, entry in vectors.items():
        if _FRAME_NUMBERS.fullmatch(short_name(key)) and entry.length > 1 and entry.length in shape:
            return clock_of_numbers(entry.vector().astype(float), f"the array {key}")
    return None


def _frame_rate(movie: NamedArray, group: str, vectors: Mapping[str, NamedArray]) -> Clock | None:
    """Return the clock from a number that is named like a frame rate. A number named dt is often a solver's step.

    A rate in another group belongs to another instrument, and a sampling rate in any group may do so too.
    """
    near = [key for key, entry in vectors.items() if entry.length == 1 and _distance(key, group) < math.inf]
    near.sort(key=lambda key: _distance(key, group))
    for pattern in _FRAME_RATE, _SAMPLING_RATE:
        # The movie's own attributes come after the inherited attributes.
        rates = [(key, value) for key, value in reversed([*movie.attributes.items()]) if pattern.fullmatch(key.lower())]
        rates += [(key, vectors[key].vector()) for key in near if pattern.fullmatch(short_name(key))]
        for name, value in rates:
            rate = np.asarray(value)
            if rate.size == 1 and rate.dtype.kind in "iuf" and 0 < rate.item() < np.inf:
                source = f"{name}, taken as frames a second"
                return Clock(1 / rate.item(), "s", source, is_guess=pattern is _SAMPLING_RATE)
    return None
