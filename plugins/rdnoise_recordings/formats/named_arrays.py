"""Pick a movie among the named arrays of a file, and find the movie's clock and scale among the other arrays."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rdnoise import Array, FileArray, Request
from rdnoise.reading import MAX_FRAMES, Clock, Shape

from .clocks import clock_of_numbers
from .entry import NamedArray, group_of, short_name
from .file_array import stacked, with_pixels
from .named_clocks import clock_from_counts, clock_from_times
from .numbering import numbered_series

AXIS_LETTERS = {
    **dict.fromkeys(("t", "time", "times", "frame"), "t"),
    **dict.fromkeys(("variable", "c", "channel"), "v"),
    **{axis: axis for axis in "zyx"},
}

_MIN_FRAMES_IN_A_SERIES = 16


def with_series(entries: Mapping[str, NamedArray]) -> dict[str, NamedArray]:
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


def _series(frames: list[NamedArray], clock: Clock | None) -> NamedArray:
    def page(number: int) -> Array:
        return frames[number].open().whole()

    shape = (len(frames), *frames[0].shape)
    return NamedArray(shape, lambda: replace(stacked(shape[:1], page(0), page, "tyxs"[: len(shape)]), clock=clock))


def chosen_array(request: Request, entries: Mapping[str, NamedArray], *, own_units: bool) -> FileArray:
    """Return the array that is asked for. With `own_units`, the answer is by default in the file's units."""
    shapes = {name: entry.shape for name, entry in entries.items()}
    name = request.choose(shapes)
    request.check_shape(shapes[name])
    array = entries[name].open()
    notes = list(array.notes)
    others = [other for other in request.fitting(shapes) if other != name]
    if others and request.name is None:
        notes.append(f"The array {name} is measured, and not {', '.join(others[:5])}. --array picks another.")

    # Arrays in the movie's own group come first, and arrays in another movie's group are left out.
    group = group_of(name)
    foreign = tuple(group_of(other) for other in others if not group.startswith(group_of(other)))
    vectors = {
        key: entry
        for key, entry in sorted(entries.items(), key=lambda item: not item[0].startswith(group))
        if entry.is_numeric and 0 < entry.length <= 2 * MAX_FRAMES and not key.startswith(foreign)
    }
    dimensions = entries[name].dimensions or _dimensions_by_length(array.shape, vectors)
    axes = "".join(AXIS_LETTERS.get(short_name(dimension), "?") for dimension in dimensions)
    if axes and "?" not in axes:
        array = replace(array, axes=axes)
    named = {
        axis: dimension
        for axis, dimension in zip(axes, dimensions, strict=True)
        if dimension in vectors and vectors[dimension].length > 1
    }
    clock = clock_from_times(array, group, vectors, named.get("t"), notes)
    clock = clock or clock_from_counts(array, entries[name], group, vectors)
    if "x" in named and "y" in named:
        array = _with_coordinates(array, axes, vectors[named["x"]], vectors[named["y"]], notes)
    return replace(
        array,
        clock=clock and replace(clock, is_default=(own_units or "t" in named) and not clock.is_guess),
        scale=array.scale and replace(array.scale, is_default=own_units or bool(entries[name].dimensions)),
        notes=tuple(notes),
    )


def _with_coordinates(array: FileArray, axes: str, x: NamedArray, y: NamedArray, notes: list[str]) -> FileArray:
    """Return the array flipped so that x and y grow, with its scale. If x or y is uneven, add to the `notes`."""
    coordinates = {"x": x.vector().astype(float), "y": y.vector().astype(float)}
    descending = tuple(axes.index(axis) for axis, values in coordinates.items() if values[0] > values[-1])
    turned = replace(array, read=lambda part: np.flip(array.read(part), descending))
    steps = [np.abs(np.diff(values)) for values in coordinates.values()]
    if not all(each.min() > 0.999 * each.max() for each in steps):
        notes.append("Its x and y are not evenly spaced, so lengths are in pixels.")
        return turned
    units = (each.text("units", "unit", "length_unit") for each in (x, y))
    width, height = zip((each.mean() for each in steps), units, strict=True)
    turned = with_pixels(turned, width, height, "the arrays x and y")
    origin = complex(coordinates["x"].min(), coordinates["y"].min() / height[0] * width[0] * turned.aspect)
    return replace(turned, scale=turned.scale and replace(turned.scale, origin=origin))


def _dimensions_by_length(shape: Shape, vectors: Mapping[str, NamedArray]) -> tuple[str, ...]:
    """Return a name for each axis, if arrays called x and y fit just two axes. In a square, y comes before x."""
    found = {short_name(key): key for key, entry in reversed(list(vectors.items())) if entry.length > 1}
    sides = [vectors[found[axis]].length for axis in "yx" if axis in found]
    fitting = [index for index, length in enumerate(shape) if length in sides]
    if len(sides) < 2 or sorted(shape[index] for index in fitting) != sorted(sides):
        return ()
    names = dict(zip(fitting, (found[axis] for axis in ("yx" if shape[fitting[0]] == sides[0] else "xy")), strict=True))
    time = max(set(range(len(shape))) - names.keys(), key=shape.__getitem__, default=None)
    # The other axes get names that begin with a slash, which no array's name does.
    return tuple(names.get(at, "/t" if at == time else "/c" if shape[at] > 1 else "/z") for at in range(len(shape)))
