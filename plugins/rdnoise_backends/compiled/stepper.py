"""This stepper holds the buffers of a batch of runs, and calls the kernel on each."""

import functools
from collections.abc import Sequence

import numpy as np

import rdnoise as rd

from ..tracing import coefficients
from .feeds import Signals, feed_for
from .lanes import WIDTH
from .layout import Layout
from .loader import load_kernel
from .pipeline import Pipeline
from .printer import source_for_cells


class CellStepper(rd.Stepper):
    """This stepper takes runs one after another, with neighbouring cells in a vector's lanes."""

    def __init__(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str, cached: bool = True) -> None:
        self._step = 0
        self._signals = Signals(system, dtype)
        self._feeds = [feed_for(system, draw, dtype) for draw in draws]
        self._layouts = [Layout(system, draw, dtype) for draw in draws]
        self.source = source_for_cells(system, self._layouts[0].vectors, self._feeds[0].form)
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
        return self._layouts[index].fields[..., *window]

    def write(self, index: int, fields: rd.Array) -> None:
        np.copyto(self.read(index), fields, "unsafe", where=self._layouts[index].inside)

    def move(self, index: int, x: int, y: int) -> None:
        self._feeds[index].move(x, y)
