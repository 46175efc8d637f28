"""Open a video through PyAV. The video is decoded anew for each pass, so that the memory in use does not grow."""

import contextlib
import itertools
import math
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rdnoise import Array, FileArray, InputError, Request
from rdnoise.reading import MAX_FRAMES, open_container

from .clocks import PLAYBACK, clock_of_times
from .file_array import DAMAGED, stacked, stopped_early


class _Frames:
    """This class reads a video's frames by number. Going back starts the decoder again."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.decoded = self._decode()
        self.is_damaged = False
        self._next: float = math.inf

    def read(self, number: int) -> Array | None:
        if number < self._next:
            self.close()
            self.decoded, self._next = self._decode(), 0
        skipped, self._next = int(number - self._next), number + 1
        frame = next(itertools.islice(self.decoded, skipped, None), None)
        return None if frame is None else _pixels(frame)

    def close(self) -> None:
        self.decoded.close()

    def _decode(self) -> Generator[Any, None, None]:
        import av

        with open_container(self._path) as container:
            try:
                for packet in container.demux(container.streams.video[0]):
                    self.is_damaged |= packet.is_corrupt
                    yield from packet.decode()
            except av.FFmpegError:
                self.is_damaged = True


def _pixels(frame: Any) -> Array:
    is_deep, is_grey = frame.format.components[0].bits > 8, "gray" in frame.format.name
    form = (("rgb24", "rgb48le"), ("gray", "gray16le"))[is_grey][is_deep]
    return np.rot90(np.asarray(frame.to_ndarray(format=form)), round(frame.rotation / 90))


def open_video(request: Request, stack: contextlib.ExitStack) -> FileArray:
    request.refuse_a_name()
    frames = stack.enter_context(contextlib.closing(_Frames(request.path)))
    container = stack.enter_context(open_container(request.path))
    # No header's count of frames can be trusted. One frame past the limit is enough for a refusal.
    decoded = itertools.islice(frames.decoded if container.streams.video else (), MAX_FRAMES + 1)
    facts = np.array([(np.nan if each.time is None else each.time, each.rotation) for each in decoded])
    if not len(facts) or (like := frames.read(0)) is None:
        raise InputError(f"cannot read {request.path}: there is no video in it. Check that it was saved whole.")
    stream, times = container.streams.video[0], facts[:, 0]
    times[np.isfinite(times)] = np.sort(times[np.isfinite(times)])
    # AVI counts frames, and the other containers round each time, often to a whole ms.
    clock = clock_of_times(times, "s", PLAYBACK, 0 if container.format.name == "avi" else float(stream.time_base))
    seconds = (container.duration or 0) / 10**6 if len(container.streams) == 1 else 0  # or it may be the audio's
    is_short = clock is not None and np.nanmax(times) + 2 * clock.step < 0.95 * seconds
    notes = stopped_early(len(times), round(seconds / clock.step)) if clock and is_short else ()
    aspect = float(stream.sample_aspect_ratio or 1) ** (1 if facts[0, 1] % 180 else -1)
    array = stacked((len(times),), like, frames.read, "tyxs"[: 1 + like.ndim])
    return replace(array, clock=clock, aspect=aspect, is_picture=True, notes=notes or DAMAGED[: frames.is_damaged])
