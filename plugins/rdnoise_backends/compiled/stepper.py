"""The steppers hold the buffers of a batch of runs, and call a kernel on them. Both give the same bits."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

import rdnoise as rd

from ..tracing import coefficients
from .feeds import Frozen, feed_for, process_of
from .gaussians import BLOCK
from .lanes import WIDTH
from .layout import MANY_VARIABLES, Layout, aligned_zeros
from .loader import load_kernel
from .pipeline import Pipeline
from .printer import source_of

_STEPS_AHEAD = 2048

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


class _Signals:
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


class CellStepper(rd.Stepper):
    """This stepper takes runs one after another, with neighbouring cells in a vector's lanes."""

    def __init__(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str, cached: bool = True) -> None:
        self._step = 0
        self._signals = _Signals(system, dtype)
        self._feeds = [feed_for(system, draw, dtype) for draw in draws]
        self._layouts = [Layout(system, [draw], dtype, lanes_are_runs=False) for draw in draws]
        self.source = source_of(system, self._layouts[0].vectors, False, self._feeds[0].form)
        self._advance = load_kernel(self.source, cached=cached)
        self._coefficients = np.repeat(coefficients(system, draws, dtype), WIDTH, axis=1)
        grid = system.grid
        self._pipeline_for = functools.partial(Pipeline, grid.rows, len(system.state) * grid.layers * grid.size)
        self.use_threads(1)

    def use_threads(self, count: int) -> None:
        self._pipeline = self._pipeline_for(count)

    def advance(self, steps: int) -> None:
        signals = self._signals.of_steps(self._step, steps)
        for run, feed in enumerate(self._feeds):
            for noise, first, stop in feed.chunks(self._step, self._step + steps):
                kernel = functools.partial(self._take, run, signals[first - self._step :], noise, first)
                self._pipeline.run(kernel, first, stop)
        self._step += steps

    def _take(
        self,
        run: int,
        signals: rd.Array,
        noise: rd.Array,
        known_from: int,
        worker: int,
        first: int,
        stop: int,
        fronts: tuple[int, int],
    ) -> None:
        feed = self._feeds[run]
        given = self._coefficients[run], signals, feed.in_this_thread(noise), feed.key, feed.origin
        self._advance(*self._layouts[run].arguments(worker), *given, (first, stop, known_from), fronts)

    def read(self, index: int, window: tuple[slice, slice] = np.s_[:, :]) -> rd.Array:
        return self._layouts[index].fields[0, ..., *window]

    def write(self, index: int, fields: rd.Array) -> None:
        np.copyto(self.read(index), fields, "unsafe", where=self._layouts[index].inside)

    def move(self, index: int, x: int, y: int) -> None:
        self._feeds[index].move(x, y)


class RunStepper(rd.Stepper):
    """This stepper takes up to a vector's width of runs together, one in each lane. Spare lanes have no noise."""

    def __init__(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str, cached: bool = True) -> None:
        grid = system.grid
        process = process_of(system)
        self._step = 0
        self._fronts = grid.rows + BLOCK
        self._signals = _Signals(system, dtype)
        self._noises = [rd.Realisation(process, grid, draw.key_of(0), dtype) for draw in draws if process.uniform]
        self._fields = [Frozen(process, grid, draw.key_of(0), dtype) for draw in draws if not process.uniform]
        self._ahead: rd.Array = np.zeros((0, WIDTH), dtype)
        self._frozen = None if process.uniform else aligned_zeros((grid.rows, grid.size + 1, WIDTH), dtype)
        if self._frozen is not None:
            self._frozen[:, :-1, : len(draws)] = np.stack([each.field for each in self._fields], axis=-1)
        self._layout = Layout(system, draws, dtype, lanes_are_runs=True)
        self.source = source_of(system, self._layout.vectors, True, "uniform" if process.uniform else "stored")
        self._advance = load_kernel(self.source, cached=cached)
        spare = [rd.Draw(0.0)] * (WIDTH - len(draws))
        self._coefficients = coefficients(system, [*draws, *spare], dtype).T.flatten()

    def advance(self, steps: int) -> None:
        frozen = self._frozen
        noise = (
            self._uniform(steps).reshape(-1, 1, 1, WIDTH) if frozen is None else frozen.reshape(1, len(frozen), 1, -1)
        )
        unused = (0, 0, 0, 0), (0, 0)  # the key and the origin, with which a kernel draws noise itself
        stop = self._step + steps
        signals = self._signals.of_steps(self._step, steps)
        steps_and_fronts = (self._step, stop, self._step), (0, self._fronts)
        self._advance(*self._layout.arguments(), self._coefficients, signals, noise, *unused, *steps_and_fronts)
        self._step = stop

    def _uniform(self, steps: int) -> rd.Array:
        """Return the next steps' noise [step, run], fetched ahead because a call for each run and frame is slow."""
        if len(self._ahead) < steps:
            more = np.zeros((steps + _STEPS_AHEAD, WIDTH), self._ahead.dtype)
            for index, series in enumerate(self._noises):
                more[:, index] = series.take(len(more))
            self._ahead = np.concatenate([self._ahead, more])
        taken, self._ahead = self._ahead[:steps], self._ahead[steps:]
        return taken

    def read(self, index: int, window: tuple[slice, slice] = np.s_[:, :]) -> rd.Array:
        return self._layout.fields[index, :, *window]

    def read_windows(self, windows: Mapping[int, tuple[slice, slice]]) -> list[rd.Array]:
        """Whole fields are copied in one pass, since each cache line holds a value of every run."""
        fields = self._layout.fields
        views = {index: self.read(index, window) for index, window in windows.items()}
        if wholes := [index for index, view in views.items() if view.shape == fields.shape[1:]]:
            copies = _copied(fields, np.array(wholes), np.zeros((len(wholes), 2), np.int64), *fields.shape[2:])
            views.update(zip(wholes, copies, strict=True))
        return list(views.values())

    def read_squares(self, runs: rd.Array, corners: rd.Array, side: int) -> rd.Array:
        return _copied(self._layout.fields, runs, corners, side, side)

    def write(self, index: int, fields: rd.Array) -> None:
        self._layout.fields[index] = np.where(self._layout.inside, fields, 0)

    def move(self, index: int, x: int, y: int) -> None:
        if self._frozen is not None:
            self._fields[index].move(x, y)
            self._frozen[:, :-1, index] = self._fields[index].field


@rd.compiled
def _copied(fields: rd.Array, runs: rd.Array, corners: rd.Array, rows: int, columns: int) -> rd.Array:
    """Copy a window of each run from its corner (x, y) on. All runs' rows are taken together, while in the cache."""
    variables = fields.shape[1]
    copies = np.empty((len(runs), variables, rows, columns), fields.dtype)
    for row in range(rows):
        for index in range(len(runs)):
            for variable in range(variables):
                source = fields[runs[index], variable, corners[index, 1] + row, corners[index, 0] :]
                target = copies[index, variable, row]
                for column in range(columns):
                    target[column] = source[column]
    return copies
