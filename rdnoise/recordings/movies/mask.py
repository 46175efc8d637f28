"""Reads the mask with which a user marks the tissue in a movie."""

import math
from pathlib import Path

import numpy as np

from ...runtime.arrays import Array, Mask
from ...runtime.errors import InputError
from .movie import Movie
from .readers import is_array_file, open_array, reporting_damage

_MAX_COLOURS = 4


def read_mask(source: Path | Array, movie: Movie) -> Mask:
    """Return which of a movie's binned pixels are tissue. In the source, that is whatever is neither 0 nor NaN."""
    sides = (movie.length("y"), movie.length("x"))
    if isinstance(source, Path):
        name = f"the mask {source}"
        values = _read_array(source, _MAX_COLOURS * math.prod(sides)) if is_array_file(source) else _read_image(source)
    else:
        name = "the mask"
        values = np.asarray(source)
    if values.shape[:2] != sides or values.ndim > 3 or values.dtype.kind not in "biuf":
        raise InputError(f"{name} has the shape {values.shape}, and the movie's frames {sides}. Make them the same.")
    colours = np.nan_to_num(values).reshape(*sides, -1)[..., :3]
    mask = movie.bin((colours != 0).any(axis=-1).astype(np.float32)) > 0.5
    if not mask.any():
        raise InputError(f"{name} is 0 everywhere. Give the tissue any other value.")
    return mask


def _read_array(path: Path, max_values: int) -> Array:
    with open_array(path, None, range(2, 3)) as array, reporting_damage(path):
        if math.prod(array.shape) > max_values:  # only its shape is wanted, for the message
            return np.broadcast_to(np.zeros(()), array.shape)
        return np.squeeze(array.read(tuple(slice(None) for _ in array.shape)))


def _read_image(path: Path) -> Array:
    from PIL import Image

    try:
        with Image.open(path) as image:
            return np.asarray(image if image.mode in ("I", "I;16", "F") else image.convert("RGB"))
    except (OSError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read the mask {path}: {error}. Give a PNG, TIFF, .npy or .mat file.") from None
