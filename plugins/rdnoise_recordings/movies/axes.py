"""Work out which axis of an array is time, which axes are y and x, and which axis holds variables."""

from pathlib import Path

from rdnoise import Array, FileArray, InputError
from rdnoise.reading import MAX_FRAMES

from ..formats.file_array import time_seems_last
from .movie import MIN_AXIS_LENGTH, Movie

_MAX_SIDE = 4096


def possible_movies(path: Path, array: FileArray, axes: str | None) -> list[Movie]:
    """Return the ways in which an array can be read as a movie, the likeliest first.

    The user's `axes` override the file's axes, and the file's axes override a guess from the shape.
    """
    shape = array.shape
    if axes is not None and (len(axes) != len(shape) or not _is_layout(axes.lower())):
        raise InputError(
            f"--axes {axes} does not describe {path}, which has the shape {shape}. Give a letter for each axis: "
            "t, y and x, and v for variables, s for colours or z for an axis of one cell."
        )
    if axes or array.axes:
        layouts = [axes.lower() if axes else array.axes]
    else:
        layouts = _guess_layouts(path, shape, None if array.clock is None else array.clock.ticks)
    movies = [Movie(path, array, layout) for layout in layouts if _is_layout(layout)]
    if not movies or any(axis == "z" and length > 1 for axis, length in zip(layouts[0], shape, strict=True)):
        raise InputError(
            f"{path} has the shape {shape}, which is no movie of a plane. It needs time, y and x, and perhaps "
            "variables. Save one slice of a volume, or name the axes as in --axes tyxv."
        )
    if any(movies[0].length(axis) < MIN_AXIS_LENGTH for axis in "tyx"):
        raise InputError(
            f"{path} has the shape {shape}: too few frames or pixels. It needs {MIN_AXIS_LENGTH} of each or more."
        )
    movies = [each for each in movies if max(map(each.length, "yx")) <= _MAX_SIDE and each.length("t") <= MAX_FRAMES]
    if not movies:
        raise InputError(
            f"{path} has the shape {shape}, past the limit of {MAX_FRAMES:,} frames of {_MAX_SIDE} × "
            f"{_MAX_SIDE} pixels. Save a part of it."
        )
    return movies


def _is_layout(axes: str) -> bool:
    has_each_once = all(axes.count(axis) == 1 for axis in "tyx") and all(axes.count(axis) <= 1 for axis in "vs")
    return has_each_once and set(axes) <= set("tyxvsz")


def _guess_layouts(path: Path, shape: tuple[int, ...], times: Array | None) -> list[str]:
    """Return the layouts with time first and with time last, the likelier layout first. An axis of one cell is z.

    The file's own `times` decide if their number matches only the first axis or only the last.
    """
    if len(shape) == 5 and shape[1] == 1:  # Pigreads' own
        return ["tzyxv"]
    main_axes = [index for index, length in enumerate(shape) if length > 1]
    short_axes = [index for index in main_axes if shape[index] < MIN_AXIS_LENGTH]
    if len(main_axes) == 4 and len(short_axes) == 1:
        main_axes.remove(short_axes[0])
    if len(main_axes) != 3:
        return []
    first, middle, last = (shape[index] for index in main_axes)
    if first == middle == last:
        raise InputError(
            f"the axes of {path}, {shape}, could be read two ways: time may come first or last. "
            "Say which, as in --axes tyx or --axes yxt."
        )
    orders = ["yxt", "tyx"] if time_seems_last(first, middle, last) else ["tyx", "yxt"]
    if times is not None and first != last and len(times) in (first, last):
        orders = ["tyx" if len(times) == first else "yxt"]
    layouts = []
    for order in orders:
        letters = dict(zip(main_axes, order, strict=True))
        layouts.append("".join(letters.get(index, "v" if length > 1 else "z") for index, length in enumerate(shape)))
    return layouts
