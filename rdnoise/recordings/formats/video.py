"""Opens a video through FFmpeg, which decodes it anew for each pass so that memory stays flat."""

import contextlib
import itertools
import re
import subprocess
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from ...problem.limits import MAX_FRAMES
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from .clocks import PLAYBACK, Clock
from .file_array import FileArray, Request, stacked, stopped_early

_PIXEL_FORMATS = {("u1", 2): "gray", ("u2", 2): "gray16le", ("u1", 3): "rgb24", ("u2", 3): "rgb48le"}
_DAMAGE = re.compile(r"^\[.*(?:partial file|ended prematurely|[Pp]acket corrupt|error while decoding)", re.MULTILINE)
_MAX_LEADING_REPEATS = 2  # the picture may begin so many frames after the sound


class _Frames:
    """A video's frames by number, each `like` this one. Going back starts the decoder again."""

    def __init__(self, path: Path, like: Array) -> None:
        self._path = path
        self._like = like
        self._decoded = self._decode()
        self._next = 0

    def read(self, number: int) -> Array | None:
        if number < self._next:
            self.close()
            self._decoded, self._next = self._decode(), 0
        skipped, self._next = number - self._next, number + 1
        return next(itertools.islice(self._decoded, skipped, None), None)

    def close(self) -> None:
        self._decoded.close()

    def _decode(self) -> Generator[Array, None, None]:
        like = self._like
        command = [
            *_ffmpeg(self._path),
            "-pix_fmt",
            _PIXEL_FORMATS[like.dtype.str[1:], like.ndim],
            "-f",
            "rawvideo",
            "-",
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as decoder:
            try:
                while decoder.stdout and len(pixels := decoder.stdout.read(like.nbytes)) == like.nbytes:
                    yield np.frombuffer(pixels, like.dtype).reshape(like.shape)
            finally:
                decoder.kill()


def open_video(request: Request, stack: contextlib.ExitStack) -> FileArray:
    request.refuse_a_name()
    # No header's count of frames can be trusted. This format has a line for each frame that FFmpeg decodes.
    # One frame past the limit is enough for a refusal.
    command = [*_ffmpeg(request.path), "-frames:v", str(MAX_FRAMES + 1), "-f", "framecrc", "-"]
    listing = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=False)
    count = sum(not line.startswith("#") for line in listing.stdout.splitlines())
    about = dict(re.findall(r"^#(tb|dimensions) 0: (\S+)", listing.stdout, re.MULTILINE))
    pixel_format = re.search(r"Video: rawvideo[^,]*, (\w+)", listing.stderr)
    if not count or not pixel_format:
        raise InputError(f"cannot read {request.path}: FFmpeg finds no video in it. Check that it was saved whole.")
    width, height = map(int, about["dimensions"].split("x"))
    interval = float(Fraction(about["tb"]))

    is_deep = re.search(r"(9|1[0246]|48|64)[lb]e", pixel_format[1])
    like = np.empty((height, width) if "gray" in pixel_format[1] else (height, width, 3), "<u2" if is_deep else "u1")
    frames = stack.enter_context(contextlib.closing(_Frames(request.path, like)))
    array = stacked((count,), like, frames.read, "tyxs"[: 1 + like.ndim])
    return replace(array, clock=Clock(interval, "s", PLAYBACK), notes=_notes(listing.stderr, count, interval))


def _notes(log: str, count: int, interval: float) -> tuple[str, ...]:
    """Return what FFmpeg's log says of frames that are missing or damaged, when it decoded `count` of them."""
    duration = re.search(r"Duration: (\d+):(\d+):([\d.]+)", log)
    # The duration is that of the longest stream, which may be the sound.
    if duration and "Audio:" not in log:
        promised = round(np.dot([*map(float, duration.groups())], [3600, 60, 1]) / interval)
        if count < 0.95 * promised:
            return stopped_early(count, promised)
    if _DAMAGE.search(log):
        return ("The file is damaged or ends early, and is read as far as it goes.",)
    repeated = max(map(int, re.findall(r" dup=(\d+)", log)), default=0)
    if repeated > _MAX_LEADING_REPEATS:
        return (f"By the video's own times, {repeated} frames are missing. A neighbour stands in for each.",)
    return ()


def _ffmpeg(path: Path) -> list[str]:
    """Return the start of a command that decodes a video's frames at an even rate."""
    try:
        import imageio_ffmpeg
    except ImportError:
        raise InputError(
            f"{path} is a video, which needs the extra `movies`. Run `pip install imageio-ffmpeg`."
        ) from None
    # A file that is really a playlist must not make FFmpeg fetch anything.
    source = ["-protocol_whitelist", "file", "-i", f"file:{path.absolute()}"]
    return [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-nostats", *source, "-map", "0:v:0", "-fps_mode", "cfr"]
