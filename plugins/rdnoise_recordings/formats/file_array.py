"""Several formats share these ways of reading an array."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from rdnoise import Array, FileArray, InputError
from rdnoise.reading import Part, Scale, Shape

from .clocks import METRES, length_unit

Length: TypeAlias = tuple[float, str]
"""A length is a number and its unit."""

DAMAGED = ("The file is damaged or ends early, and is read as far as it goes.",)

MAX_BYTES_AT_ONCE = 10**9
"""An array or a chunk that cannot be read in parts may have at most this many bytes."""

_MAPPED_BYTES = 2**25


def check_unpacked_size(path: Path, size: int, remedy: str) -> None:
    """Refuse an array of `size` bytes that is too large for a format which cannot be read in parts."""
    if size > MAX_BYTES_AT_ONCE:
        raise InputError(
            f"{path} unpacks to over {MAX_BYTES_AT_ONCE / 1e9:g} GB, and cannot be read in parts. {remedy}"
        )


def check_chunk_size(path: Path, chunk: Shape, dtype: np.dtype[Any]) -> None:
    """Refuse an array whose chunks, each of which is unpacked whole, are too large."""
    if math.prod(chunk) * dtype.itemsize > MAX_BYTES_AT_ONCE:
        raise InputError(
            f"{path} has chunks of over {MAX_BYTES_AT_ONCE / 1e9:g} GB. Save it with a few frames to a chunk."
        )


def time_seems_last(first: int, middle: int, last: int) -> bool:
    """Return whether a movie whose three long axes have these lengths is likelier to be yxt than tyx."""
    return first == middle or last > 2 * max(first, middle)


def with_pixels(array: FileArray, width: Length, height: Length, source: str, *, is_default: bool = False) -> FileArray:
    """Return the array with the scale and the shape of its pixels."""
    (across, unit), (down, other_unit) = ((size, length_unit(unit)) for size, unit in (width, height))
    aspect = down / across * METRES.get(other_unit, 1) / METRES.get(unit, 1) if bool(unit) == bool(other_unit) else 1
    return replace(array, scale=Scale(across, unit, source, is_default=is_default), aspect=aspect)


def raw_array(path: Path, offset: int, shape: Shape, dtype: np.dtype[Any]) -> FileArray:
    """Return an array that lies uncompressed at `offset` in a file, as far as the file goes."""
    row_bytes = max(1, math.prod(shape[1:]) * dtype.itemsize)
    count = min(shape[0], (path.stat().st_size - offset) // row_bytes)
    if count < 1:
        raise InputError(f"{path} is cut short of the array {shape} that it promises. Save or copy it again.")

    def read_rows(rows: range, within_row: Part) -> Array:
        mapped = np.memmap(path, dtype, "r", offset + rows[0] * row_bytes, (len(rows), *shape[1:]))
        return np.array(mapped[:, *within_row])

    def read(part: Part) -> Array:
        # A few rows are mapped at a time: mapped pages count as this process's memory until the map is closed.
        rows = range(count)[part[0]]
        step = max(1, _MAPPED_BYTES // row_bytes)
        return np.concatenate([read_rows(rows[start : start + step], part[1:]) for start in range(0, len(rows), step)])

    return FileArray((count, *shape[1:]), dtype, read, notes=stopped_early(count, shape[0]))


def stopped_early(found: int, declared: int) -> tuple[str, ...]:
    """Return a note if a file holds less than its header says."""
    if found >= declared:
        return ()
    return (f"The file ends early, after {found} of the {declared} frames or rows that it promises.",)


def transposed(stored: FileArray) -> FileArray:
    """Return an array that is stored with its first index running fastest."""
    return FileArray(stored.shape[::-1], stored.dtype, lambda part: stored.read(part[::-1]).T, notes=stored.notes)


def stacked(stack: Shape, like: Array, page: Callable[[int], Array | None], axes: str = "") -> FileArray:
    """Return an array of pages that are read singly. Each page is `like` the first, and a missing page reads as NaN."""

    def read(part: Part) -> Array:
        numbers = np.arange(math.prod(stack)).reshape(stack)[part[: len(stack)]]
        pages = (page(number) for number in numbers.ravel().tolist())
        whole = (np.full(like.shape, np.nan, np.float32) if each is None else each for each in pages)
        frames = np.array([each[part[len(stack) :]] for each in whole])
        return frames.reshape(*numbers.shape, *frames.shape[1:])

    return FileArray((*stack, *like.shape), like.dtype, read, axes)
