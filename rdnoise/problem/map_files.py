"""This module reads a map of the medium from an image or an array, and lays the map over a grid."""

import functools
import hashlib
import math
import os
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..equations.grid import Grid
from ..interfaces.reader import FileArray, Request, reporting_damage
from ..loading.readers import array_in, open_file
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.quiet import ignoring_warnings

MAX_SIDE = 4096
MAX_MEGABYTES = 300

IN_MEMORY = "<array>"

_FORMATS = "A map is a grey image, such as a PNG or a TIFF, or an array in .npy, .npz, .mat, HDF5 or zarr."

_TINT = 0.04
"""A pixel counts as grey if its channels differ by at most this share of their range."""


@dataclass(frozen=True, eq=False)
class Map:
    """A map holds numbers [y, x] or [z, y, x], lowest first, with NaN for gaps. `source` is their file's whole path."""

    source: str
    values: Array = field(repr=False)

    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: "str | Self", for_a_slab: bool = False) -> Self:
        """Read the map in the file with this name. A given map is returned as it is."""
        if not isinstance(given, str):
            return given
        return cls.checked(os.path.abspath(given), _read(Path(given), for_a_slab))  # noqa: PTH100

    @classmethod
    def checked(cls, source: str, given: Any) -> Self:
        try:
            values = np.asarray(given)
        except ValueError:
            values = np.array(None)
        if values.dtype.kind not in "biuf" or values.ndim not in (2, 3) or not values.size:
            raise InputError(
                f"{source} holds {values.dtype} in the shape {values.shape}. A map has one real number for each "
                "place, as [y, x], or for a slab also [z, y, x]."
            )
        _check_size(source, values.shape)
        return cls(source, np.ma.filled(np.ma.asarray(given, float), np.nan).copy())

    @property
    def digest(self) -> str:
        return hashlib.sha256(np.nan_to_num(self.values, nan=-1e300).tobytes()).hexdigest()[:16]

    def layers_on(self, grid: Grid) -> list["Map"]:
        """Return the sheet that each of the grid's layers takes. A map's own layers are stretched over the wall."""
        if self.values.ndim == 2:
            return [self] * grid.layers
        if not grid.is_slab:
            raise InputError(
                f"{self.source} has the shape {self.values.shape}. A map has one real number for each place, as "
                "[y, x]. For layers, add --thickness."
            )
        sheets = [replace(self, values=each) for each in self.values]
        return [sheets[(2 * z + 1) * len(sheets) // (2 * grid.layers)] for z in range(grid.layers)]

    def on_cells(self, grid: Grid, values: Array | None = None, beyond: float | None = None) -> Array:
        """Return the mean of the map, or of these `values`, in each cell. A cell that is half empty has NaN.

        The map is scaled to the largest size that fits the grid. Past its edge lies the value `beyond`, or else the
        edge's own values.
        """
        values = self.values if values is None else values
        if grid.is_slab or values.ndim == 3:
            layers = replace(self, values=values).layers_on(grid)
            sheets = {each: each.on_cells(grid.sheet, beyond=beyond) for each in set(layers)}
            return np.array([sheets[each] for each in layers])
        values = np.pad(values, 1, "edge") if beyond is None else np.pad(values, 1, constant_values=beyond)
        down, across = map(_overlaps, grid.inside.shape, self.values.shape, [self.scale_on(grid)] * 2)
        present = np.isfinite(values)
        total, share = (down @ each @ across.T for each in (np.where(present, values, 0), present.astype(float)))
        return np.where(share > 0.5 + 1e-9, total / np.maximum(share, 0.5), np.nan)

    def scale_on(self, grid: Grid) -> Fraction:
        """Return the width of a pixel, in cells."""
        return min(map(Fraction, grid.inside.shape, self.values.shape[-2:]))

    def cells_of_its_pixels(self, grid: Grid) -> list[Array]:
        """Return the index of the cell that holds the middle of each row of pixels, and of each column."""
        above, below = self.scale_on(grid).as_integer_ratio()
        return [
            (cells * below + (2 * np.arange(pixels) + 1 - pixels) * above) // (2 * below)
            for cells, pixels in zip(grid.inside.shape, self.values.shape[-2:], strict=True)
        ]


def _overlaps(cells: int, pixels: int, scale: Fraction) -> Array:
    """Return the share of each cell that each pixel covers. The pixels are centred, with one more at each end."""
    above, below = scale.as_integer_ratio()
    low, high = (2 * below * (np.arange(cells)[:, None] + end) for end in (0, 1))
    edges = np.r_[0, cells * below + (2 * np.arange(pixels + 1) - pixels) * above, 2 * below * cells]
    return np.asarray((np.minimum(high, edges[1:]) - np.maximum(low, edges[:-1])).clip(0) / (2 * below))


def _check_size(source: object, shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > MAX_SIDE or math.prod(shape) > 4 * MAX_SIDE**2:
        raise InputError(f"{source} is {' × '.join(map(str, shape))}, and a map may be {MAX_SIDE} a side. Shrink it.")


def _read(path: Path, for_a_slab: bool) -> Array:
    with open_file(path) as file, reporting_damage(path, _FORMATS), ignoring_warnings():
        if file is None:
            raise InputError(f"cannot read {path}. {_FORMATS}")
        if path.stat().st_size > MAX_MEGABYTES * 10**6:
            raise InputError(f"{path} is over {MAX_MEGABYTES} MB, the limit for a map. Shrink it.")
        array = array_in(
            file, Request(path, None, range(2, 3 + for_a_slab), "map", functools.partial(_check_size, path))
        )
        values = array.whole()
    return in_rows_of_y(_grey(path, values) if array.axes.endswith("s") else values, array)


def in_rows_of_y(values: Array, source: FileArray) -> Array:
    """Return one field of a file's array as [y, x] or [z, y, x], with the lowest y first."""
    values = (
        values.T if source.axes.endswith("xyz") else values.swapaxes(-1, -2) if source.axes.endswith("xy") else values
    )
    return values[..., ::-1, :] if source.is_picture else values


def _grey(path: Path, pixels: Array) -> Array:
    """Return the grey values of a picture [row, column, colour], with NaN for mostly transparent pixels."""
    white = np.iinfo(pixels.dtype).max if pixels.dtype.kind in "iu" else 1
    has_alpha = pixels.shape[-1] in (2, 4)
    colours = pixels[..., : -1 if has_alpha else None]
    opaque = pixels[..., -1] > white / 2 if has_alpha else np.ones(pixels.shape[:-1], bool)
    if (np.ptp(colours, axis=-1)[opaque] > _TINT * white).any():
        raise InputError(f"{path} is in colour, and colours have no order. Save it in shades of grey.")
    return np.where(opaque, colours.mean(axis=-1), np.nan)
