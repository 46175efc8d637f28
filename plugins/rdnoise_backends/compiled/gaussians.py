"""This module draws keyed normal numbers, a vector of cells at a time, by Threefry-4x32-13 and Box–Muller."""

import math

import numpy as np
from numpy.typing import DTypeLike

from .elementary import log_of_normal
from .lanes import (
    WIDE,
    Pointer,
    Vector,
    consecutive,
    convert,
    fma,
    full_like,
    inline,
    out_of_line,
    polynomial,
    sqrt,
    store,
)

BLOCK = 4
"""A block has this many steps. One call of the generator gives a cell's numbers for a whole block."""

Key = tuple[int, int, int, int]
Words = tuple[Vector, Vector, Vector, Vector]

_sin_over_x = polynomial(lambda k: (-1) ** k / math.factorial(2 * k + 1), single=6, double=11)  # of x²
_cos = polynomial(lambda k: (-1) ** k / math.factorial(2 * k), single=7, double=11)  # of x²


@inline
def _mix(a: Vector, b: Vector, rotation: int) -> tuple[Vector, Vector]:
    """Mix two words as Threefry does: add, rotate and exclusive-or."""
    a = a + b
    return a, ((b << rotation) | (b >> (32 - rotation))) ^ a


@inline
def _two_rounds(words: Words, rotations: tuple[int, int, int, int]) -> Words:
    a, b = _mix(words[0], words[1], rotations[0])
    c, d = _mix(words[2], words[3], rotations[1])
    a, d = _mix(a, d, rotations[2])
    c, b = _mix(c, b, rotations[3])
    return a, b, c, d


@inline
def threefry(key: Key, counter: Words) -> Words:
    """Return four random words in each lane, from 13 rounds of Threefry-4x32."""
    k0, k1, k2, k3 = key
    k4 = 0x1BD11BDA ^ k0 ^ k1 ^ k2 ^ k3
    a, b, c, d = counter
    a, b, c, d = _two_rounds(_two_rounds((a + k0, b + k1, c + k2, d + k3), (10, 26, 11, 21)), (13, 27, 23, 5))
    a, b, c, d = _two_rounds(_two_rounds((a + k1, b + k2, c + k3, d + (k4 + 1)), (6, 20, 17, 11)), (25, 10, 18, 20))
    a, b, c, d = _two_rounds(_two_rounds((a + k2, b + k3, c + k4, d + (k0 + 2)), (10, 26, 11, 21)), (13, 27, 23, 5))
    a, b = _mix(a + k3, b + k4, 6)
    c, d = _mix(c + k0, d + (k1 + 3), 20)
    return a, b, c, d


@inline
def _box_muller(first: Vector, second: Vector, real: DTypeLike) -> tuple[Vector, Vector]:
    """Return two independent standard normal numbers of the type `real` in each lane, from two random words."""
    uniform = convert(convert((first >> 1) | 1, np.float32), real) * 2.0**-31
    radius = sqrt(-2 * log_of_normal(uniform))
    half = convert(second, real) * (math.pi * 2.0**-32)  # half the angle keeps the series short
    sine, cosine = half * _sin_over_x(half * half), _cos(half * half)
    twice_radius_sine = (radius + radius) * sine
    return fma(-twice_radius_sine, sine, radius), twice_radius_sine * cosine


@out_of_line
def draw_row(
    out: Pointer, stride: int, cells: int, key: Key, place: tuple[int, int, int], block: int, real: DTypeLike
) -> None:
    """Write the normal numbers of the cells from the `place` on, in whole vectors, for the four steps of a block.

    The numbers of each step lie `stride` after those of the step before.
    """
    x, y, z = place
    for at in range(0, cells, WIDE):
        xs = consecutive(x + at)
        a, b, c, d = threefry(key, (xs, full_like(xs, y), full_like(xs, block), full_like(xs, z)))
        first, second = _box_muller(a, b, real)
        store(out, at, first)
        store(out, at + stride, second)
        third, fourth = _box_muller(c, d, real)
        store(out, at + 2 * stride, third)
        store(out, at + 3 * stride, fourth)
