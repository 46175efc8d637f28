"""This template steps one run in vectors of neighbouring cells. `printer` puts the system's code in place of `traced`.

Fields are updated in place, so a `line` keeps the old values of the row above. Cells outside the medium hold 0 and are
not counted as neighbours, so nothing flows across the edge. There is a row of zeros above and below, and a zero
after each row. An uneven medium's planes lie as the fields do.

In a slab, a row has a strip for each layer, and so has a line. Once a strip has been stepped, its line holds the old
values that the next layer needs.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from rdnoise_backends.compiled.denormals import flush_denormals, restore_mode
from rdnoise_backends.compiled.eight_points import STEPS_PER_WORD, WORDS, eight_point
from rdnoise_backends.compiled.gaussians import BLOCK, Key, draw_row
from rdnoise_backends.compiled.lanes import WIDE, WIDTH, Pointer, Vector, inline, load, offset, pointer
from rdnoise_backends.compiled.traced import (
    DIRECTIONS,
    NOISE,
    PLANES,
    SIZE,
    SLAB,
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
STRIP = VARIABLES * PITCH
PLANES_STRIP = PLANES * PITCH
LINKS = DIRECTIONS + SLAB

ALONG_X, ALONG_Y, ALONG_Z = range(3)
IN_ALL = 0


class Strips(NamedTuple):
    """These point to a strip's `own` fields and to its `line`, and to the old values of the strips about it."""

    own: Pointer
    line: Pointer
    above: Pointer
    below: Pointer
    lower: Pointer
    upper: Pointer


class Planes(NamedTuple):
    """These point to a strip's planes, and to those of the strips whose links lead into it."""

    own: Pointer
    above: Pointer
    lower: Pointer


@inline
def _count(counts: Pointer, which: int, x: int) -> Vector:
    """Return minus the number of neighbours of each cell in a vector, or a positive number outside the medium."""
    return load(counts, which * PITCH + x * WIDTH)


@inline
def _counts_of(neighbours: NDArray[Any], y: int, z: int, layers: int) -> Pointer:
    _, counted, kinds, _ = neighbours.shape
    layer = z if counted == layers else int(0 < z < layers - 1)
    return offset(pointer(neighbours), (y * counted + layer) * kinds * PITCH)


@inline
def _place_of_noise(y: int, z: int, step: int, first: int, shape: tuple[int, ...]) -> int:
    """Return where a strip's noise lies, in an array of this `shape` for the steps from `first` on."""
    if NOISE == "uniform":  # a vector for each step
        return (step - first) * WIDTH
    if NOISE == "drawn":  # [row, layer, step, column], for four rows
        return ((y % BLOCK * shape[1] + z) * BLOCK + step % BLOCK) * (PITCH + WIDE)
    if NOISE == "eight-point":  # the random words [word, row, layer, column] of the 32 steps among which these lie
        plane = step // STEPS_PER_WORD % WORDS
    else:  # stored as [step, row, layer, place in the row], for one frozen field or for a block of each source
        plane = step % BLOCK if shape[0] > 1 else 0
    return ((plane * shape[1] + y) * shape[2] + z) * PITCH


@inline
def _noise(noise: Pointer, x: int, step: int, uniform: Vector) -> Vector:
    if NOISE == "uniform":
        return uniform
    if NOISE == "eight-point":
        return eight_point(load(noise, x * WIDTH), step, uniform)
    return load(noise, x * WIDTH)


@inline
def _above_and_below(strips: Strips, x: int, centre: Values) -> Values:
    """Return the sum of the neighbours along y. The line then has this row's old values."""
    total = added(load_all(strips.line, x * WIDTH), load_all(strips.below, x * WIDTH))
    store_diffusing(strips.line, x * WIDTH, centre)
    return total


@inline
def _through(total: Values, planes: Pointer, at: int, direction: int, other: Values, centre: Values) -> Values:
    """Return `total` plus the flow from `other` into `centre`, through the link that is stored `at` this place."""
    return multiply_added(load_links(planes, at, direction), subtracted(other, centre), total)


@inline
def _along_the_row(planes: Pointer, x: int, cells: tuple[Values, Values, Values], phase: int) -> Values:
    """Return the flow into a vector from both sides. `cells` holds the vector between its left and right neighbours."""
    left, centre, right = cells
    total = _through(subtracted(centre, centre), planes, x * WIDTH, phase * LINKS, right, centre)
    return _through(total, planes, x * WIDTH - 1, phase * LINKS, left, centre)


@inline
def _across_the_rows(total: Values, strips: Strips, planes: Planes, x: int, step: int) -> Values:
    """Return `total` plus the flow into a vector from the rows above and below, through this step's links."""
    at, centre = x * WIDTH, load_all(strips.own, x * WIDTH)
    axes, diagonals = step % 2 * LINKS, step // 2 % 2 * LINKS
    total = _through(total, planes.own, at, axes + 1, load_all(strips.below, x * WIDTH), centre)
    total = _through(total, planes.above, at, axes + 1, load_all(strips.above, x * WIDTH), centre)
    if DIRECTIONS == 4:
        total = _through(total, planes.own, at, diagonals + 2, load_all(strips.below, x * WIDTH + 1), centre)
        total = _through(total, planes.above, at - 1, diagonals + 2, load_all(strips.above, x * WIDTH - 1), centre)
        total = _through(total, planes.own, at, diagonals + 3, load_all(strips.below, x * WIDTH - 1), centre)
        total = _through(total, planes.above, at + 1, diagonals + 3, load_all(strips.above, x * WIDTH + 1), centre)
    return total


@inline
def _across_the_layers(
    total: Values, planes: Planes, x: int, cells: tuple[Values, Values, Values], phase: int
) -> Values:
    """Return `total` plus the flow into a vector along z. `cells` holds the vector between the lower and the upper."""
    lower, centre, upper = cells
    total = _through(total, planes.own, x * WIDTH, phase * LINKS + DIRECTIONS, upper, centre)
    return _through(total, planes.lower, x * WIDTH, phase * LINKS + DIRECTIONS, lower, centre)


@inline
def _planes_of(planes: NDArray[Any], y: int, z: int) -> Planes:
    """Return a strip's planes. The array's first two rows hold zeros."""
    own = offset(pointer(planes), ((y + 2) * planes.shape[1] + z) * PLANES_STRIP)
    return Planes(
        own, offset(own, -planes.shape[1] * PLANES_STRIP), offset(own, -PLANES_STRIP) if z else pointer(planes)
    )


@inline
def _sweep_layers(fields: NDArray[Any], medium: tuple[NDArray[Any], ...], y: int, odd: int, table: Pointer) -> None:
    """Take the sweep along z in one row."""
    neighbours, spans, planes = medium
    layers = fields.shape[1]
    row = offset(pointer(fields), (y + 1) * layers * STRIP)
    weights, _ = load_coefficients(table, odd)
    for x in range(spans[y, 0], spans[y, 1]):
        lower, centre = load_all(pointer(fields), 0), load_all(row, x * WIDTH)  # the first row holds zeros
        for z in range(layers):
            upper = load_all(offset(row, (z + 1) * STRIP) if z + 1 < layers else pointer(fields), x * WIDTH)
            count = _count(_counts_of(neighbours, y, z, layers), ALONG_Z, x)
            if DIRECTIONS:
                cells = lower, centre, upper
                inflow = _across_the_layers(subtracted(centre, centre), _planes_of(planes, y, z), x, cells, odd)
                swept = flowed(centre, inflow, weights)
            else:
                swept = diffused(centre, centre, added(lower, upper), count, weights)
            store_diffusing(row, z * STRIP + x * WIDTH, zeroed(swept, count <= 0))
            lower, centre = centre, upper


@inline
def _step_strip(
    strips: Strips,
    medium: tuple[Pointer, Pointer, Planes],
    noise: tuple[Pointer, int],
    step: int,
    coefficients: Pointer,
    signals: Pointer,
) -> None:
    """Step one strip, and leave its old values in its line. `noise` comes with the distance between its sources."""
    counts, span, planes = medium
    own, start, stop, odd = strips.own, span[0], span[1], step % 2
    weights, constants = load_coefficients(coefficients, odd)
    uniform = load(noise[0], 0) if NOISE == "uniform" else weights[0]  # else only its type is used
    now = load_signals(signals, uniform)
    if SWEEPS:
        for x in range(start, stop):
            centre = load_all(own, x * WIDTH)
            count = _count(counts, ALONG_Y, x)
            if DIRECTIONS:
                swept = flowed(centre, _across_the_rows(subtracted(centre, centre), strips, planes, x, step), weights)
                store_diffusing(strips.line, x * WIDTH, centre)
            else:
                swept = diffused(centre, centre, _above_and_below(strips, x, centre), count, weights)
            store_diffusing(own, x * WIDTH, zeroed(swept, count <= 0))
    left, centre = load_all(own, start * WIDTH - 1), load_all(own, start * WIDTH)
    for x in range(start, stop):
        right = load_all(own, x * WIDTH + 1)
        xi = _noise(noise[0], x, step, uniform)
        count = _count(counts, ALONG_X if SWEEPS else IN_ALL, x)
        known = constants, load_maps(planes.own, x * WIDTH), load_further_noises(noise[0], x * WIDTH, noise[1]), now
        if SWEEPS:
            if DIRECTIONS:
                swept = flowed(centre, _along_the_row(planes.own, x, (left, centre, right), odd), weights)
            else:
                swept = diffused(centre, centre, added(left, right), count, weights)
            new = react(bounded(swept), xi, known, odd)
        elif DIRECTIONS:
            inflow = _across_the_rows(_along_the_row(planes.own, x, (left, centre, right), 0), strips, planes, x, 0)
            if SLAB:
                column = load_all(strips.lower, x * WIDTH), centre, load_all(strips.upper, x * WIDTH)
                inflow = _across_the_layers(inflow, planes, x, column, 0)
            store_diffusing(strips.line, x * WIDTH, centre)
            new = flowed(react(centre, xi, known, odd), inflow, weights)
        else:
            around = added(added(left, right), _above_and_below(strips, x, centre))
            if SLAB:
                around = added(around, added(load_all(strips.lower, x * WIDTH), load_all(strips.upper, x * WIDTH)))
            new = diffused(react(centre, xi, known, odd), centre, around, count, weights)
        # These must be read before the store, which changes one of their lanes.
        left, centre = load_all(own, (x + 1) * WIDTH - 1), load_all(own, (x + 1) * WIDTH)
        store_all(own, x * WIDTH, zeroed(bounded(new), count <= 0))


@inline
def _strips_of(fields: NDArray[Any], lines: NDArray[Any], y: int, z: int, layers: int, behind: int) -> Strips:
    """Return a strip for a step that is so many rows `behind` the front. Diagonal links need two lines in turn."""
    this, other = (1 + BLOCK * (y % 2), 1 + BLOCK * (1 - y % 2)) if DIRECTIONS == 4 else (0, 0)
    zeros = pointer(fields)
    own = offset(zeros, ((y + 1) * layers + z) * STRIP)
    line = offset(pointer(lines), ((this + behind) * layers + z) * STRIP)
    above = offset(pointer(lines), ((other + behind) * layers + z) * STRIP)
    lower, upper = offset(line, -STRIP) if z else zeros, offset(own, STRIP) if z + 1 < layers else zeros
    return Strips(own, line, above, offset(own, layers * STRIP), lower, upper)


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
    steps: tuple[int, int, int],
    fronts: tuple[int, int],
) -> None:
    """Take the `steps` from a first up to a stop. `signals` and `noise` begin at the step that is given third.

    One pass down the rows takes all the steps of a block, so that a row is used four times while it is in the cache.
    Each step is a row behind the one before, and has one of the `lines`. The pass goes only between these `fronts`, so
    that a second thread can follow with the next block.
    """
    mode = flush_denormals()
    (first, stop, known_from), rows = steps, len(spans)
    layers = fields.shape[1] if SLAB else 1
    for block in range(first // BLOCK, (stop + BLOCK - 1) // BLOCK):
        begin, end = max(first, block * BLOCK), min(stop, (block + 1) * BLOCK)
        if fronts[0] == 0:
            lines.fill(0)
        for front in range(fronts[0], min(fronts[1], rows + end - begin - 1)):
            if NOISE == "drawn":
                for z in range(layers if front < rows else 0):
                    left, right = WIDTH * spans[front, 0], WIDTH * spans[front, 1]
                    out = offset(pointer(noise), _place_of_noise(front, z, 0, 0, noise.shape) + left)
                    place = origin[0] + left - SIZE // 2, origin[1] + front - rows // 2, z
                    draw_row(out, PITCH + WIDE, right - left, key, place, block, fields.dtype)
            for behind in range(max(front - rows + 1, 0), min(front + 1, end - begin)):
                y, step = front - behind, begin + behind
                if SLAB:  # noqa: SIM102  (numba drops a branch only if its constant stands alone)
                    if SWEEPS:
                        for row in range(y + 1 if y else 0, min(y + 2, rows)):
                            _sweep_layers(fields, (neighbours, spans, planes), row, step % 2, pointer(coefficients))
                for z in range(layers):
                    counts, span = _counts_of(neighbours, y, z, layers), offset(pointer(spans), 2 * y)
                    values = offset(pointer(noise), _place_of_noise(y, z, step, known_from, noise.shape))
                    _step_strip(
                        _strips_of(fields, lines, y, z, layers, behind),
                        (counts, span, _planes_of(planes, y, z)),
                        (values, BLOCK * rows * layers * PITCH),
                        step,
                        pointer(coefficients),
                        offset(pointer(signals), (step - known_from) * signals.shape[1]),
                    )
    restore_mode(mode)
