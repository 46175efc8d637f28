"""This module follows spirals' centres through a frozen field of velocities, in the cells of a periodic square."""

import numpy as np

import rdnoise as rd


@rd.compiled
def follow(splines: rd.Array, places: rd.Array, steps: rd.Array) -> rd.Array:
    """Return the shift F [centre, time] at the start and after each of the `steps`, taken by the midpoint rule.

    `splines` [y, x, 3] holds the cubic B-splines' coefficients of V along x and y, in cells, and of F.
    """
    shifts = np.empty((len(places), len(steps) + 1), np.float32)
    for centre in range(len(places)):
        x, y = places[centre, 0], places[centre, 1]
        for index in range(len(steps)):
            across, up, shifts[centre, index] = _at(splines, x, y)
            across, up, _ = _at(splines, x + steps[index] / 2 * across, y + steps[index] / 2 * up)
            x, y = x + steps[index] * across, y + steps[index] * up
        shifts[centre, -1] = _at(splines, x, y)[2]
    return shifts


@rd.compiled
def _at(splines: rd.Array, x: float, y: float) -> tuple[float, float, float]:
    last = len(splines) - 1  # its length is a power of 2
    left, top = int(np.floor(x)), int(np.floor(y))
    along_x, along_y = _weights(x - left), _weights(y - top)
    across = up = speed = 0.0
    for i in range(4):
        for j in range(4):
            row, column, weight = (top + i - 1) & last, (left + j - 1) & last, along_y[i] * along_x[j]
            across += weight * splines[row, column, 0]
            up += weight * splines[row, column, 1]
            speed += weight * splines[row, column, 2]
    return across, up, speed


@rd.compiled
def _weights(t: float) -> tuple[float, float, float, float]:
    s = 1 - t
    return s**3 / 6, 2 / 3 - t * t * (1 + s) / 2, 2 / 3 - s * s * (1 + t) / 2, t**3 / 6
