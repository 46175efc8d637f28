"""Reads a map of the medium from an image or an array, and lays it over a grid."""

import hashlib
import math
import os
import warnings
import zipfile
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..equations.grid import Grid
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.images import read_image

MAX_SIDE = 4096
MAX_MEGABYTES = 300

IN_MEMORY = "<array>"

_ARRAY_FILES = (".npy", ".npz", ".mat")
_FORMATS = "A map is a grey image, such as a PNG or a TIFF, or an array in .npy, .npz or .mat."

_TINT = 0.04
"""How far a pixel's channels may lie apart, as a share of their range, for it to count as grey."""


@dataclass(frozen=True, eq=False)
class Map:
    """Numbers [y, x] with the lowest y first, and NaN where there are none. `source` is their file's whole path."""

    source: str
    values: Array = field(repr=False)

    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: "str | Self") -> Self:
        """The map in the file with this name, or the one that is given."""
        if not isinstance(given, str):
            return given
        return cls.checked(os.path.abspath(given), _read(Path(given)))  # noqa: PTH100

    @classmethod
    def checked(cls, source: str, given: Any) -> Self:
        try:
            values = np.asarray(given)
        except ValueError:
            values = np.array(None)
        if values.dtype.kind not in "biuf" or values.ndim != 2 or not values.size:
            raise InputError(
                f"{source} holds {values.dtype} in the shape {values.shape}. A map has one real number for each "
                "place, as [y, x]."
            )
        _check_size(source, values.shape)
        return cls(source, np.ma.filled(np.ma.asarray(given, float), np.nan).copy())

    @property
    def digest(self) -> str:
        return hashlib.sha256(np.nan_to_num(self.values, nan=-1e300).tobytes()).hexdigest()[:16]

    def on_cells(self, grid: Grid, values: Array | None = None, beyond: float | None = None) -> Array:
        """The mean in each cell of its own values, or of these in their place. It is NaN where half have none.

        The map is as large as fits the grid. Past its edge lies the value `beyond`, or else that edge goes on.
        """
        values = self.values if values is None else values
        values = np.pad(values, 1, "edge") if beyond is None else np.pad(values, 1, constant_values=beyond)
        down, across = (
            _overlaps(*lengths, self.scale_on(grid))
            for lengths in zip(grid.inside.shape, self.values.shape, strict=True)
        )
        present = np.isfinite(values)
        total, share = (down @ each @ across.T for each in (np.where(present, values, 0), present.astype(float)))
        return np.where(share > 0.5 + 1e-9, total / np.maximum(share, 0.5), np.nan)

    def scale_on(self, grid: Grid) -> Fraction:
        """The width of a pixel, in cells."""
        return min(map(Fraction, grid.inside.shape, self.values.shape))

    def cells_of_its_pixels(self, grid: Grid) -> list[Array]:
        """The cell in which the middle of each of its rows lies, and the same for its columns."""
        above, below = self.scale_on(grid).as_integer_ratio()
        return [
            (cells * below + (2 * np.arange(pixels) + 1 - pixels) * above) // (2 * below)
            for cells, pixels in zip(grid.inside.shape, self.values.shape, strict=True)
        ]


def _overlaps(cells: int, pixels: int, scale: Fraction) -> Array:
    """The share of each cell that each pixel covers, with one more pixel at each end. They lie in the middle."""
    above, below = scale.as_integer_ratio()
    low, high = (2 * below * (np.arange(cells)[:, None] + end) for end in (0, 1))
    edges = np.r_[0, cells * below + (2 * np.arange(pixels + 1) - pixels) * above, 2 * below * cells]
    return np.asarray((np.minimum(high, edges[1:]) - np.maximum(low, edges[:-1])).clip(0) / (2 * below))


def _check_size(source: object, shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > MAX_SIDE or math.prod(shape) > MAX_SIDE**2:
        raise InputError(f"{source} is {' × '.join(map(str, shape))}, and a map may be {MAX_SIDE} a side. Shrink it.")


def _read(path: Path) -> Array:
    try:
        if path.stat().st_size > MAX_MEGABYTES * 10**6:
            raise InputError(f"{path} is over {MAX_MEGABYTES} MB, the limit for a map. Shrink it.")
        with warnings.catch_warnings(action="ignore"):
            return _array(path) if path.suffix.lower() in _ARRAY_FILES else _image(path)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"there is no file {path}. Check its path.") from None
    except Exception as error:  # each library has its own errors for bad bytes
        cause = "it holds Python's objects" if "pickle" in str(error) else str(error).rstrip(".")
        raise InputError(f"cannot read {path} ({cause}). {_FORMATS}") from None


def _array(path: Path) -> Array:
    """The only array in a file. Its size is checked before it is unpacked."""
    if path.suffix.lower() == ".npy":
        return np.asarray(np.lib.format.open_memmap(path, "r"))
    if path.suffix.lower() == ".npz":
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_MEGABYTES * 10**6:
                raise InputError(f"{path} unpacks to over {MAX_MEGABYTES} MB, the limit for a map. Shrink it.")
            return np.lib.format.read_array(archive.open(_only(path, archive.namelist())))
    from scipy.io import loadmat, whosmat

    shapes = {name: shape for name, shape, _ in whosmat(path) if min(shape) > 1}
    name = _only(path, list(shapes))
    _check_size(path, shapes[name])
    return np.asarray(loadmat(path, variable_names=[name])[name])


def _only(path: Path, names: list[str]) -> str:
    if len(names) != 1:
        raise InputError(f"{path} holds {len(names)} arrays ({', '.join(names)}). Save the map alone.")
    return names[0]


def _image(path: Path) -> Array:
    """An image's grey values, with its top row last. Pixels that are more clear than not have none."""
    pixels = read_image(path, lambda shape: _check_size(path, shape))[::-1]
    if pixels.ndim == 2:
        return pixels
    white = np.iinfo(pixels.dtype).max if pixels.dtype.kind in "iu" else 1
    has_alpha = pixels.shape[2] in (2, 4)
    colours = pixels[..., : -1 if has_alpha else None]
    opaque = pixels[..., -1] > white / 2 if has_alpha else np.ones(pixels.shape[:2], bool)
    if (np.ptp(colours, axis=2)[opaque] > _TINT * white).any():
        raise InputError(f"{path} is in colour, and colours have no order. Save it in shades of grey.")
    return np.where(opaque, colours.mean(axis=2), np.nan)
