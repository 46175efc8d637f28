"""This module draws a run's frames as they come, as an MP4 or a GIF."""

import contextlib
import functools
import math
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..equations.outline import nearest_of
from ..runtime.arrays import Mask
from ..runtime.errors import InputError
from ..runtime.files import replacing, writing
from ..runtime.video import open_container, require_pyav
from ..runtime.words import printable, with_unit
from ..storage.snapshot import FieldInfo, FrameCallback, Snapshot

_FORMATS = (".mp4", ".gif")
_MARK = "Simulated by rdnoise"
_MARKED_BYTES = 4096
_MIN_PIXELS = 400
_MAX_PIXELS = 1080
_PIXELS_OF_A_SLAB = 600
_FRAMES_PER_SECOND = 20
_FRAMES_OF_TRAIL = 200

_MAX_PIXELS_IN_A_GIF = 10**9
"""A GIF's size is limited, because a GIF is put together in memory."""

# These are the palette's last five colours. All earlier colours stand for values of the field.
_STIMULUS = 251
_INK = 252
_MEDIUM = 253
_OUTSIDE = 254
_PATH = 255


def check_movie(path: Path) -> None:
    """Refuse a movie that could not be written, before any work is done."""
    if path.suffix.lower() not in _FORMATS or path.is_dir():
        raise InputError(f"a movie is an .mp4 or .gif file, unlike {path}. Rename it.")
    if path.suffix.lower() == ".mp4":
        require_pyav(path)
    if path.exists() and not _is_ours(path):
        raise InputError(f"{path} is not a movie that rdnoise made, and was left as it is. Use another name.")


def _is_ours(path: Path) -> bool:
    """Return whether a movie has rdnoise's mark, which lies at the beginning of a GIF and at the end of an MP4."""
    with writing(path), path.open("rb") as file:
        head = file.read(_MARKED_BYTES)
        file.seek(max(path.stat().st_size - _MARKED_BYTES, 0))
        return _MARK.encode() in head + file.read()


@contextlib.contextmanager
def filming(path: Path, info: FieldInfo, frames: int) -> Iterator[FrameCallback]:
    """Yield a callback that adds a frame to the movie."""
    import matplotlib

    from .medium import SCAR_COLOUR
    from .style import FIELD_COLOURS

    (width, height), draw = _slab_pictures(info) if info.slab else _sheet_pictures(info)
    if path.suffix.lower() == ".gif" and frames * width * height > _MAX_PIXELS_IN_A_GIF:
        raise InputError(f"{frames} frames are too many for a GIF. Use an .mp4, or a shorter --duration.")
    colours = matplotlib.colormaps[FIELD_COLOURS](np.linspace(0, 1, _STIMULUS), bytes=True)[:, :3]
    palette = colours.tobytes() + bytes([0, 158, 115, 0, 0, 0, *SCAR_COLOUR, 255, 255, 255, 213, 94, 0])

    def picture(snapshot: Snapshot) -> Any:
        image = draw(snapshot)
        image.putpalette(palette)
        return image

    with writing(path), replacing(path) as draft, _encoder(draft, width, height) as add:
        yield lambda snapshot: add(picture(snapshot))


def _slab_pictures(info: FieldInfo) -> tuple[list[int], Callable[[Snapshot], Any]]:
    """Return the size of a slab's pictures, and a function that draws the first variable and the filaments."""
    from PIL import Image, ImageDraw

    from .slab import SlabView

    view, (low, high) = SlabView(info.whole, _PIXELS_OF_A_SLAB), info.limits
    electrodes = [view.of(each)[::-1] >= 0.5 for each in info.whole.medium.electrodes]
    stimulated = _stimulus_marks(info, electrodes, view.size)

    def picture(snapshot: Snapshot) -> Image.Image:
        share = np.nan_to_num((view.of(snapshot.whole[0])[::-1] - low) / (high - low)).clip(0, 1)
        marks = [view.outside[::-1], stimulated(snapshot.time), view.holes[::-1]]
        image = Image.fromarray(
            np.select(marks, [_OUTSIDE, _STIMULUS, _MEDIUM], share * (_STIMULUS - 1)).astype(np.uint8)
        )
        for lines, ink, width in ((view.edges(), _OUTSIDE, 1), (map(view.projected, snapshot.filaments), _PATH, 3)):
            for line in lines:
                ImageDraw.Draw(image).line((line * (1, -1) + (0, image.height)).ravel().tolist(), ink, width)
        _annotate(image, info, snapshot.time, view.pixels_in_a_length)
        return image

    return view.size, picture


def _sheet_pictures(info: FieldInfo) -> tuple[list[int], Callable[[Snapshot], Any]]:
    """Return the size of a sheet's pictures, and a function that draws the first variable and the tip's recent path."""
    from PIL import Image, ImageDraw

    from .medium import opacity_in_pixels
    from .style import curve_through

    grid = info.grid
    low, high = info.limits
    longest = max(grid.extents)
    width, height = size = [
        2 * math.ceil(round(min(max(longest, _MIN_PIXELS), _MAX_PIXELS) / 2) * each / longest) for each in grid.extents
    ]
    outside = np.asarray(Image.fromarray(~grid.inside[::-1]).resize(size))
    sources = nearest_of(info.tissue.inside)[1]
    marked = np.asarray(Image.fromarray(opacity_in_pixels(info.tissue, width, height)).convert("1"))  # dithered
    trail: deque[tuple[float, float]] = deque(maxlen=_FRAMES_OF_TRAIL)
    electrodes = [np.asarray(Image.fromarray(each[::-1] >= 0.5).resize(size)) for each in info.tissue.medium.electrodes]
    stimulated = _stimulus_marks(info, electrodes, size)

    def picture(snapshot: Snapshot) -> Image.Image:
        share = np.nan_to_num((snapshot.fields[0, *sources][::-1] - low) / (high - low)).clip(0, 1).astype(np.float32)
        smooth = np.asarray(Image.fromarray(share).resize(size, Image.Resampling.BILINEAR))
        marks = [outside, stimulated(snapshot.time), marked]
        image = Image.fromarray(
            np.select(marks, [_OUTSIDE, _STIMULUS, _MEDIUM], smooth * (_STIMULUS - 1)).astype(np.uint8)
        )
        if np.isfinite(snapshot.exact_tip).all():
            trail.append(snapshot.exact_tip)
        elif trail:
            trail.popleft()
        path, tips = curve_through(np.reshape(trail, (-1, 2)).T).T, np.reshape(snapshot.all_tips, (-1, 2))
        path, tips = (
            (each - snapshot.shift) * (1, -1) / np.multiply(grid.extents, grid.dx) * size + np.divide(size, 2)
            for each in (path, tips)
        )
        ImageDraw.Draw(image).line(path.ravel().tolist(), _PATH, width=2)
        for tip in tips:
            ImageDraw.Draw(image).ellipse([*(tip - 4), *(tip + 4)], _PATH)
        _annotate(image, info, snapshot.time, width / (grid.size * grid.dx))
        return image

    return size, picture


def _stimulus_marks(info: FieldInfo, electrodes: list[Mask], size: list[int]) -> Callable[[float], Mask]:
    """Return a function of each frame's time, which hatches the electrodes that have been on since the last frame."""
    hatching = np.add.outer(np.arange(size[1]), np.arange(size[0])) % 8 < 2
    times = deque([0.0], maxlen=2)

    def marks(time: float) -> Mask:
        times.append(time)
        marked = np.zeros_like(hatching)
        for pulses, electrode in info.stimuli:
            if np.ptp(pulses.time_on(np.array(times))) > 1e-6 * min(pulses.lasting, time):
                marked |= True if electrode is None else electrodes[electrode]
        return np.asarray(marked & hatching)

    return marks


def _annotate(image: Any, info: FieldInfo, time: float, pixels_in_a_length: float) -> None:
    """Add a clock and a scale bar, in the corners that a disk leaves free."""
    from PIL import ImageDraw

    side, bottom = image.width, image.height
    width = info.grid.size * info.grid.dx
    decade = 10 ** math.floor(math.log10(width / 6))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= width / 6 * (1 + 1e-9))
    draw = ImageDraw.Draw(image)
    font = _font(max(image.size) // 30)
    margin = side // 80
    bar = margin, bottom - 2 * margin, margin + round(length * pixels_in_a_length) - 1, bottom - margin
    draw.rectangle((bar[0] - 2, bar[1] - 2, bar[2] + 2, bar[3] + 2), _OUTSIDE)
    draw.rectangle(bar, _INK)
    for place, anchor, text, unit in (
        ((margin, margin), "la", f"t = {time:.6g}", info.time_unit),
        ((margin, bottom - 3 * margin), "ld", f"{length:g}", info.length_unit),
    ):
        line = with_unit(text, printable(unit).replace("\n", " ")[:12], "{} {}")
        draw.rectangle(draw.textbbox(place, line, font, anchor, stroke_width=2), _OUTSIDE)
        draw.text(place, line, _INK, font, anchor)


@functools.cache
def _font(pixels: int) -> Any:
    from matplotlib.font_manager import findfont
    from PIL import ImageFont

    return ImageFont.truetype(findfont("DejaVu Sans"), pixels)


@contextlib.contextmanager
def _encoder(path: Path, width: int, height: int) -> Iterator[Callable[[Any], object]]:
    """Yield a function that adds an image of this size to the movie at `path`."""
    path.touch()  # so that a folder that cannot be written is found before the run
    if path.suffix.lower() == ".gif":
        images: list[Any] = []
        yield images.append
        first, *rest = images
        first.save(path, save_all=True, append_images=rest, duration=1000 // _FRAMES_PER_SECOND, loop=0, comment=_MARK)
        return
    import av

    with open_container(path, "w") as container:
        container.metadata["comment"] = _MARK
        stream = container.add_stream("libx264", rate=_FRAMES_PER_SECOND, width=width, height=height, pix_fmt="yuv420p")
        yield lambda image: container.mux(stream.encode(av.VideoFrame.from_image(image)))
        container.mux(stream.encode())
