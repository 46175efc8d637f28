"""Random numbers are keyed: a draw is a function of (seed, σ, run, step, cell) and of nothing else.

This is the definition that every backend reproduces. The generator is Threefry-4x32 with 13 rounds, from
Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3" (2011). Its counter is
(x, y, step // 4, z), and its four words become the normal numbers of four consecutive steps. In a sheet, z is 0.
"""

import hashlib
import math
import struct
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.arrays import Array

Key: TypeAlias = tuple[int, int, int, int]

_ROUNDS = 13
_ROTATIONS = ((10, 26), (11, 21), (13, 27), (23, 5), (6, 20), (17, 11), (25, 10), (18, 20))
_PARITY = 0x1BD11BDA

# With the probabilities 1/4 and 3/4, these points give the second moment 1 and the fourth moment 3.
_OUTER_POINT = math.sqrt(1 + math.sqrt(6))
_INNER_POINT = math.sqrt(1 - math.sqrt(6) / 3)


def run_key(seed: int, sigma: float, run: int, source: int = 0) -> Key:
    """Return the key of a run's source of noise at this index. σ counts to twelve digits."""
    return hashed_key(f"{seed}/{sigma:.11e}/{run}{f'/{source}' if source else ''}")


def hashed_key(text: str) -> Key:
    return struct.unpack("<4I", hashlib.sha256(text.encode()).digest()[:16])


def threefry(key: Key, counter: Sequence[ArrayLike]) -> tuple[Array, Array, Array, Array]:
    """Return four random words for each counter. The counter's four words broadcast, and wrap to 32 bits."""
    schedule = np.array([*key, _PARITY ^ key[0] ^ key[1] ^ key[2] ^ key[3]], dtype=np.uint32)
    words = np.broadcast_arrays(*(np.atleast_1d(word).astype(np.uint32) for word in counter))
    a, b, c, d = (word + schedule[i] for i, word in enumerate(words))
    for done in range(1, _ROUNDS + 1):
        first, second = _ROTATIONS[(done - 1) % 8]
        a += b
        c += d
        b, d = _rotate(d, second) ^ c, _rotate(b, first) ^ a
        if done % 4 == 0:
            for i, word in enumerate((a, b, c, d)):
                word += schedule[(done // 4 + i) % 5]
            d += np.uint32(done // 4)
    return a, d, c, b  # an odd number of rounds leaves b and d swapped


def normals(key: Key, x: ArrayLike, y: ArrayLike, block: ArrayLike, z: ArrayLike = 0, dtype: str = "float64") -> Array:
    """Draw standard normal numbers [step in the block, ...] for the cells (x, y) in steps 4·block to 4·block + 3."""
    a, b, c, d = threefry(key, (x, y, block, z))
    return np.stack([*_box_muller(a, b, dtype), *_box_muller(c, d, dtype)])


def eight_points(
    key: Key, x: ArrayLike, y: ArrayLike, block: ArrayLike, z: ArrayLike = 0, dtype: str = "float64"
) -> Array:
    """Draw eight-point numbers [step in the block, ...], in the same layout as `normals`.

    The counter's third word is step // 32, and each of the four random words serves eight steps with four bits each,
    from the lowest on. If a step's lower two bits are 0, the step has the outer value. The third bit gives the sign.
    """
    block = np.asarray(block)
    word = np.choose(block % 8 // 2, threefry(key, (x, y, block // 8, z)))
    bits = np.stack([word >> (4 * (4 * (block % 2) + step)).astype(np.uint32) for step in range(4)])
    return (np.where(bits & 3, _INNER_POINT, _OUTER_POINT) * np.where(bits & 4, -1, 1)).astype(dtype)


def _rotate(word: Array, bits: int) -> Array:
    return (word << np.uint32(bits)) | (word >> np.uint32(32 - bits))


def _box_muller(first: Array, second: Array, dtype: str) -> tuple[Array, Array]:
    # The number is rounded to float32 in both precisions, so that both see the same noise. It lies in [2⁻³¹, 1],
    # which cuts the tails at 6.56 standard deviations.
    uniform = ((first >> np.uint32(1)) | np.uint32(1)).astype(np.float32).astype(dtype) * 2.0**-31
    radius = np.sqrt(-2 * np.log(uniform))
    angle = second.view(np.int32).astype(dtype) * (np.pi * 2.0**-31)
    return radius * np.cos(angle), radius * np.sin(angle)
