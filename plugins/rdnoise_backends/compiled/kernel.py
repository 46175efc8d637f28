"""The steps of a system, in vectors. `printer` puts the system's own code in place of `traced`.

A vector's lanes hold neighbouring cells of one run, or else one cell of several runs. Runs need no unaligned loads and
no masks, and so are faster, if there are enough of them. The arithmetic of a cell is the same in both.

Fields are updated in place, so a `line` keeps the old values of the row above. Cells outside the medium hold 0 and are
not counted as neighbours, so nothing flows across the edge. There is a row of zeros above and below, and a zero
after each row.
"""

from typing import Any

from numpy.typing import NDArray

from rdnoise_backends.compiled.denormals import flush_denormals, restore_mode
from rdnoise_backends.compiled.eight_points import STEPS_PER_WORD, WORDS, eight_point
from rdnoise_backends.compiled.gaussians import BLOCK, Key, draw_row
from rdnoise_backends.compiled.lanes import WIDE, WIDTH, Pointer, Vector, full_like, inline, load, offset, pointer
from rdnoise_backends.compiled.traced import (
    LANES_ARE_RUNS,
    NOISE,
    SIZE,
    SWEEPS,
    VARIABLES,
    VECTORS,
    Values,
    added,
    bounded,
    diffused,
    load_all,
    load_coefficients,
    react,
    store_all,
    store_diffusing,
    zeroed,
)

PITCH = VECTORS * WIDTH
PLANE = SIZE * PITCH
ROW = VARIABLES * PITCH
COUNTS = VECTORS if LANES_ARE_RUNS else PITCH

NEXT = VARIABLES * WIDTH if LANES_ARE_RUNS else WIDTH
"""The distance from one vector of a field to the next. Runs lie as [column, variable], and cells the other way."""

BESIDE = NEXT if LANES_ARE_RUNS else 1
"""The distance from a cell to its neighbour along x."""

IN_ALL, ALONG_Y, ALONG_X = range(3)


@inline
def _count(counts: Pointer, which: int, x: int, like: Vector) -> Vector:
    """Minus the number of neighbours that the cells of a vector have. It is positive outside the medium."""
    if LANES_ARE_RUNS:
        return full_like(like, counts[which * SIZE * COUNTS + x])
    return load(counts, which * SIZE * COUNTS + x * WIDTH)


@inline
def _within_the_medium(values: Values, count: Vector) -> Values:
    return values if LANES_ARE_RUNS else zeroed(values, count <= 0)


@inline
def _place_of_noise(y: int, step: int, first: int, length: int) -> int:
    """Where a row's noise lies, in an array of this `length` for the steps from `first` on."""
    if NOISE == "uniform":  # a vector for each step
        return (step - first) * WIDTH
    if NOISE == "stored":  # [step, row, place in the row], for one frozen field or for a block
        return (step % BLOCK * PLANE if length > 1 else 0) + y * PITCH
    if NOISE == "eight-point":  # the random words [word, row, column] of the 32 steps among which these lie
        return step // STEPS_PER_WORD % WORDS * PLANE + y * PITCH
    return (y % BLOCK * BLOCK + step % BLOCK) * (PITCH + WIDE)  # drawn, as [row, step, column], for four rows


@inline
def _noise(noise: Pointer, x: int, step: int, uniform: Vector) -> Vector:
    if NOISE == "uniform":
        return uniform
    if NOISE == "eight-point":
        return eight_point(load(noise, x * WIDTH), step, uniform)
    return load(noise, x * WIDTH)


@inline
def _above_and_below(row: Pointer, line: Pointer, x: int, centre: Values) -> Values:
    """The sum of the neighbours along y. The `line` then has this row's old values."""
    total = added(load_all(line, x * NEXT), load_all(row, x * NEXT + ROW))
    store_diffusing(line, x * NEXT, centre)
    return total


@inline
def _step_row(
    row: Pointer, line: Pointer, counts: Pointer, span: Pointer, noise: Pointer, step: int, coefficients: Pointer
) -> None:
    start, stop = span[0], span[1]
    odd = step % 2
    weights, constants = load_coefficients(coefficients, odd)
    uniform = load(noise, 0) if NOISE == "uniform" else weights[0]  # else only its type is used
    if SWEEPS:
        for x in range(start, stop):
            centre = load_all(row, x * NEXT)
            count = _count(counts, ALONG_Y, x, uniform)
            swept = diffused(centre, centre, _above_and_below(row, line, x, centre), count, weights)
            store_diffusing(row, x * NEXT, _within_the_medium(swept, count))
    left, centre = load_all(row, start * NEXT - BESIDE), load_all(row, start * NEXT)
    for x in range(start, stop):
        right = load_all(row, x * NEXT + BESIDE)
        xi = _noise(noise, x, step, uniform)
        count = _count(counts, ALONG_X if SWEEPS else IN_ALL, x, uniform)
        if SWEEPS:
            new = react(bounded(diffused(centre, centre, added(left, right), count, weights)), xi, constants, odd)
        else:
            around = added(added(left, right), _above_and_below(row, line, x, centre))
            new = diffused(react(centre, xi, constants, odd), centre, around, count, weights)
        if LANES_ARE_RUNS:
            left, centre = centre, right
        else:  # these must be read before the store, which changes one of their lanes
            left, centre = load_all(row, (x + 1) * NEXT - BESIDE), load_all(row, (x + 1) * NEXT)
        store_all(row, x * NEXT, _within_the_medium(bounded(new), count))


def advance(
    fields: NDArray[Any],
    lines: NDArray[Any],
    neighbours: NDArray[Any],
    spans: NDArray[Any],
    coefficients: NDArray[Any],
    noise: NDArray[Any],
    key: Key,
    origin: tuple[int, int],
    first: int,
    stop: int,
) -> None:
    """Take the steps from `first` up to `stop`.

    One pass down the rows takes all the steps of a block, so that a row is used four times while it is in the cache.
    Each step is a row behind the one before, and has one of the `lines`.
    """
    mode = flush_denormals()
    for block in range(first // BLOCK, (stop + BLOCK - 1) // BLOCK):
        begin, end = max(first, block * BLOCK), min(stop, (block + 1) * BLOCK)
        lines.fill(0)
        for front in range(SIZE + end - begin - 1):
            if NOISE == "drawn":  # noqa: SIM102  (numba drops the branch only if the constant stands alone)
                if front < SIZE:
                    left, right = WIDTH * spans[front, 0], WIDTH * spans[front, 1]
                    out = offset(pointer(noise), _place_of_noise(front, 0, 0, 0) + left)
                    x, y = origin[0] + left - SIZE // 2, origin[1] + front - SIZE // 2
                    draw_row(out, PITCH + WIDE, right - left, key, x, y, block, fields.dtype)
            for behind in range(max(front - SIZE + 1, 0), min(front + 1, end - begin)):
                y, step = front - behind, begin + behind
                _step_row(
                    offset(pointer(fields), (y + 1) * ROW),
                    offset(pointer(lines), behind * ROW),
                    offset(pointer(neighbours), y * COUNTS),
                    offset(pointer(spans), 2 * y),
                    offset(pointer(noise), _place_of_noise(y, step, first, len(noise))),
                    step,
                    pointer(coefficients),
                )
    restore_mode(mode)
