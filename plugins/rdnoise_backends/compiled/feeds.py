"""This module supplies the kernels' noise and signals. Each feed gives the values of `rd.Realisation`, to rounding."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, cast

import numpy as np

import rdnoise as rd

from . import eight_points
from .correlated import advance_noise, draw_block, make_uniform, smooth_layers
from .gaussians import BLOCK, Key
from .lanes import WIDE, WIDTH
from .layout import aligned_zeros, padded, pitch_of

_STEPS_AHEAD = 2048

Chunk = tuple[rd.Array, int, int]
"""A chunk holds the noise for one call of the kernel, the first step, and the step before which the call stops."""


def process_of(system: rd.System) -> rd.Process:
    """Return the system's noise, or a constant noise that costs nothing if the system has none."""
    return system.sources[0].process if system.sources else rd.Process(weights=None, memory=np.inf)


class Signals:
    """This class computes a system's signals ahead, because a call of NumPy for each frame is slow."""

    def __init__(self, system: rd.System, dtype: str) -> None:
        self._system = system
        self._first = 0
        self._values = system.signals(0, 0).astype(dtype)

    def of_steps(self, first: int, steps: int) -> rd.Array:
        if first + steps > self._first + len(self._values):
            self._first, self._values = (
                first,
                self._system.signals(first, steps + _STEPS_AHEAD).astype(self._values.dtype),
            )
        return self._values[first - self._first :]


class UniformNoise:
    """This class draws noise that is uniform in space ahead too. Each key has a lane, and a single key has them all."""

    def __init__(self, process: rd.Process, grid: rd.Grid, keys: Sequence[Key], dtype: str) -> None:
        self._series = [rd.Realisation(process, grid, key, dtype) for key in keys]
        self._ahead: rd.Array = np.zeros((0, WIDTH), dtype)

    def take(self, steps: int) -> rd.Array:
        """Return the next steps' values [step, lane]."""
        if len(self._ahead) < steps:
            more = np.zeros((steps + _STEPS_AHEAD, WIDTH), self._ahead.dtype)
            lanes = more[:, : len(self._series)] if len(self._series) > 1 else more
            lanes[:] = np.stack([each.take(len(more)) for each in self._series], axis=1)
            self._ahead = np.concatenate([self._ahead, more])
        taken, self._ahead = self._ahead[:steps], self._ahead[steps:]
        return taken


class Feed(ABC):
    """A feed supplies one run's noise. `origin` is where the medium lies in the unbounded field of the noise."""

    form: ClassVar[str]
    """The kernel gets the noise in one of four forms: uniform, stored, drawn or eight-point."""

    def __init__(self, process: rd.Process, grid: rd.Grid, key: Key, dtype: str) -> None:
        self.key = key
        self.origin = (0, 0)
        self._process = process
        self._grid = grid
        self._dtype = dtype
        self._pitch = pitch_of(grid)
        self._plane = grid.rows, grid.layers, self._pitch
        self._prepare()

    @property
    def _corner(self) -> tuple[int, int]:
        """Return where the medium's first cell lies in the field of the noise."""
        return self.origin[0] - self._grid.size // 2, self.origin[1] - self._grid.rows // 2

    @abstractmethod
    def _prepare(self) -> None:
        """Make the buffers."""

    @abstractmethod
    def chunks(self, first: int, stop: int) -> Iterator[Chunk]:
        """Yield the steps from `first` up to `stop`, as one chunk for each call of the kernel."""

    def in_this_thread(self, noise: rd.Array) -> rd.Array:
        """Return the array that the calling thread passes to the kernel, in place of a chunk's."""
        return noise

    def move(self, x: int, y: int) -> None:
        """Move the medium by whole cells through the field of its noise."""
        self.origin = self.origin[0] + x, self.origin[1] + y


class _Uniform(Feed):
    """This noise has one value for the whole medium in each step."""

    form = "uniform"

    def _prepare(self) -> None:
        self._series = UniformNoise(self._process, self._grid, [self.key], self._dtype)

    def chunks(self, first: int, stop: int) -> Iterator[Chunk]:
        yield self._series.take(stop - first).reshape(-1, 1, 1, WIDTH), first, stop


class Frozen(Feed):
    """This noise has a value for each cell that never changes."""

    form = "stored"

    def _prepare(self) -> None:
        process = self._process
        is_plain = process.weights == (1.0,) and process.distribution == "normal" and not process.is_its_field
        self._source = None if is_plain else rd.Realisation(process, self._grid, self.key, self._dtype)
        self._block = aligned_zeros((1, *self._plane), self._dtype)
        self.move(0, 0)

    @property
    def field(self) -> rd.Array:
        """Return the noise's values in the shape of a field."""
        return self._block[0, :, :, : self._grid.size].swapaxes(0, 1)[np.s_[:] if self._grid.is_slab else 0]

    def chunks(self, first: int, stop: int) -> Iterator[Chunk]:
        yield self._block, first, stop

    def move(self, x: int, y: int) -> None:
        super().move(x, y)
        if self._source is None:  # NumPy would take as long over this as the kernel does over a short run
            draw_block(self._block, self.key, self._corner, 0)
        else:
            self._source.move(x, y)
            self.field[:] = self._source.take(1)[0]


class _Drawn(Feed):
    """The kernel itself draws these independent normal numbers for each cell and step, into scratch space."""

    form = "drawn"

    def _prepare(self) -> None:
        self._scratch = threading.local()

    def chunks(self, first: int, stop: int) -> Iterator[Chunk]:
        yield self.in_this_thread(np.empty(0)), first, stop

    def in_this_thread(self, noise: rd.Array) -> rd.Array:
        if not hasattr(self._scratch, "values"):
            self._scratch.values = aligned_zeros((BLOCK, self._grid.layers, BLOCK, self._pitch + WIDE), self._dtype)
        return cast("rd.Array", self._scratch.values)


class _EightPoint(Feed):
    """The kernel takes these independent eight-point numbers for each cell and step from random words."""

    form = "eight-point"

    def _prepare(self) -> None:
        self._words = aligned_zeros((eight_points.WORDS, *self._plane), "uint32")
        self._drawn_for: tuple[int, tuple[int, int]] | None = None

    def chunks(self, first: int, stop: int) -> Iterator[Chunk]:
        for start in range(first - first % eight_points.STEPS, stop, eight_points.STEPS):
            if self._drawn_for != (start, self.origin):
                eight_points.draw_words(self._words, self.key, self._corner, start)
                self._drawn_for = start, self.origin
            yield self._words, max(first, start), min(stop, start + eight_points.STEPS)


class _Correlated(Feed):
    """Noise that is smoothed, decaying or bounded is made one block of steps at a time."""

    form = "stored"

    def _prepare(self) -> None:
        self._weights = np.array(self._process.weights, self._dtype)
        margin = len(self._weights) - 1
        rows = self._grid.rows + margin
        width = padded(self._pitch + margin)
        self._fresh = aligned_zeros((BLOCK, rows, width), self._dtype)
        self._along_z = self._weights if self._grid.is_slab else np.ones(1, self._dtype)
        layers = self._grid.layers + len(self._along_z) - 1
        self._state = aligned_zeros((layers, rows, width), self._dtype)
        self._state[:] = np.nan
        self._fields = aligned_zeros((BLOCK, *self._plane), self._dtype)
        shape = layers, BLOCK, self._grid.rows, self._pitch
        self._layers = aligned_zeros(shape, self._dtype) if self._grid.is_slab else self._fields.reshape(shape)

    def chunks(self, first: int, stop: int) -> Iterator[Chunk]:
        persistence = self._process.persistence(self._grid.dt)
        for start in range(first - first % BLOCK, stop, BLOCK):
            begin, end = max(first, start), min(stop, start + BLOCK)
            for z, (layer, state) in enumerate(zip(self._layers, self._state, strict=True), -(len(self._along_z) // 2)):
                corner = *self._corner, z
                advance_noise(layer, state, self._fresh, self._weights, persistence, self.key, corner, begin, end)
            if self._grid.is_slab:
                smooth_layers(self._fields, self._layers, self._along_z, begin - start, end - start)
            if self._process.distribution == "uniform":
                make_uniform(self._fields[begin - start : end - start].reshape(-1))
            yield self._fields, begin, end

    def move(self, x: int, y: int) -> None:
        from scipy.ndimage import shift

        super().move(x, y)
        used = self._state[..., : self._grid.size + len(self._weights) - 1]
        used[:] = shift(used, (0, -y, -x), order=0, cval=np.nan)


class _Several(Feed):
    """Several sources of noise are laid side by side, one block of steps at a time."""

    form = "stored"

    def __init__(self, system: rd.System, draw: rd.Draw, dtype: str) -> None:
        self._feeds = [
            _feed_of(source.process, system.grid, draw.key_of(index), dtype)
            for index, source in enumerate(system.sources)
        ]
        super().__init__(process_of(system), system.grid, draw.key_of(0), dtype)

    def _prepare(self) -> None:
        self._fields = aligned_zeros((len(self._feeds), BLOCK, *self._plane), self._dtype)

    def chunks(self, first: int, stop: int) -> Iterator[Chunk]:
        for start in range(first - first % BLOCK, stop, BLOCK):
            begin, end = max(first, start), min(stop, start + BLOCK)
            for feed, fields in zip(self._feeds, self._fields, strict=True):
                if feed.form == "drawn":
                    draw_block(fields, feed.key, self._corner, start // BLOCK)
                    continue
                ((values, _, _),) = feed.chunks(begin, end)
                if feed.form == "uniform":
                    fields[begin - start : end - start] = values[..., :1]
                else:
                    fields[:] = values
            yield self._fields.reshape(-1, *self._fields.shape[2:]), begin, end

    def move(self, x: int, y: int) -> None:
        super().move(x, y)
        for feed in self._feeds:
            feed.move(x, y)


def feed_for(system: rd.System, draw: rd.Draw, dtype: str) -> Feed:
    """Return the feed that suits the noise of `system`, for one run."""
    if len(system.sources) > 1:
        return _Several(system, draw, dtype)
    return _feed_of(process_of(system), system.grid, draw.key_of(0), dtype)


def _feed_of(process: rd.Process, grid: rd.Grid, key: Key, dtype: str) -> Feed:
    if process.uniform:
        return _Uniform(process, grid, key, dtype)
    if process.frozen:
        return Frozen(process, grid, key, dtype)
    if process.distribution == "eight-point":
        return _EightPoint(process, grid, key, dtype)
    if process.plain:
        return _Drawn(process, grid, key, dtype)
    return _Correlated(process, grid, key, dtype)
