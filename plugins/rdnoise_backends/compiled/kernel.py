"""This template steps a system in vectors. `printer` puts the system's own code in place of `traced`.

A vector's lanes hold neighbouring cells of one run, or else one cell of several runs. Runs need no unaligned loads and
no masks, and so are faster, if there are enough of them. The arithmetic of a cell is the same in both.

Fields are updated in place, so a `line` keeps the old values of the row above. Cells outside the medium hold 0 and are
not counted as neighbours, so nothing flows across the edge. There is a row of zeros above and below, and a zero
after each row. An uneven medium's planes lie as the fields do, and its lanes are always cells.
"""

from typing import Any

from numpy.typing import NDArray

from rdnoise_backends.compiled.denormals import flush_denormals, restore_mode
from rdnoise_backends.compiled.eight_points import STEPS_PER_WORD, WORDS, eight_point
from rdnoise_backends.compiled.gaussians import BLOCK, Key, draw_row
from rdnoise_backends.compiled.lanes import WIDE, WIDTH, Pointer, Vector, full_like, inline, load, offset, pointer
from rdnoise_backends.compiled.traced import (
    DIRECTIONS,
    LANES_ARE_RUNS,
    NOISE,
    PLANES,
    ROWS,
    SIZE,
    SWEEPS,
    VARIABLES,
    VECTORS,
    Values,
    added,
    bounded,
    diffused,
    flowed,
    load_all,
    load_coefficients,
    load_further_noises,
    load_links,
    load_maps,
    load_signals,
    multiply_added,
    react,
    store_all,
    store_diffusing,
    subtracted,
    zeroed,
)

PITCH = VECTORS * WIDTH
PLANE = ROWS * PITCH
ROW = VARIABLES * PITCH
COUNTS = VECTORS if LANES_ARE_RUNS else PITCH

NEXT = VARIABLES * WIDTH if LANES_ARE_RUNS else WIDTH
"""A field's vectors lie this far apart. Runs lie as [column, variable], and cells as [variable, column]."""

BESIDE = NEXT if LANES_ARE_RUNS else 1
"""Neighbouring cells along x lie this far apart."""

PLANES_ROW = PLANES * PITCH
NEXT_MAPS = PLANES * WIDTH if LANES_ARE_RUNS else WIDTH

IN_ALL, ALONG_Y, ALONG_X = range(3)


@inline
def _count(counts: Pointer, which: int, x: int, like: Vector) -> Vector:
    """Return minus the number of neighbours of each cell in a vector, or a positive number outside the medium."""
    if LANES_ARE_RUNS:
        return full_like(like, counts[which * ROWS * COUNTS + x])
    return load(counts, which * ROWS * COUNTS + x * WIDTH)


@inline
def _within_the_medium(values: Values, count: Vector) -> Values:
    return values if LANES_ARE_RUNS else zeroed(values, count <= 0)


@inline
def _place_of_noise(y: int, step: int, first: int, length: int) -> int:
    """Return where a row's noise lies, in an array of this `length` for the steps from `first` on."""
    if NOISE == "uniform":  # a vector for each step
        return (step - first) * WIDTH
    if NOISE == "stored":  # [step, row, place in the row], for one frozen field or for a block of each source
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
    """Return the sum of the neighbours along y. The `line` then has this row's old values."""
    total = added(load_all(line, x * NEXT), load_all(row, x * NEXT + ROW))
    store_diffusing(line, x * NEXT, centre)
    return total


@inline
def _through(total: Values, planes: Pointer, at: int, direction: int, other: Values, centre: Values) -> Values:
    """Return `total` plus the flow from `other` into `centre`, through the link that is stored `at` this place."""
    return multiply_added(load_links(planes, at, direction), subtracted(other, centre), total)


@inline
def _along_the_row(planes: Pointer, x: int, cells: tuple[Values, Values, Values], phase: int) -> Values:
    """Return the flow into a vector from both sides. `cells` holds the vector between its left and right neighbours."""
    left, centre, right = cells
    total = _through(subtracted(centre, centre), planes, x * WIDTH, phase * DIRECTIONS, right, centre)
    return _through(total, planes, x * WIDTH - 1, phase * DIRECTIONS, left, centre)


@inline
def _across_the_rows(total: Values, row: Pointer, above: Pointer, planes: Pointer, x: int, step: int) -> Values:
    """Return `total` plus the flow into a vector from the rows above and below, through this step's links."""
    here, up = x * WIDTH, x * WIDTH - PLANES_ROW
    centre, below = load_all(row, x * NEXT), offset(row, ROW)
    axes, diagonals = step % 2 * DIRECTIONS, step // 2 % 2 * DIRECTIONS
    total = _through(total, planes, here, axes + 1, load_all(below, x * NEXT), centre)
    total = _through(total, planes, up, axes + 1, load_all(above, x * NEXT), centre)
    if DIRECTIONS == 4:
        total = _through(total, planes, here, diagonals + 2, load_all(below, x * NEXT + BESIDE), centre)
        total = _through(total, planes, up - 1, diagonals + 2, load_all(above, x * NEXT - BESIDE), centre)
        total = _through(total, planes, here, diagonals + 3, load_all(below, x * NEXT - BESIDE), centre)
        total = _through(total, planes, up + 1, diagonals + 3, load_all(above, x * NEXT + BESIDE), centre)
    return total


@inline
def _step_row(
    row: Pointer,
    line: Pointer,
    above: Pointer,
    medium: tuple[Pointer, Pointer, Pointer],
    noise: Pointer,
    step: int,
    coefficients: Pointer,
    signals: Pointer,
) -> None:
    """Step one row. With links, the old values of the row before are `above`, and this row's go to the `line`."""
    counts, span, planes = medium
    start, stop = span[0], span[1]
    odd = step % 2
    weights, constants = load_coefficients(coefficients, odd)
    uniform = load(noise, 0) if NOISE == "uniform" else weights[0]  # else only its type is used
    now = load_signals(signals, uniform)
    if SWEEPS:
        for x in range(start, stop):
            centre = load_all(row, x * NEXT)
            count = _count(counts, ALONG_Y, x, uniform)
            if DIRECTIONS:
                swept = flowed(
                    centre, _across_the_rows(subtracted(centre, centre), row, above, planes, x, step), weights
                )
                store_diffusing(line, x * NEXT, centre)
            else:
                swept = diffused(centre, centre, _above_and_below(row, line, x, centre), count, weights)
            store_diffusing(row, x * NEXT, _within_the_medium(swept, count))
    left, centre = load_all(row, start * NEXT - BESIDE), load_all(row, start * NEXT)
    for x in range(start, stop):
        right = load_all(row, x * NEXT + BESIDE)
        xi = _noise(noise, x, step, uniform)
        count = _count(counts, ALONG_X if SWEEPS else IN_ALL, x, uniform)
        known = constants, load_maps(planes, x * NEXT_MAPS), load_further_noises(noise, x * WIDTH, BLOCK * PLANE), now
        if SWEEPS:
            if DIRECTIONS:
                swept = flowed(centre, _along_the_row(planes, x, (left, centre, right), odd), weights)
            else:
                swept = diffused(centre, centre, added(left, right), count, weights)
            new = react(bounded(swept), xi, known, odd)
        elif DIRECTIONS:
            inflow = _across_the_rows(_along_the_row(planes, x, (left, centre, right), 0), row, above, planes, x, 0)
            store_diffusing(line, x * NEXT, centre)
            new = flowed(react(centre, xi, known, odd), inflow, weights)
        else:
            around = added(added(left, right), _above_and_below(row, line, x, centre))
            new = diffused(react(centre, xi, known, odd), centre, around, count, weights)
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
    planes: NDArray[Any],
    coefficients: NDArray[Any],
    signals: NDArray[Any],
    noise: NDArray[Any],
    key: Key,
    origin: tuple[int, int],
    first: int,
    stop: int,
) -> None:
    """Take the steps from `first` up to `stop`, each with its row of `signals`.

    One pass down the rows takes all the steps of a block, so that a row is used four times while it is in the cache.
    Each step is a row behind the one before, and has one of the `lines`. Diagonal links need the row before whole, so
    then each step uses two in turn.
    """
    mode = flush_denormals()
    for block in range(first // BLOCK, (stop + BLOCK - 1) // BLOCK):
        begin, end = max(first, block * BLOCK), min(stop, (block + 1) * BLOCK)
        lines.fill(0)
        # Runs in lanes have no planes but electrodes. While those are off, any one row serves, and stays in the cache.
        planes_row = 0 if LANES_ARE_RUNS and not signals[begin - first : end - first].any() else PLANES_ROW
        for front in range(ROWS + end - begin - 1):
            if NOISE == "drawn":  # noqa: SIM102  (numba drops the branch only if the constant stands alone)
                if front < ROWS:
                    left, right = WIDTH * spans[front, 0], WIDTH * spans[front, 1]
                    out = offset(pointer(noise), _place_of_noise(front, 0, 0, 0) + left)
                    x, y = origin[0] + left - SIZE // 2, origin[1] + front - ROWS // 2
                    draw_row(out, PITCH + WIDE, right - left, key, x, y, block, fields.dtype)
            for behind in range(max(front - ROWS + 1, 0), min(front + 1, end - begin)):
                y, step = front - behind, begin + behind
                this, other = (1 + BLOCK * (y % 2), 1 + BLOCK * (1 - y % 2)) if DIRECTIONS == 4 else (0, 0)
                _step_row(
                    offset(pointer(fields), (y + 1) * ROW),
                    offset(pointer(lines), (this + behind) * ROW),
                    offset(pointer(lines), (other + behind) * ROW),
                    (
                        offset(pointer(neighbours), y * COUNTS),
                        offset(pointer(spans), 2 * y),
                        offset(pointer(planes), (y + 2) * planes_row),
                    ),
                    offset(pointer(noise), _place_of_noise(y, step, first, len(noise))),
                    step,
                    pointer(coefficients),
                    offset(pointer(signals), (step - first) * signals.shape[1]),
                )
    restore_mode(mode)
