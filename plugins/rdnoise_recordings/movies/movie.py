"""Read an array as the frames of a movie, a piece at a time."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rdnoise import Array, FileArray
from rdnoise.reading import Clock, reporting_damage

MIN_AXIS_LENGTH = 8
"""A movie must have at least this many frames, rows and columns."""

_MAX_BINNED_SIDE = 200
_PIECE_BYTES = 2**24


@dataclass(frozen=True)
class Movie:
    """A movie is an array with a letter in `axes` for each axis. Large frames are binned as they are read."""

    path: Path
    array: FileArray
    axes: str

    def length(self, axis: str) -> int:
        """Return the length in the file of the axis with this letter, or 1 if there is no such axis."""
        return self.array.shape[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def channels(self) -> int:
        """Return the number of variables or channels. A complex variable counts as its real and imaginary parts."""
        return self.length("v") * (2 if self.array.dtype.kind == "c" else 1)

    @property
    def colours(self) -> int:
        """Return the number of colours in each channel, without alpha."""
        return 1 if self.length("s") < 3 else 3

    @property
    def clock(self) -> Clock | None:
        """Return the file's clock, or None if the clock's times do not fit the axis of time."""
        clock = self.array.clock
        return None if clock is None or (clock.ticks is not None and len(clock.ticks) != self.length("t")) else clock

    @property
    def ticks(self) -> Array:
        """Return the time of each frame, counted in frames. The count skips the frames that were dropped."""
        if self.clock is None or self.clock.ticks is None:
            return np.arange(self.length("t"), dtype=float)
        return self.clock.ticks

    @property
    def binning(self) -> int:
        """Return the side of the square of the file's pixels that is averaged into one binned pixel."""
        sides = self.length("y"), self.length("x")
        return min(math.ceil(max(sides) / _MAX_BINNED_SIDE), min(sides) // MIN_AXIS_LENGTH)

    @property
    def shape(self) -> tuple[int, int]:
        """Return the numbers of rows and columns in a binned frame."""
        return self.length("y") // self.binning, self.length("x") // self.binning

    def frames(self, numbers: Array, channels: range) -> Iterator[Array]:
        """Yield the frames with these growing numbers as [channel, colour, y, x], with NaN for what is not finite."""
        total_bytes = math.prod(self.array.shape) * self.array.dtype.itemsize
        frames_per_piece = max(1, _PIECE_BYTES * self.length("t") // total_bytes)
        is_complex = self.array.dtype.kind == "c"
        for group in np.split(numbers, 1 + np.flatnonzero(np.diff(numbers // frames_per_piece))):
            wanted = {"t": slice(int(group[0]), int(group[-1]) + 1)}
            if not is_complex:
                wanted["v"] = slice(channels.start, channels.stop)
            with reporting_damage(self.path):
                piece = self.array.read(tuple(wanted.get(axis, slice(None)) for axis in self.axes))
            piece = self._in_standard_order(piece)
            for frame in (piece[index] for index in group - group[0]):
                if is_complex:
                    frame = np.stack([frame.real, frame.imag], axis=1).reshape(-1, *frame.shape[1:])[channels]
                with np.errstate(invalid="ignore", over="ignore"):
                    binned = self.bin(self._on_black(frame))
                yield binned if frame.dtype.kind in "biu" else np.where(np.isfinite(binned), binned, np.float32("nan"))

    def bin(self, image: Array) -> Array:
        """Return an image [..., y, x] of the file's size as the means over the binned pixels."""
        rows, columns = self.shape
        side = self.binning
        row_sums = image[..., : rows * side : side, :].astype(np.float32)
        for offset in range(1, side):
            row_sums += image[..., offset : rows * side : side, :]
        sums = functools.reduce(np.add, (row_sums[..., offset : columns * side : side] for offset in range(side)))
        return np.ascontiguousarray(sums) / np.float32(side**2)

    def _on_black(self, frame: Array) -> Array:
        """Return a frame's colours [channel, colour, y, x] over black, so that transparent pixels are dark."""
        colours = frame[:, : self.colours]
        if self.length("s") not in (2, 4) or not np.ptp(alpha := frame[:, -1:].astype(np.float32)):
            return colours
        return np.asarray(colours * (alpha / (np.iinfo(frame.dtype).max if frame.dtype.kind in "iu" else 1)))

    def _in_standard_order(self, piece: Array) -> Array:
        """Return a piece of the array as [time, variable, colour, y, x]."""
        lengths = {axis: length for axis, length in zip(self.axes, piece.shape, strict=True) if axis != "z"}
        lengths |= {axis: 1 for axis in "vs" if axis not in lengths}
        return piece.reshape(list(lengths.values())).transpose([list(lengths).index(axis) for axis in "tvsyx"])
