"""An array as a movie: which axis is which, and its frames a piece at a time."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...problem.limits import MOST_FRAMES
from ...runtime.arrays import Array, Mask
from ...runtime.errors import InputError
from .readers import FileArray, is_array_file, open_array, reading

_FEWEST, _MOST_PIXELS = 8, 4096
_WORKING_PIXELS = 200
_PIECE = 2**25  # bytes


@dataclass(frozen=True)
class Movie:
    """A large frame is averaged in squares of `binning` pixels."""

    path: Path
    array: FileArray
    axes: str

    def length(self, axis: str) -> int:
        return self.array.shape[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def binning(self) -> int:
        sides = self.length("y"), self.length("x")
        return min(math.ceil(max(sides) / _WORKING_PIXELS), min(sides) // _FEWEST)

    @property
    def shape(self) -> tuple[int, int]:
        return self.length("y") // self.binning, self.length("x") // self.binning

    def frames(self, span: range, variables: int = 1, together: int = 1) -> Iterator[Array]:
        """The first `variables` as [variable, y, x], each the mean of `together` frames, with NaN for no number."""
        single = self._single_frames(span, variables)
        for _ in range(len(span) // together):
            with np.errstate(invalid="ignore", over="ignore"):
                mean = functools.reduce(np.add, itertools.islice(single, together)) / np.float32(together)
            yield np.where(np.isfinite(mean), mean, np.float32("nan"))

    def _single_frames(self, span: range, variables: int) -> Iterator[Array]:
        """Colours are averaged."""
        step = max(1, _PIECE * self.length("t") // (math.prod(self.array.shape) * self.array.dtype.itemsize))
        for start in span[::step]:
            wanted = {"t": slice(start, min(start + step, span.stop)), "v": slice(variables)}
            with reading(self.path):
                piece = self.array.read(tuple(wanted.get(axis, slice(None)) for axis in self.axes))
            for frame in self._in_order(piece):
                grey = frame[..., :3].mean(axis=-1) if "s" in self.axes else frame[..., 0]
                yield self.binned(grey.astype(np.float32))

    def binned(self, image: Array) -> Array:
        (rows, columns), by = self.shape, self.binning
        lines = functools.reduce(np.add, (image[..., offset : rows * by : by, :] for offset in range(by)))
        total = functools.reduce(np.add, (lines[..., offset : columns * by : by] for offset in range(by)))
        return total / np.float32(by**2)

    def _in_order(self, piece: Array) -> Array:
        present = [axis for axis in self.axes if axis != "z"]
        piece = piece.reshape([length for axis, length in zip(self.axes, piece.shape, strict=True) if axis != "z"])
        absent = [axis for axis in "vs" if axis not in present]
        return piece.reshape(*piece.shape, *[1] * len(absent)).transpose([(present + absent).index(a) for a in "tvyxs"])


def readings(path: Path, array: FileArray, axes: str | None) -> list[Movie]:
    """The ways in which an array can be a movie, the likeliest first. Axes of one cell count as z."""
    shape = array.shape
    if axes is not None and (len(axes) != len(shape) or not _is_layout(axes := axes.lower())):
        raise InputError(
            f"--axes {axes} does not describe {path}, which has the shape {shape}. Give a letter for each axis: "
            "t, y and x, and v for variables, s for colours or z for an axis of one cell."
        )
    layouts = [axes or array.axes] if axes or array.axes else _layouts(path, shape)
    movies = [Movie(path, array, layout) for layout in layouts if _is_layout(layout)]
    if not movies or any(length > 1 for axis, length in zip(layouts[0], shape, strict=True) if axis == "z"):
        raise InputError(
            f"{path} has the shape {shape}, which is no movie of a plane. It needs time, y and x, and perhaps "
            "variables. Save one slice of a volume, or name the axes as in --axes tyxv."
        )
    first = movies[0]
    if min(map(first.length, "tyx")) < _FEWEST:
        raise InputError(f"{path} has the shape {shape}: too few frames or pixels. It needs {_FEWEST} of each or more.")
    movies = [
        each for each in movies if max(map(each.length, "yx")) <= _MOST_PIXELS and each.length("t") <= MOST_FRAMES
    ]
    if not movies:
        raise InputError(
            f"{path} has the shape {shape}, past the limit of {MOST_FRAMES:,} frames of {_MOST_PIXELS} × "
            f"{_MOST_PIXELS} pixels. Save a part of it."
        )
    return movies


def _is_layout(axes: str) -> bool:
    return all(axes.count(axis) == 1 for axis in "tyx") and set(axes) <= set("tyxvsz") and axes.count("v") < 2


def _layouts(path: Path, shape: tuple[int, ...]) -> list[str]:
    """Time comes before y and x, or after them."""
    if len(shape) == 5 and shape[1] == 1:  # Pigreads' own
        return ["tzyxv"]
    long = [index for index, length in enumerate(shape) if length > 1]
    few = [index for index in long if shape[index] < _FEWEST]
    if len(long) == 4 and len(few) == 1:
        long.remove(few[0])
    if len(long) != 3:
        return []
    first, middle, last = (shape[index] for index in long)
    if first == middle == last:
        raise InputError(
            f"the axes of {path}, {shape}, could be read two ways: time may come first or last. "
            "Say which, as in --axes tyx or --axes yxt."
        )
    orders = ["yxt", "tyx"] if first == middle or (middle != last and last > 2 * max(first, middle)) else ["tyx", "yxt"]
    return [
        "".join(order[long.index(at)] if at in long else "v" if length > 1 else "z" for at, length in enumerate(shape))
        for order in orders
    ]


def read_mask(source: Path | Array, movie: Movie) -> Mask:
    """The working pixels that are tissue. In the source, that is whatever is neither 0 nor NaN."""
    sides, name = (
        (movie.length("y"), movie.length("x")),
        f"the mask {source}" if isinstance(source, Path) else "the mask",
    )
    values = _mask_in(source, 4 * math.prod(sides)) if isinstance(source, Path) else np.asarray(source)
    if values.shape[:2] != sides or values.ndim > 3 or values.dtype.kind not in "biuf":
        raise InputError(f"{name} has the shape {values.shape}, and the movie's frames {sides}. Make them the same.")
    inside = (np.nan_to_num(values) != 0).reshape(*sides, -1)[..., :3].any(axis=-1)
    if not (mask := movie.binned(inside.astype(np.float32)) > 0.5).any():
        raise InputError(f"{name} is 0 everywhere. Give the tissue any other value.")
    return mask


def _mask_in(path: Path, most_values: int) -> Array:
    if is_array_file(path):
        with open_array(path, None, range(2, 3)) as array, reading(path):
            if math.prod(array.shape) > most_values:  # only its shape is wanted, for the message
                return np.broadcast_to(np.zeros(()), array.shape)
            return np.squeeze(array.read((slice(None),) * len(array.shape)))
    from PIL import Image

    try:
        with Image.open(path) as image:
            return np.asarray(image if image.mode in ("I", "I;16", "F") else image.convert("RGB"))
    except (OSError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read the mask {path}: {error}. Give a PNG, TIFF, .npy or .mat file.") from None
