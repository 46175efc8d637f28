"""Reads the mask with which a user marks the tissue in a movie."""

import math
from pathlib import Path

import numpy as np

from ...runtime.arrays import Array, Mask
from ...runtime.errors import InputError
from ...runtime.images import read_image
from ..formats.file_array import reporting_damage
from ..formats.opening import is_array_file, open_arrays
from .movie import Movie

_MAX_COLOURS = 4
_LOSSY = (".jpg", ".jpeg", ".webp")
_IMAGES = (".png", ".gif", *_LOSSY)


def read_mask(source: Path | Array, movie: Movie) -> Mask:
    """Return which of a movie's binned pixels are tissue. In the source, that is whatever is not 0, NaN or clear."""
    sides = (movie.length("y"), movie.length("x"))
    if isinstance(source, Path):
        name = f"the mask {source}"
        is_image = source.suffix.lower() in _IMAGES or not is_array_file(source)
        values = _read_image(source) if is_image else _read_array(source, _MAX_COLOURS * math.prod(sides))
    else:
        name = "the mask"
        values = np.asarray(source)
    if values.shape[:2] != sides or values.ndim > 3 or values.dtype.kind not in "biuf":
        raise InputError(f"{name} has the shape {values.shape}, and the movie's frames {sides}. Make them the same.")
    mask = movie.bin(_marked(np.nan_to_num(values).reshape(*sides, -1))) > 0.5
    if not mask.any():
        raise InputError(f"{name} is 0 everywhere. Give the tissue any other value.")
    return mask


def _marked(values: Array) -> Mask:
    """Return the pixels [y, x, colour] that are neither black nor clear. Black paint on a clear layer counts too."""
    if values.shape[-1] not in (2, 4):
        return np.asarray(values[..., :3].any(axis=-1))
    coloured, alpha = np.asarray(values[..., :-1].any(axis=-1)), values[..., -1]
    if alpha.min() == alpha.max():
        return np.asarray(coloured)
    opaque = alpha > alpha.max() / 2
    return np.asarray(opaque & coloured if coloured[opaque].any() else opaque)


def _read_array(path: Path, max_values: int) -> Array:
    with open_arrays(path) as file, reporting_damage(path):
        array = file.array(None, range(2, 3))
        if math.prod(array.shape) > max_values:  # only its shape is wanted, for the message
            return np.broadcast_to(np.zeros(()), array.shape)
        return np.squeeze(array.whole())


def _read_image(path: Path) -> Array:
    with reporting_damage(path):
        pixels = read_image(path)
    # Lossy compression leaves ripples in what was black.
    return np.where(pixels > pixels.max() / 8, pixels, 0) if path.suffix.lower() in _LOSSY else pixels
