"""Keeps a run's frames as they come: as a movie to look at, or as fields in zarr."""

import contextlib
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..equations.grid import Grid
from ..runs.protocol import FrameCallback, Snapshot
from ..runtime.errors import InputError
from ..runtime.files import replacing, writing
from ..storage.groups import new_group

MOVIES = (".mp4", ".gif")
_PIXELS, _FRAMES_A_SECOND, _TRAIL = 400, 20, 200
_MOST_IN_A_GIF = 10**9  # pixels, because it is put together in memory
_OUTSIDE, _PATH = 254, 255


@dataclass(frozen=True)
class FieldInfo:
    """What it takes to show a model's fields."""

    grid: Grid
    variables: tuple[str, ...]

    limits: tuple[float, float]
    """The range of the first variable in the noise-free spiral."""

    time_unit: str
    length_unit: str


def check_movie(path: Path) -> None:
    if path.suffix.lower() not in MOVIES or path.is_dir():
        raise InputError(f"a movie is an .mp4 or .gif file, unlike {path}. Rename it.")
    if path.suffix.lower() == ".mp4":
        try:
            import imageio_ffmpeg  # noqa: F401
        except ImportError:
            raise InputError(
                'MP4 needs ffmpeg. Use a .gif, or in rdnoise\'s folder run `pip install -e ".[movies]"`.'
            ) from None


@contextlib.contextmanager
def movie(path: Path, info: FieldInfo, frames: int) -> Iterator[FrameCallback]:
    """The first variable, with the tip's recent path."""
    import matplotlib
    from PIL import Image, ImageDraw

    from .canvas import FIELD_COLOURS

    grid, (low, high) = info.grid, info.limits
    side = 2 * round(min(max(grid.size, _PIXELS), 1080) / 2)
    if path.suffix.lower() == ".gif" and frames * side**2 > _MOST_IN_A_GIF:
        raise InputError(f"{frames} frames are too many for a GIF. Use an .mp4, or a shorter --duration.")
    colours = matplotlib.colormaps[FIELD_COLOURS](np.linspace(0, 1, _OUTSIDE), bytes=True)[:, :3]
    palette = colours.tobytes() + bytes([255, 255, 255, 213, 94, 0])
    outside = np.asarray(Image.fromarray(~grid.inside[::-1]).resize((side, side)))
    trail: deque[tuple[float, float]] = deque(maxlen=_TRAIL)

    def picture(snapshot: Snapshot) -> Image.Image:
        share = (
            np.nan_to_num((grid.filled(snapshot.fields[0])[::-1] - low) / (high - low)).clip(0, 1).astype(np.float32)
        )
        smooth = np.asarray(Image.fromarray(share).resize((side, side), Image.Resampling.BILINEAR))
        image = Image.fromarray(np.where(outside, _OUTSIDE, smooth * (_OUTSIDE - 1)).astype(np.uint8))
        image.putpalette(palette)
        trail.extend([snapshot.tip] if np.isfinite(snapshot.tip).all() else [])
        points = (np.reshape(trail, (-1, 2)) - snapshot.shift) * (1, -1) / (grid.size * grid.dx) * side + side / 2
        ImageDraw.Draw(image).line(points.ravel().tolist(), _PATH, width=2)
        return image

    with writing(path), replacing(path) as draft, _encoder(draft, side) as add:
        yield lambda snapshot: add(picture(snapshot))


@contextlib.contextmanager
def _encoder(path: Path, side: int) -> Iterator[Callable[[Any], object]]:
    path.touch()  # so that a folder that cannot be written is found before the run
    if path.suffix.lower() == ".gif":
        images: list[Any] = []
        yield images.append
        images[0].save(path, save_all=True, append_images=images[1:], duration=1000 // _FRAMES_A_SECOND, loop=0)
        return
    from imageio_ffmpeg import count_frames_and_secs, write_frames

    with contextlib.closing(
        write_frames(
            str(path.resolve()), (side, side), fps=_FRAMES_A_SECOND, macro_block_size=2, ffmpeg_log_level="quiet"
        )
    ) as pipe:
        pipe.send(None)
        yield lambda image: pipe.send(image.convert("RGB").tobytes())
    try:
        count_frames_and_secs(str(path.resolve()))  # its exit code is not passed on
    except RuntimeError as error:
        raise OSError("ffmpeg could not finish it") from error


@contextlib.contextmanager
def fields_in_zarr(
    path: Path, info: FieldInfo, frames: int, dtype: str, options: Mapping[str, Any]
) -> Iterator[FrameCallback]:
    """`fields` [time, variable, y, x], which are NaN outside the medium, and the track."""
    grid, rows = info.grid, list[tuple[float, ...]]()
    shape = len(info.variables), grid.size, grid.size
    attributes = {"simulation": dict(options), "time_unit": info.time_unit, "length_unit": info.length_unit}
    with new_group(path, attributes) as group:
        fields = group.create_array(
            "fields",
            shape=(frames, *shape),
            chunks=(1, *shape),
            dtype=dtype,
            dimension_names=("time", "variable", "y", "x"),
            fill_value=np.nan,
        )

        def keep(snapshot: Snapshot) -> None:
            fields[len(rows)] = np.where(grid.inside, snapshot.fields, np.nan)
            rows.append((snapshot.time, snapshot.angle, *snapshot.tip, *snapshot.shift))

        yield keep
        fields.resize((len(rows), *shape))
        for name, values in zip(
            ("time", "angle", "tip_x", "tip_y", "shift_x", "shift_y"), np.array(rows).T, strict=True
        ):
            group.create_array(name, data=values, dimension_names=("time",), fill_value=np.nan)
        for name in "yx":
            group.create_array(name, data=grid.axis, dimension_names=(name,), fill_value=np.nan)
        names = group.create_array("variable", shape=shape[:1], dtype=str, dimension_names=("variable",))
        names[:] = np.array(info.variables)
