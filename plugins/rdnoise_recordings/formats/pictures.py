"""Open an animated image, such as a GIF, or a folder with a file for each frame."""

import contextlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from rdnoise import Array, FileArray, InputError, Request
from rdnoise.reading import MAX_FRAMES

from .clocks import PLAYBACK, clock_of_numbers, clock_of_times
from .containers import open_npy
from .file_array import stacked
from .images import read_image
from .numbering import numbered_series

_FRAME_SUFFIXES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".gif", ".webp", ".npy")


def open_picture(request: Request) -> FileArray:
    """Return one picture, as a viewer shows the picture."""
    pixels = read_image(request.path, request.check_shape)
    return replace(FileArray.of(pixels), axes="yxs"[: pixels.ndim], is_picture=True)


def open_animation(request: Request, stack: contextlib.ExitStack) -> FileArray:
    from PIL import Image

    request.refuse_a_name()
    image = stack.enter_context(Image.open(request.path))
    durations: list[float] = []
    notes: tuple[str, ...] = ()
    try:
        while len(durations) <= MAX_FRAMES:
            image.seek(len(durations))
            image.load()
            durations.append(image.info.get("duration", 0) / 1000)
    except EOFError:
        pass
    except (OSError, IndexError):
        notes = (f"The file is damaged or ends early, after {len(durations)} frames.",)
    if len(durations) < 2:
        raise InputError(f"{request.path} is a single picture. Give a movie, or the folder that holds all its frames.")
    image = stack.enter_context(Image.open(request.path))

    def page(number: int) -> Array:
        image.seek(number)
        return np.asarray(image.convert("RGBA"))

    # Writers merge frames that are alike into one longer frame.
    clock = clock_of_times(np.cumsum([0, *durations[:-1]]), "s", PLAYBACK)
    return replace(stacked((len(durations),), page(0), page, "tyxs"), clock=clock, notes=notes, is_picture=True)


def open_folder(request: Request) -> FileArray:
    """Return the numbered pictures in a folder as a movie. --array picks among several series, as in shot*.png."""
    folder = request.path
    names = [path.name for path in folder.iterdir() if path.suffix.lower() in _FRAME_SUFFIXES]
    names = [name for name in names if not name.startswith(".")]
    series = {pattern: each for pattern, each in numbered_series(names).items() if len(each.names) > 1}
    if not series:
        raise InputError(
            f"{folder} is a folder with no numbered pictures, and not a zarr one. Name the movie's own file, or a "
            "folder of frames such as shot1.png and shot2.png."
        )
    counts = {pattern: len(each.names) for pattern, each in series.items()}
    wanted = [pattern for pattern in series if 8 * counts[pattern] > max(counts.values()) or pattern == request.name]
    firsts = {pattern: _read_frame(folder / series[pattern].names[0]) for pattern in wanted}
    pattern = request.choose({pattern: (counts[pattern], *firsts[pattern].shape) for pattern in wanted})
    files, numbers = series[pattern]
    first = firsts[pattern]

    def page(number: int) -> Array | None:
        try:
            frame = _read_frame(folder / files[number])
        except InputError:
            raise
        except (OSError, ValueError, RuntimeError):  # of Pillow, of tifffile and of its codecs
            return None
        if frame.shape[:2] != first.shape[:2]:
            raise InputError(f"{folder / files[number]} has another size than {files[0]}. Make all frames alike.")
        return _with_colours_of(first, frame)

    notes = [f"The frames are the {len(files)} files from {files[0]} to {files[-1]}."]
    if others := sorted(set(names) - set(files)):
        notes.append(f"The folder's other pictures, such as {others[0]}, are left out.")
    array = stacked((len(files),), first, page, "tyxs"[: 1 + first.ndim])
    clock = clock_of_numbers(numbers, "the files' numbers")
    return replace(array, clock=clock, notes=tuple(notes), is_picture=not pattern.lower().endswith(".npy"))


def _read_frame(path: Path) -> Array:
    return open_npy(path).whole() if path.suffix.lower() == ".npy" else read_image(path)


def _with_colours_of(first: Array, frame: Array) -> Array:
    """Return a frame with the first frame's channels, since an optimiser saves a grey or opaque frame with fewer."""
    from PIL import Image

    if frame.shape == first.shape:
        return frame
    return np.asarray(Image.fromarray(frame).convert(Image.fromarray(first).mode))
