"""Reads an array as the frames of a movie, a piece at a time."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...runtime.arrays import Array
from .readers import FileArray, reporting_damage

MIN_AXIS_LENGTH = 8
"""The fewest frames, rows and columns that a movie may have."""

_MAX_BINNED_SIDE = 200
_PIECE_BYTES = 2**25


@dataclass(frozen=True)
class Movie:
    """An array with a letter in `axes` for each axis. Large frames are binned into fewer pixels as they are read."""

    path: Path
    array: FileArray
    axes: str

    def length(self, axis: str) -> int:
        """Return the length in the file of the axis with this letter, or 1 if there is no such axis."""
        return self.array.shape[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def binning(self) -> int:
        """The side of the square of the file's pixels that is averaged into one binned pixel."""
        sides = self.length("y"), self.length("x")
        return min(math.ceil(max(sides) / _MAX_BINNED_SIDE), min(sides) // MIN_AXIS_LENGTH)

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of a binned frame."""
        return self.length("y") // self.binning, self.length("x") // self.binning

    def frames(self, span: range, variables: int = 1, group_size: int = 1) -> Iterator[Array]:
        """Yield the mean of each group of frames in `span`, as [variable, y, x] for the first `variables`.

        Whatever is not finite becomes NaN.
        """
        single_frames = self._single_frames(span, variables)
        for _ in range(len(span) // group_size):
            with np.errstate(invalid="ignore", over="ignore"):
                mean = functools.reduce(np.add, itertools.islice(single_frames, group_size)) / np.float32(group_size)
            yield np.where(np.isfinite(mean), mean, np.float32("nan"))

    def bin(self, image: Array) -> Array:
        """Return an image [..., y, x] of the file's size as the means over the binned pixels."""
        rows, columns = self.shape
        side = self.binning
        row_sums = functools.reduce(np.add, (image[..., offset : rows * side : side, :] for offset in range(side)))
        sums = functools.reduce(np.add, (row_sums[..., offset : columns * side : side] for offset in range(side)))
        return sums / np.float32(side**2)

    def _single_frames(self, span: range, variables: int) -> Iterator[Array]:
        """Yield each frame in `span` as [variable, y, x], binned and with its colours averaged."""
        total_bytes = math.prod(self.array.shape) * self.array.dtype.itemsize
        frames_per_piece = max(1, _PIECE_BYTES * self.length("t") // total_bytes)
        for start in span[::frames_per_piece]:
            wanted = {"t": slice(start, min(start + frames_per_piece, span.stop)), "v": slice(variables)}
            with reporting_damage(self.path):
                piece = self.array.read(tuple(wanted.get(axis, slice(None)) for axis in self.axes))
            for frame in self._in_standard_order(piece):
                grey = frame[..., :3].mean(axis=-1) if "s" in self.axes else frame[..., 0]
                yield self.bin(grey.astype(np.float32))

    def _in_standard_order(self, piece: Array) -> Array:
        """Return a piece of the array as [time, variable, y, x, colour]."""
        lengths = {axis: length for axis, length in zip(self.axes, piece.shape, strict=True) if axis != "z"}
        lengths.setdefault("v", 1)
        lengths.setdefault("s", 1)
        order = list(lengths)
        return piece.reshape(list(lengths.values())).transpose([order.index(axis) for axis in "tvyxs"])
