"""Picks a movie among the named arrays of a file, and finds its clock and scale among the others."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...problem.limits import MAX_FRAMES
from ...runtime.arrays import Array
from .clocks import Clock, Scale, clock_of_numbers, scale_of_coordinates
from .entry import Entry, group_of, short_name
from .file_array import FileArray, Request, Shape, stacked
from .named_clocks import clock_from_counts, clock_from_times
from .numbering import numbered_series

AXIS_LETTERS = {
    **dict.fromkeys(("t", "time", "times", "frame"), "t"),
    **dict.fromkeys(("variable", "c", "channel"), "v"),
    **{axis: axis for axis in "zyx"},
}

_MIN_FRAMES_IN_A_SERIES = 16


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
    group = group_of(name)
    foreign = tuple(group_of(other) for other in others if not group.startswith(group_of(other)))
    vectors = {
        key: entry
        for key, entry in sorted(entries.items(), key=lambda item: not item[0].startswith(group))
        if entry.is_numeric and 0 < entry.length <= 2 * MAX_FRAMES and not key.startswith(foreign)
    }
    axes = "".join(AXIS_LETTERS.get(dimension.lower(), "?") for dimension in entries[name].dimensions)
    if axes and "?" not in axes:
        array = replace(array, axes=axes)
    named = {
        axis: dimension
        for axis, dimension in zip(axes, entries[name].dimensions, strict=True)
        if dimension in vectors and vectors[dimension].length > 1
    }
    clock = clock_from_times(array, group, vectors, named.get("t"), notes)
    clock = clock or clock_from_counts(array, entries[name], group, vectors)
    if "x" in named and "y" in named:
        array, scale = _with_named_coordinates(array, axes, vectors[named["x"]], vectors[named["y"]], notes)
    else:
        scale = _scale_by_names(array.shape, vectors)
    return replace(
        array,
        clock=clock and replace(clock, is_default=(own_units or "t" in named) and not clock.is_guess),
        scale=scale and replace(scale, is_default=own_units or "x" in named),
        notes=tuple(notes),
    )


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
