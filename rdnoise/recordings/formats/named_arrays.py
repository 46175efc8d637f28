"""Picks a movie among the named arrays of a file, and finds its clock and scale among the others."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...problem.limits import MAX_FRAMES
from ...runtime.arrays import Array
from .clocks import Clock, Scale, clock_of_numbers, clock_of_times, decoded_times, scale_of_coordinates
from .file_array import FileArray, Request, Shape, stacked
from .numbering import numbered_series

AXIS_LETTERS = {
    **dict.fromkeys(("t", "time", "times", "frame"), "t"),
    **dict.fromkeys(("variable", "c", "channel"), "v"),
    **{axis: axis for axis in "zyx"},
}

_TIMES = re.compile(
    r"(?:t|ts|tt|tspan|tvec|(?:frame[_ ]?|elapsed[_ ]?)?times?|time[_ ]?(?:stamps?|points|vector|axis)|elapsed)"
    r"(?:[_ (\[]+(?P<unit>\w+)[)\]]?)?"
)
_FRAME_NUMBERS = re.compile(r"frame[_ ]?(?:numbers?|nums?|no|ids?|idx|index|indices|count|counter)")
_FRAME_RATE = re.compile(r"(?:fps|fs|frame_?rate|sampl(?:e|ing)_?(?:rate|frequency))(?:_hz)?")
_MIN_FRAMES_IN_A_SERIES = 16


@dataclass(frozen=True)
class Entry:
    """A named array that has not been read yet."""

    shape: Shape
    open: Callable[[], FileArray]

    dimensions: tuple[str, ...] = ()
    """The names of its axes, if the file gives them."""

    attributes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def length(self) -> int:
        """The number of values in a vector, also one that is stored as a row or a column, and otherwise 0."""
        return max(self.shape, default=1) if sum(length > 1 for length in self.shape) <= 1 else 0

    def vector(self) -> Array:
        return np.asarray(self.open().whole()).ravel()

    def text(self, *keys: str) -> str:
        """The first of these attributes that it has."""
        value = next((self.attributes[key] for key in keys if key in self.attributes), "")
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def inherited(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes of a group that hold for all its arrays. Its bare units cannot, as they differ in kind."""
    return {key: value for key, value in attributes.items() if key not in ("units", "unit")}


def short_name(name: str) -> str:
    """Return a name in lower case, without the groups or structs that hold it."""
    return re.split(r"[./]", name)[-1].lower()


def _group_of(name: str) -> str:
    return name[: len(name) - len(short_name(name))]


def with_series(entries: Mapping[str, Entry]) -> dict[str, Entry]:
    """Return the entries, with one array in the place of each series of numbered frames, such as frames/*."""
    joined = dict(entries)
    for pattern, (names, numbers) in numbered_series(entries).items():
        frames = [entries[name] for name in names]
        shape, *other_shapes = {frame.shape for frame in frames}
        is_picture = len(shape) == 2 or shape[2:] in ((3,), (4,))
        if len(frames) >= _MIN_FRAMES_IN_A_SERIES and not other_shapes and is_picture:
            for name in names:
                del joined[name]
            joined[pattern] = _series(frames, clock_of_numbers(numbers, "the arrays' numbers"))
    return joined


def _series(frames: list[Entry], clock: Clock | None) -> Entry:
    def page(number: int) -> Array:
        return frames[number].open().whole()

    shape = (len(frames), *frames[0].shape)
    return Entry(shape, lambda: replace(stacked(shape[:1], page(0), page, "tyxs"[: len(shape)]), clock=clock))


def chosen_array(request: Request, entries: Mapping[str, Entry], *, own_units: bool) -> FileArray:
    """Return the array that is asked for. With `own_units`, the answer is by default in the file's units."""
    shapes = {name: entry.shape for name, entry in entries.items()}
    name = request.choose(shapes)
    array = entries[name].open()
    notes = list(array.notes)
    others = [other for other in request.fitting(shapes) if other != name]
    if others and request.name is None:
        notes.append(f"The array {name} is measured, and not {', '.join(others[:5])}. --array picks another.")

    # What lies beside the movie comes before what lies elsewhere in the file, and what lies beside another is not its.
    group = _group_of(name)
    foreign = tuple(_group_of(other) for other in others if not group.startswith(_group_of(other)))
    vectors = {
        key: entry
        for key, entry in sorted(entries.items(), key=lambda item: not item[0].startswith(group))
        if 0 < entry.length <= 2 * MAX_FRAMES and not key.startswith(foreign)
    }
    axes = "".join(AXIS_LETTERS.get(dimension.lower(), "?") for dimension in entries[name].dimensions)
    if axes and "?" not in axes:
        array = replace(array, axes=axes)
    named = {
        axis: dimension
        for axis, dimension in zip(axes, entries[name].dimensions, strict=True)
        if dimension in vectors and vectors[dimension].length > 1
    }
    clock = _clock(array.shape, vectors, named.get("t"), notes)
    if clock is None:
        counted, rate = array.clock or _frame_numbers(array.shape, vectors), _frame_rate(entries[name], vectors)
        clock = replace(rate, ticks=counted.ticks) if rate and counted else rate or counted
    if "x" in named and "y" in named:
        array, scale = _with_named_coordinates(array, axes, vectors[named["x"]], vectors[named["y"]], notes)
    else:
        scale = _scale_by_names(array.shape, vectors)
    return replace(
        array,
        clock=clock and replace(clock, is_default=own_units or "t" in named),
        scale=scale and replace(scale, is_default=own_units or "x" in named),
        notes=tuple(notes),
    )


def _clock(shape: Shape, vectors: Mapping[str, Entry], name: str | None, notes: list[str]) -> Clock | None:
    """Return the clock from the array `name`, or else from one that is named like times. Add to the `notes` why not."""
    candidates = [name] if name else [key for key in vectors if _TIMES.fullmatch(short_name(key))]
    candidates = [key for key in candidates if vectors[key].length > 1]
    fitting = [key for key in candidates if vectors[key].length in shape]
    if not fitting:
        notes += [
            f"The array {key} does not have one time for each frame, so it is not used." for key in candidates[:1]
        ]
        return None
    entry = vectors[fitting[0]]
    values = entry.vector()
    clock = None
    if values.dtype.kind in "iufmM":
        in_name = _TIMES.fullmatch(short_name(fitting[0]))
        unit = entry.text("units", "unit", "time_unit") or (in_name and in_name["unit"]) or ""
        clock = clock_of_times(*decoded_times(values, unit), f"the array {fitting[0]}")
    if clock is None:
        notes.append(f"The times in the array {fitting[0]} do not grow from frame to frame, so they are not used.")
    return clock


def _frame_numbers(shape: Shape, vectors: Mapping[str, Entry]) -> Clock | None:
    """Return the clock from a camera's count of its frames, if that shows that some were dropped."""
    for key, entry in vectors.items():
        if _FRAME_NUMBERS.fullmatch(short_name(key)) and entry.length > 1 and entry.length in shape:
            return clock_of_numbers(entry.vector().astype(float), f"the array {key}")
    return None


def _frame_rate(movie: Entry, vectors: Mapping[str, Entry]) -> Clock | None:
    """Return the clock from a number that is named like a frame rate. One named dt is often a solver's step."""
    rates = {key: value for key, value in movie.attributes.items() if _FRAME_RATE.fullmatch(key.lower())}
    rates |= {key: entry.vector() for key, entry in vectors.items() if _FRAME_RATE.fullmatch(short_name(key))}
    for name, value in rates.items():
        rate = np.asarray(value)
        if rate.size == 1 and rate.dtype.kind in "iuf" and 0 < rate.item() < np.inf:
            return Clock(1 / rate.item(), "s", f"{name}, taken as frames a second")
    return None


def _with_named_coordinates(
    array: FileArray, axes: str, x: Entry, y: Entry, notes: list[str]
) -> tuple[FileArray, Scale | None]:
    """Return the array turned so that x and y grow along its axes, and its scale. Add to the `notes` if it has none."""
    coordinates = {"x": x.vector().astype(float), "y": y.vector().astype(float)}
    unit = x.text("units", "unit", "length_unit")
    scale = scale_of_coordinates(coordinates["x"], coordinates["y"], unit, "the arrays x and y")
    if scale is None:
        notes.append("Its x and y are not evenly and equally spaced, so lengths are in pixels.")
    descending = tuple(axes.index(axis) for axis, values in coordinates.items() if values[0] > values[-1])
    return replace(array, read=lambda part: np.flip(array.read(part), descending)), scale


def _scale_by_names(shape: Shape, vectors: Mapping[str, Entry]) -> Scale | None:
    """Return the scale from arrays called x and y. With no names on the movie's axes, x still counts its columns."""
    found = {short_name(key): entry for key, entry in reversed(list(vectors.items())) if entry.length in shape}
    if "x" not in found or "y" not in found or min(found["x"].length, found["y"].length) < 2:
        return None
    x, y = (found[axis].vector().astype(float) for axis in "xy")
    scale = scale_of_coordinates(x, y, found["x"].text("units", "unit"), "the arrays x and y")
    is_in_order = shape.index(len(y)) <= shape.index(len(x)) and x[0] < x[-1] and y[0] < y[-1]
    return scale if scale is None or is_in_order else replace(scale, origin=0)
