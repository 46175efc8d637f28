"""Holds the buffers of a batch of runs, and calls the kernel on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rdnoise as rd

from ..tracing import coefficients
from .feeds import feed_for
from .layout import aligned_zeros, layout
from .loader import load_kernel
from .printer import source_of


class NumbaStepper(rd.Stepper):
    """A batch of runs that the compiled kernel steps one after another."""

    def __init__(self, system: rd.System, draws: Sequence[rd.Draw], dtype: str, cached: bool = True) -> None:
        grid = system.grid
        self._grid = grid
        self._layout = layout(grid, dtype)
        self._step = 0
        self._feeds = [feed_for(system, draw, dtype) for draw in draws]
        self.source = source_of(system, self._layout.pitch, self._feeds[0].form)
        self._advance = load_kernel(self.source, cached=cached)
        variables = len(system.state)
        self._coefficients = [
            (tuple(row[variables:]), tuple(row[:variables])) for row in coefficients(system, draws, dtype)
        ]
        self._fields = aligned_zeros((len(draws), 2, grid.size + 2, variables, self._layout.pitch), dtype)

    def advance(self, steps: int) -> None:
        neighbours = self._layout.neighbours
        spans = self._layout.spans
        for fields, feed, values in zip(self._fields, self._feeds, self._coefficients, strict=True):
            for noise, first, stop in feed.chunks(self._step, self._step + steps):
                self._advance(fields, neighbours, spans, noise, feed.key, feed.origin, values, first, stop)
        self._step += steps

    def read(self, index: int, window: tuple[slice, slice] = np.s_[:, :]) -> NDArray[Any]:
        return self._fields[index, self._step % 2, 1:-1, :, : self._grid.size].swapaxes(0, 1)[:, *window]

    def write(self, index: int, fields: NDArray[Any]) -> None:
        self.read(index)[...] = np.where(self._grid.inside, fields, 0)

    def move(self, index: int, x: int, y: int) -> None:
        self._feeds[index].move(x, y)
