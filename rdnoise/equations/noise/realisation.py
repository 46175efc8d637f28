"""This module draws a run's noise step by step in NumPy, and so defines what each form of `Process` means."""

import functools
import math
from collections.abc import Callable

import numpy as np

from ...runtime.arrays import Array
from ..grid import Grid
from .process import Process
from .rng import Key, eight_points, normals

_BLOCKS_AT_ONCE = 4096
"""Uniform noise is drawn this many blocks ahead, because a call of NumPy costs more than a number does."""


class Realisation:
    """A realisation gives the values ξ that `process` takes on `grid` under one `key`, from step 0 on.

    Cells are counted from the index `size // 2`, so a larger medium sees the same noise in its middle. A process's
    `field` is left out, because the step already includes that factor.
    """

    def __init__(self, process: Process, grid: Grid, key: Key, dtype: str = "float64") -> None:
        self._process = process
        self._grid = grid
        self._key = key
        self._dtype = dtype
        self._step = 0
        self._signal = iter(process.signal(key)) if process.signal else None
        self._origin = (0, 0)
        self._ready: Array = np.empty(0)  # the numbers that have been drawn for the coming steps
        # The normal field before smoothing. NaN marks a cell with no past, which starts in the stationary state.
        shape = (1, 1) if process.weights is None else np.add(grid.inside.shape, len(process.weights) - 1)
        self._state: Array = np.full(shape, np.nan, dtype)

    def take(self, steps: int) -> Array:
        """Return ξ in the next `steps` steps, read-only: [step] if ξ is uniform in space, and else a field for each."""
        if self._process.is_its_field:
            return np.ones(steps, self._dtype)
        if self._process.frozen:
            if not len(self._ready):
                self._ready = self._shaped(self._draw(0)[:1])
            return np.broadcast_to(self._ready, (steps, *self._ready.shape[1:]))
        if self._process.uniform:
            return self._shaped(self._series(steps))
        fields = [self._next_field() for _ in range(steps)]
        return self._shaped(fields[0][None] if steps == 1 else np.array(fields))

    def move(self, x: int, y: int) -> None:
        """Let the medium lie `x` and `y` cells further on in the unbounded field, from the next step."""
        if not self._process.uniform:
            from scipy.ndimage import shift

            self._origin = (self._origin[0] + x, self._origin[1] + y)
            self._ready = np.empty(0)
            self._state = shift(self._state, (0, -y, -x)[-self._state.ndim :], order=0, cval=np.nan)

    def _draw(self, block: int) -> Array:
        """Draw independent numbers of variance 1, for the steps from 4·block on."""
        process = self._process
        draw = eight_points if process.distribution == "eight-point" else normals
        if process.uniform:
            return _series_from(block, draw, self._key, process.substeps)
        y, x = (np.arange(cells) - cells // 2 for cells in self._state.shape[-2:])
        margin = len(process.weights or ()) // 2
        z = np.arange(-margin, self._grid.layers + margin)[:, None, None] if self._grid.is_slab else 0
        return draw(self._key, self._origin[0] + x, self._origin[1] + y[:, None], block, z, self._dtype)

    def _next_field(self) -> Array:
        """Return the normal field of the next step, before smoothing."""
        block, phase = divmod(self._step, 4)
        if phase == 0 or not len(self._ready):
            self._ready = self._draw(block)
        self._step += 1
        fresh: Array = self._ready[phase]
        if self._process.white:
            return fresh
        kept, renewed = self._process.persistence(self._grid.dt)
        self._state = np.where(np.isnan(self._state), fresh, kept * self._state + renewed * fresh)
        return self._state

    def _series(self, steps: int) -> Array:
        """Return the signal or the normal values of the next steps, for noise that is uniform in space."""
        while len(self._ready) < steps:
            self._ready = np.concatenate([self._ready, next(self._signal) if self._signal else self._more_normals()])
        self._step += steps
        taken, self._ready = self._ready[:steps], self._ready[steps:]
        return taken

    def _more_normals(self) -> Array:
        """Draw the coming normal values of uniform noise, by the recursion of `_next_field` over many steps."""
        fresh = self._draw((self._step + len(self._ready)) // 4)
        if self._process.white:
            return fresh
        from scipy.signal import lfilter

        kept, renewed = self._process.persistence(self._grid.dt)
        before = float(self._state[0, 0])
        carried = (1 - renewed) * fresh[0] if math.isnan(before) else kept * before
        series: Array = lfilter([renewed], [1, -kept], fresh, zi=[carried])[0]
        self._state = series[-1:, None]
        return series

    def _shaped(self, normal: Array) -> Array:
        """Turn the underlying normal values into ξ, by smoothing them and then giving them the right distribution."""
        weights = self._process.weights
        if weights is not None and weights != (1.0,):
            for axis, cells in enumerate(self._grid.inside.shape, 1):
                before = (slice(None),) * axis
                normal = np.asarray(sum(w * normal[*before, i : i + cells] for i, w in enumerate(weights)))
        if self._process.distribution == "uniform":
            from scipy.special import erf

            normal = math.sqrt(3) * erf(normal / math.sqrt(2))
        return normal.astype(self._dtype, copy=False)


@functools.lru_cache(maxsize=64)
def _series_from(block: int, draw: Callable[..., Array], key: Key, parts: int) -> Array:
    """Draw uniform noise ahead, in which a step sums its `parts`. Estimators soon ask for a run's noise again."""
    blocks = parts * block + np.arange(parts * math.ceil(_BLOCKS_AT_ONCE / parts))
    series = np.asarray(draw(key, 0, 0, blocks).T.reshape(-1, parts).sum(axis=1) / math.sqrt(parts))
    series.flags.writeable = False
    return series


def field_of(process: Process, grid: Grid, key: Key) -> Array:
    """Return a process's frozen `field` in the run with this key, which it alters. All layers have the same field."""
    assert process.field is not None
    sheet = process.field((*key[:3], key[3] ^ 0xFFFFFFFF), *grid.sheet.coordinates)
    return np.broadcast_to(sheet, grid.inside.shape) if grid.is_slab else sheet
