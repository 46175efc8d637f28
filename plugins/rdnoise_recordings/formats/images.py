"""Read one picture from a file, as a viewer shows the picture."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from rdnoise import Array, InputError

TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf8")

_PLAIN_MODES = ("L", "LA", "RGB", "RGBA", "I", "I;16", "I;16B", "F")


def read_image(path: Path, check_shape: Callable[[tuple[int, ...]], None] = lambda shape: None) -> Array:
    """Return the pixels [row, column] or [row, column, colour], alpha last. `check_shape` runs before decoding."""
    if path.suffix.lower() in TIFF_SUFFIXES:
        return _tiff(path, check_shape)
    from PIL import Image, ImageOps

    with Image.open(path) as file:
        check_shape(file.size)
        _refuse_a_stack(path, getattr(file, "n_frames", 1))
        image = ImageOps.exif_transpose(file)
    if image.mode in _PLAIN_MODES and "transparency" not in image.info:
        return np.asarray(image)
    return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))


def _tiff(path: Path, check_shape: Callable[[tuple[int, ...]], None]) -> Array:
    import tifffile

    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        check_shape((page.imagelength, page.imagewidth))
        _refuse_a_stack(path, len(file.series[0]))
        pixels = page.asarray()
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE and page.colormap is not None:
            return np.asarray(page.colormap.T[pixels.astype(int)])
        if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE and pixels.dtype.kind in "bu":
            pixels = ~pixels
        return np.moveaxis(pixels, 0, -1) if page.axes.startswith("S") else pixels


def _refuse_a_stack(path: Path, count: int) -> None:
    if count > 1:
        raise InputError(f"{path} holds {count} images, where one is wanted. Save that one alone.")
