"""This stepper holds the buffers of runs that lie side by side, and calls their kernel."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

import rdnoise as rd

from ...planes import plane_count, planes_of
from ...tracing import coefficients
from ..feeds import Frozen, Signals, UniformNoise, process_of
from ..lanes import WIDTH
from ..layout import MANY_VARIABLES, aligned_zeros, neighbour_counts, spans_of
from ..loader import load_kernel
from ..printer import source_for_runs
from .copying import copy_windows, halve, shift_lane
from .kernel import BAND

_STEPS_IN_A_PASS = 4

_BYTES_NEAR_A_CORE = 2**20
"""A batch of this size stays in a core's own cache, and is faster with one step in a pass."""

_MAX_VALUES_IN_LANES = 2_500_000
"""The processor's cache no longer keeps up if a batch's fields and frozen noise hold more values than this."""


def suits_lanes(system: rd.System) -> bool:
    """Return whether runs are faster side by side. In tissue, or under noise in each cell and step, they are not."""
    process = process_of(system)
    values = WIDTH * system.grid.inside.size * (len(system.state) + (0 if process.uniform else 1))
    is_simple = system.medium.even and len(system.maps) == len(system.medium.electrodes) and len(system.sources) < 2
    is_simple &= not system.grid.is_slab
    is_simple &= len(system.state) < MANY_VARIABLES
    return is_simple and (process.uniform or process.frozen) and values <= _MAX_VALUES_IN_LANES


class RunStepper(rd.Stepper):
    """This stepper takes up to a vector's width of runs together, one in each lane. Spare lanes have σ = 0."""

    def __init__(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str, cached: bool = True) -> None:
        grid, process, variables = system.grid, process_of(system), len(system.state)
        bands, columns = math.ceil(grid.rows / BAND), grid.size + 1
        self._step = 0
        self._inside = grid.inside.copy()
        self._signals = Signals(system, dtype)
        keys = [draw.key_of(0) for draw in draws]
        self._uniform = UniformNoise(process, grid, keys, dtype) if process.uniform else None
        self._frozen = [Frozen(process, grid, key, dtype) for key in keys if not process.uniform]

        # A row of zeros lies above and below the bands, and loads may reach into the further rows.
        rows = 1 + bands * BAND + 1 + math.ceil(WIDTH / columns)
        padded = aligned_zeros((rows, columns, variables, WIDTH), dtype)
        self._lanes = padded[1:]
        self._fields = self._lanes.transpose(3, 2, 0, 1)[:, :, : grid.rows, : grid.size]
        self._noise = aligned_zeros((bands if self._frozen else 0, columns, BAND, WIDTH), dtype)
        for run, feed in enumerate(self._frozen):
            _put_in_bands(self._noise[..., run], feed.field)
        planes = aligned_zeros((bands, columns, BAND, plane_count(system), WIDTH), dtype)
        for run, draw in enumerate(draws) if planes.size else ():
            _put_in_bands(planes[..., run], planes_of(system, draw, dtype).transpose(1, 2, 0))
        by_cell = neighbour_counts(grid.inside[None], system)[:, 0].transpose(1, 2, 0)
        counts = np.ones((bands, columns, BAND, by_cell.shape[2]), dtype)
        _put_in_bands(counts, by_cell)
        spans = spans_of(counts[..., 0] <= 0)
        is_small = padded.nbytes + self._noise.nbytes <= _BYTES_NEAR_A_CORE
        lines = aligned_zeros((1 if is_small else _STEPS_IN_A_PASS, *padded.shape[1:]), dtype)
        spare = [rd.Draw(0.0)] * (WIDTH - len(draws))
        table = coefficients(system, [*draws, *spare], dtype).T.flatten()
        self._arguments = padded, lines, counts, spans, planes, table

        self.source = source_for_runs(system, "uniform" if process.uniform else "stored")
        self._advance = load_kernel(self.source, cached=cached)

    def advance(self, steps: int) -> None:
        noise = self._uniform.take(steps) if self._uniform else self._noise.reshape(-1, WIDTH)
        self._advance(*self._arguments, self._signals.of_steps(self._step, steps), noise, self._step, steps)
        self._step += steps

    def read(self, index: int, window: tuple[slice, slice] = np.s_[:, :]) -> rd.Array:
        return self._fields[index, :, *window]

    def read_windows(self, windows: Mapping[int, tuple[slice, slice]]) -> list[rd.Array]:
        """Whole fields are copied in one pass, since each cache line holds a value of every run."""
        views = {index: self.read(index, window) for index, window in windows.items()}
        if wholes := [index for index, view in views.items() if view.shape == self._fields.shape[1:]]:
            copies = _copied(self._lanes, np.array(wholes), np.zeros((len(wholes), 2), np.int64), self._inside.shape)
            views.update(zip(wholes, copies, strict=True))
        return list(views.values())

    def read_squares(self, runs: rd.Array, corners: rd.Array, side: int) -> rd.Array:
        return _copied(self._lanes, runs, corners, (side, side))

    def read_halved(self, runs: rd.Array, limits: rd.Array) -> rd.Array:
        rows, columns = (math.ceil(cells / 2) for cells in self._inside.shape)
        means = np.empty((rows + math.ceil(WIDTH / columns), columns, *self._lanes.shape[2:]), self._lanes.dtype)
        halve(self._lanes, self._inside.shape, limits.astype(means.dtype), means)
        return _copied(means, runs, np.zeros((len(runs), 2), np.int64), (rows, columns)).astype(np.float32, copy=False)

    def write(self, index: int, fields: rd.Array) -> None:
        self._fields[index] = np.where(self._inside, fields, 0)

    def shift_medium(self, index: int, x: int, y: int, nearest: rd.Array) -> None:
        shift_lane(self._lanes, index, x, y, nearest, self._inside)
        self.move(index, x, y)

    def move(self, index: int, x: int, y: int) -> None:
        if self._frozen:
            self._frozen[index].move(x, y)
            _put_in_bands(self._noise[..., index], self._frozen[index].field)


def _copied(lanes: rd.Array, runs: rd.Array, corners: rd.Array, shape: tuple[int, ...]) -> rd.Array:
    copies = np.empty((len(runs), lanes.shape[2], *shape), lanes.dtype)
    if len(runs):
        copy_windows(lanes, runs, corners, copies)
    return copies


def _put_in_bands(bands: rd.Array, values: rd.Array) -> None:
    """Write `values` [row, column, ...] to `bands` [band, column, row in the band, ...], and leave their padding."""
    for row in range(BAND):
        bands[: len(values[row::BAND]), : values.shape[1], row] = values[row::BAND]
