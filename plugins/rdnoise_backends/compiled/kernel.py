"""Euler–Maruyama steps of one run. This file is a template: `printer` replaces the marked part.

Fields lie as [buffer, row, variable, column], with a row of zeros above and below and at least one zero after
each row. Even steps read buffer 0 and write buffer 1, and odd steps do the reverse.
"""

from typing import Any

from numpy.typing import NDArray

from rdnoise_backends.compiled import elementary, lanes  # noqa: F401
from rdnoise_backends.compiled.gaussians import BLOCK, Key, draw_row
from rdnoise_backends.compiled.lanes import WIDE, WIDTH, Pointer, Vector, inline, load, offset, pointer, store, where

# The forms in which the noise can reach `advance`.
UNIFORM = 0
STORED = 1
DRAWN = 2

# Bits of x86's floating-point mode. A variable that decays between waves reaches denormal numbers, which are slow.
_FLUSH_DENORMALS = 0x8040
_ALL_MODE_BITS = 0xFFFFFFFF

# <traced>
SIZE = 200
PITCH = 208
NOISE = STORED
DIFFUSES = (True, False)


@inline
def react(cells: Pointer, xi: Vector, constants: tuple[float, ...]) -> tuple[Vector, ...]:
    """The value of each variable after one step of reaction and noise."""
    return load(cells, 0) + constants[0] * xi, load(cells, PITCH)


@inline
def bounded(variable: int, value: Vector) -> Vector:
    """A variable's new value, put back within its bounds if it has any."""
    return value


# </traced>
VARIABLES = len(DIFFUSES)
ROW = VARIABLES * PITCH
BUFFER = (SIZE + 2) * ROW

Coefficients = tuple[tuple[float, ...], tuple[float, ...]]
"""The constants of `react`, and D·dt/dx² for each variable."""


@inline
def _step_cells(
    old: Pointer, new: Pointer, neighbours: Vector, at_edge: bool, xi: Vector, coefficients: Coefficients
) -> None:
    """Take one step in one vector of cells, reading `old` and writing `new`."""
    constants, diffusion = coefficients
    reacted = react(old, xi, constants)
    for variable in range(VARIABLES):
        at = variable * PITCH
        value = reacted[variable]
        if DIFFUSES[variable]:
            # Cells outside hold 0 and are not counted, so nothing flows across the edge.
            around = (load(old, at - 1) + load(old, at + 1)) + (load(old, at - ROW) + load(old, at + ROW))
            value = value + diffusion[variable] * (around - neighbours * load(old, at))
        value = bounded(variable, value)
        store(new, at, where(neighbours < 0, 0.0, value) if at_edge else value)


@inline
def _step_row(
    old: Pointer, new: Pointer, neighbours: Pointer, span: Pointer, noise: Pointer, coefficients: Coefficients
) -> None:
    """Take one step in one row. `span` is its row of `Layout.spans`."""
    four = lanes.full_like(load(neighbours, 0), 4.0)
    uniform = lanes.full_like(four, noise[0])
    x, interior_start, interior_stop, stop = span[0], span[1], span[2], span[3]
    while x < stop:
        xi = uniform if NOISE == UNIFORM else load(noise, x)
        _step_cells(offset(old, x), offset(new, x), load(neighbours, x), True, xi, coefficients)
        x += WIDTH
        if x == interior_start:
            while x < interior_stop:
                xi = uniform if NOISE == UNIFORM else load(noise, x)
                _step_cells(offset(old, x), offset(new, x), four, False, xi, coefficients)
                x += WIDTH


def advance(
    fields: NDArray[Any],
    neighbours: NDArray[Any],
    spans: NDArray[Any],
    noise: NDArray[Any],
    key: Key,
    origin: tuple[int, int],
    coefficients: Coefficients,
    first: int,
    stop: int,
) -> None:
    """Take the steps from `first` up to `stop`.

    One pass down the rows takes all the steps of a block, each a row behind the one before, so that a row is
    used four times while it is in the first-level cache.

    What `noise` holds depends on `NOISE`:
    - UNIFORM: a number for each step from `first` on.
    - STORED: [step, row, column], for one frozen field or for a block.
    - DRAWN: scratch space [row, step, column] for the four rows under way.
    """
    mode = lanes.exchange_mode(_ALL_MODE_BITS, _FLUSH_DENORMALS)
    cells = offset(pointer(fields), ROW)
    xi = pointer(noise)
    step_stride = SIZE * PITCH if len(noise) > 1 else 0
    for block in range(first // BLOCK, (stop + BLOCK - 1) // BLOCK):
        begin, end = max(first, block * BLOCK), min(stop, (block + 1) * BLOCK)
        for front in range(SIZE + end - begin - 1):
            if NOISE == DRAWN and front < SIZE:
                left, right = spans[front, 0], spans[front, 3]
                out = offset(xi, front % BLOCK * BLOCK * (PITCH + WIDE) + left)
                x, y = origin[0] + left - SIZE // 2, origin[1] + front - SIZE // 2
                draw_row(out, PITCH + WIDE, right - left, key, x, y, block, fields.dtype)
            for step in range(begin, end):
                row = front - (step - begin)
                if not 0 <= row < SIZE:
                    continue
                if NOISE == UNIFORM:
                    at = step - first
                elif NOISE == STORED:
                    at = step % BLOCK * step_stride + row * PITCH
                else:
                    at = (row % BLOCK * BLOCK + step % BLOCK) * (PITCH + WIDE)
                _step_row(
                    offset(cells, step % 2 * BUFFER + row * ROW),
                    offset(cells, (step + 1) % 2 * BUFFER + row * ROW),
                    offset(pointer(neighbours), row * PITCH),
                    offset(pointer(spans), 4 * row),
                    offset(xi, at),
                    coefficients,
                )
    lanes.exchange_mode(0, mode)
