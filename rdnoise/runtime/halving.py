"""This module halves the resolution of fields on the CPU, for `Stepper.read_halved`."""

from collections.abc import Sequence

import numpy as np

from .arrays import Array
from .compiling import compiled


def halved(runs: Sequence[Array], limits: Array) -> Array:
    variables, rows, columns = runs[0].shape
    means = np.empty((len(runs), variables, (rows + 1) // 2, (columns + 1) // 2), np.float32)
    for fields, out in zip(runs, means, strict=True):
        _halve(np.require(fields, requirements=["C", "W"]), limits.astype(fields.dtype), out)
    return means


@compiled
def _halve(fields: Array, limits: Array, out: Array) -> None:
    """Average over 2 × 2 cells. Unsigned indices need no test for a negative value, so the loops vectorise."""
    variables, rows, columns = fields.shape
    sums = np.empty(columns + 1, np.float32)
    for variable in range(variables):
        low, high = limits[variable, 0], limits[variable, 1]
        values = fields[variable].reshape(-1)
        is_within = True
        for row in range(out.shape[1]):
            first, second = np.uint64(2 * row * columns), np.uint64(min(2 * row + 1, rows - 1) * columns)
            for column in range(np.uint64(columns)):
                a, b = values[first + column], values[second + column]
                is_within &= (low < a) & (a < high) & (low < b) & (b < high)
                sums[column] = a + b
            sums[columns] = sums[columns - 1]
            for pair in range(np.uint64(out.shape[2])):
                out[variable, row, pair] = np.float32(0.25) * (sums[pair + pair] + sums[pair + pair + np.uint64(1)])
        if not is_within:
            out[variable, 0, 0] = np.nan
