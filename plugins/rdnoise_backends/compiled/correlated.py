"""This module makes the per-cell noise that the kernel cannot draw by itself: smoothed, decaying or bounded."""

import math

import numpy as np

import rdnoise as rd

from .gaussians import BLOCK, Key, draw_row
from .lanes import WIDTH, Pointer, Vector, inline, load, offset, pointer, store, where


@inline
def _weighted_sum(values: Pointer, stride: int, weights: rd.Array) -> Vector:
    """Return the sum of the vectors that lie `stride` apart from `values` on, each times its weight."""
    total = weights[0] * load(values, 0)
    for index in range(1, len(weights)):
        total = total + weights[index] * load(values, index * stride)
    return total


@rd.compiled
def advance_noise(
    fields: rd.Array,
    state: rd.Array,
    fresh: rd.Array,
    weights: rd.Array,
    persistence: tuple[float, float],
    key: Key,
    corner: tuple[int, int, int],
    first: int,
    stop: int,
) -> None:
    """Write one layer's noise in the steps from `first` up to `stop` to `fields` [step in the block, row, column].

    The steps lie in one block. `state` is the normal field before smoothing, with NaN in cells that have no earlier
    value. `fresh` is scratch space.
    """
    size, pitch = fields.shape[1:]
    rows, width = state.shape
    kept, renewed = persistence
    for row in range(rows):
        place = corner[0] - len(weights) // 2, corner[1] - len(weights) // 2 + row, corner[2]
        draw_row(offset(pointer(fresh), row * width), rows * width, width, key, place, first // BLOCK, fresh.dtype)
    normal = pointer(state)
    for step in range(first, stop):
        line = offset(pointer(fresh), step % BLOCK * rows * width)
        for at in range(0, rows * width, WIDTH):
            old, new = load(normal, at), load(line, at)
            store(normal, at, where(old != old, new, kept * old + renewed * new))
        for row in range(size):
            for at in range(0, width, WIDTH):
                store(line, at, _weighted_sum(offset(normal, row * width + at), width, weights))
            out = offset(pointer(fields), (step % BLOCK * size + row) * pitch)
            for at in range(0, pitch, WIDTH):
                store(out, at, _weighted_sum(offset(line, at), 1, weights))


@rd.compiled
def draw_block(fields: rd.Array, key: Key, corner: tuple[int, int], block: int) -> None:
    """Write independent normal numbers for a block's first steps to `fields` [step, row, layer, column]."""
    steps, rows, layers, pitch = fields.shape
    drawn = np.empty((BLOCK, pitch), fields.dtype)
    for line in range(rows * layers):
        place = corner[0], corner[1] + line // layers, line % layers
        draw_row(pointer(drawn), pitch, pitch, key, place, block, fields.dtype)
        for step in range(steps):
            for at in range(0, pitch, WIDTH):
                store(pointer(fields), (step * rows * layers + line) * pitch + at, load(pointer(drawn[step]), at))


@rd.compiled
def smooth_layers(fields: rd.Array, layers: rd.Array, weights: rd.Array, first: int, stop: int) -> None:
    """Write some steps of `layers` [layer, step, row, column] to `fields` [step, row, layer, column], smoothed in z."""
    _, rows, count, pitch = fields.shape
    for step in range(first, stop):
        for row in range(rows):
            for z in range(count):
                out = offset(pointer(fields), ((step * rows + row) * count + z) * pitch)
                lowest = offset(pointer(layers), ((z * BLOCK + step) * rows + row) * pitch)
                for at in range(0, pitch, WIDTH):
                    store(out, at, _weighted_sum(offset(lowest, at), BLOCK * rows * pitch, weights))


@rd.compiled
def make_uniform(values: rd.Array) -> None:
    """Map standard normal `values` in place to the uniform distribution on ±√3, whose variance is also 1."""
    for index in range(len(values)):
        values[index] = math.sqrt(3) * math.erf(values[index] / math.sqrt(2))
