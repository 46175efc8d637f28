"""Read the mask with which a user marks the tissue in a movie."""

import math
from pathlib import Path
from typing import Literal

import numpy as np

from rdnoise import Array, InputError, Mask, Request
from rdnoise.reading import array_in, open_file, reporting_damage

from .movie import Movie

_MAX_COLOURS = 4
_LOSSY = (".jpg", ".jpeg", ".webp")


def read_mask(source: Path | Array, movie: Movie) -> Mask:
    """Return which of a movie's binned pixels are tissue. In the source, tissue is not 0, NaN or transparent."""
    sides = (movie.length("y"), movie.length("x"))
    if isinstance(source, Path):
        name = f"the mask {source}"
        values = _read(source, _MAX_COLOURS * math.prod(sides))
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
    """Return which pixels [y, x, colour] are neither black nor transparent. Black on a transparent layer counts too."""
    if values.shape[-1] not in (2, 4):
        return np.asarray(values[..., :3].any(axis=-1))
    coloured, alpha = np.asarray(values[..., :-1].any(axis=-1)), values[..., -1]
    if alpha.min() == alpha.max():
        return np.asarray(coloured)
    opaque = alpha > alpha.max() / 2
    return np.asarray(opaque & coloured if coloured[opaque].any() else opaque)


def _read(path: Path, max_values: int) -> Array:
    with open_file(path) as file, reporting_damage(path):
        if file is None:
            raise InputError(f"cannot read the mask {path}. Save it as a picture, such as a PNG, or as an array.")
        # A TIFF's own numbers count, as in a movie, and not a viewer's shades: NumPy's True is saved as black.
        use: Literal["movie", "map"] = "movie" if file.name == "tiff" else "map"
        array = array_in(file, Request(path, None, range(2, 3), use))
        if math.prod(array.shape) > max_values:  # only the shape is wanted, for the message
            return np.broadcast_to(np.zeros(()), array.shape)
        pixels = np.squeeze(array.whole())
    # Lossy compression leaves ripples in what was black.
    return np.where(pixels > pixels.max() / 8, pixels, 0) if path.suffix.lower() in _LOSSY else pixels
