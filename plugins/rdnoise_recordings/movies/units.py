"""Convert between a movie's frames and binned pixels, and the units of the answer."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from rdnoise import Array, TrackOptions
from rdnoise.reading import Clock, Scale

from ..formats.clocks import PLAYBACK, dropped_frames, is_even
from .movie import Movie

_FRAMES = Clock(1, "frame", "")
_PIXELS = Scale(1, "pixel", "")


@dataclass(frozen=True)
class Units:
    """The units come from --dt and --dx, or else from the file where its units apply, or else are frames and pixels."""

    movie: Movie
    clock: Clock
    scale: Scale

    @classmethod
    def of(cls, movie: Movie, options: TrackOptions) -> Self:
        clock, scale = movie.clock or _FRAMES, movie.array.scale or _PIXELS
        if options.units != "file":
            # Where a camera dropped frames, the number of a frame is no measure of time.
            is_needed = not (is_even(clock) or clock.source == PLAYBACK or clock.is_guess)
            clock = clock if clock.is_default or is_needed else _FRAMES
            scale = scale if scale.is_default else _PIXELS
        clock = Clock(options.dt, "", "") if options.dt else clock
        scale = Scale(options.dx, "", "") if options.dx else scale
        return cls(movie, clock, scale)

    @property
    def pixel_width(self) -> float:
        """Return the width of a binned pixel."""
        return self.scale.step * self.movie.binning

    def time(self, frames: Array | float) -> Array:
        return np.asarray(self.clock.origin + self.clock.step * frames)

    def frame(self, time: float) -> float:
        return (time - self.clock.origin) / self.clock.step

    def position(self, pixels: Array | complex) -> Array:
        """Return binned pixels as places x + iy in the answer. In a picture, y runs upwards."""
        array, own = self.movie.array, self._in_the_file(pixels)
        rows = self.movie.length("y") - 1 - own.imag if array.is_picture else own.imag
        return np.asarray(self.scale.origin + self.scale.step * (own.real + 1j * array.aspect * rows))

    def near(self, pixel: complex) -> complex:
        """Return a binned pixel as a value for --near: by a viewer's columns and rows, in the answer's lengths."""
        own = complex(self._in_the_file(pixel))
        return self.scale.origin + complex(own.real * self.scale.step, own.imag * self._row_height)

    def pixel(self, near: complex) -> complex:
        place = near - self.scale.origin
        own = complex(place.real / self.scale.step, place.imag / self._row_height)
        return (own - complex(self._in_the_file(0j))) / self.movie.binning

    @property
    def _row_height(self) -> float:
        return self.scale.step * (1 if self.scale is _PIXELS else self.movie.array.aspect)

    def _in_the_file(self, pixels: Array | complex) -> Array:
        return np.asarray(self.movie.binning * pixels + (self.movie.binning - 1) * (0.5 + 0.5j))

    def notes(self, period: float) -> Iterator[str]:
        """Yield where the units come from, and what a measured `period` is by a clock that is not used."""
        own = self.movie.clock
        if untimed := np.isnan(self.movie.ticks).sum():
            yield f"The last {untimed} frames were given no time, and are left out."
        if own is not None and not is_even(own):
            few = "a frame is missing" if dropped_frames(own) else "the frames are not evenly spaced"
            trouble = f"{dropped_frames(own)} frames are missing" if dropped_frames(own) > 1 else few
            yield f"According to {own.source}, {trouble}. Each frame is placed at its own time."
        if self.clock.unit == "frame":
            yield "With no --dt, the unit of time is a frame."
        if own is not None and own.unit != "frame":
            unit = own.unit or "of its units"
            by_own = f"the period is {period / self.clock.step * own.step:.5g} {unit}"
            if own is self.clock:
                yield f"A frame takes {own.step:.5g} {unit}, according to {own.source}."
            elif self.clock is _FRAMES:
                yield f"By the file's own clock ({own.source}), {by_own}. --units file measures in that."
            elif own.source != PLAYBACK and not math.isclose(own.step, self.clock.step, rel_tol=1e-3):
                yield f"--dt overrides the file's own clock ({own.source}), by which {by_own}."
        scale = self.movie.array.scale
        if scale is not None and (scale is self.scale or self.scale is _PIXELS):
            advice = "" if scale is self.scale else " --units file measures in that."
            width = f"{scale.step:.5g} {scale.unit or 'of its units'}"
            yield f"A pixel is {width} wide, according to {scale.source}.{advice}"
