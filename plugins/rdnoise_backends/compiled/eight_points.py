"""This module draws keyed eight-point numbers. One call of the generator serves a cell for 32 steps."""

import math

import rdnoise as rd

from .gaussians import Key, threefry
from .lanes import WIDE, Vector, consecutive, full_like, inline, offset, pointer, store, where

WORDS = 4
STEPS_PER_WORD = 8
STEPS = WORDS * STEPS_PER_WORD

_OUTER = math.sqrt(1 + math.sqrt(6))
_INNER = math.sqrt(1 - math.sqrt(6) / 3)


@rd.compiled
def draw_words(words: rd.Array, key: Key, corner: tuple[int, int], step: int) -> None:
    """Fill `words` [word, row, layer, column] with the random bits of the 32 steps among which `step` lies."""
    _, rows, layers, pitch = words.shape
    for line in range(rows * layers):
        out, (row, z) = offset(pointer(words), line * pitch), divmod(line, layers)
        for at in range(0, pitch, WIDE):
            xs = consecutive(corner[0] + at)
            counter = xs, full_like(xs, corner[1] + row), full_like(xs, step // STEPS), full_like(xs, z)
            for index, word in enumerate(threefry(key, counter)):
                store(out, index * rows * layers * pitch + at, word)


@inline
def eight_point(word: Vector, step: int, like: Vector) -> Vector:
    """Return a step's eight-point number, from the step's four bits of `word`, in the precision of `like`."""
    lowest = 4 * (step % STEPS_PER_WORD)
    size = where((word & (3 << lowest)) == 0, full_like(like, _OUTER), _INNER)
    return where((word & (4 << lowest)) == 0, size, -size)
