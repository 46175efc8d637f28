"""The trackers' inner loops are compiled, and free of the GIL. Positions are indices into the arrays given."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

import rdnoise as rd
from rdnoise import Array

Filter = tuple[tuple[float, float], tuple[float, float], Array]
"""A filter holds the levels and spans of the two variables, and the weights of the blur."""

_USUAL_MOVE = 3
"""A tip mostly moves less than this many cells in a frame. Looking so near first saves most of the work."""

_index: Any = np.uint64
"""An unsigned index needs no test for a count from the end, so a loop over it vectorises without a slice's cost."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile `function`, and let the compiler reorder its sums so that they vectorise."""
    return rd.compiled(function, fastmath={"contract", "reassoc", "nsz"})


@compiled
def blurred(fields: Array, mask: Array, x: int, y: int, reach: int, blur: Filter) -> tuple[Array, Array, int, int]:
    """Return the window of `fields` within `reach` of the cell (x, y), scaled and blurred, with its mask, left and top.

    Cells outside count as 0, which weakens both fields alike and so keeps the phase.
    """
    levels, spans, weights = blur
    left, top = max(x - reach, 0), max(y - reach, 0)
    rows, columns = mask[top : y + reach + 1, left : x + reach + 1].shape
    inside = np.empty((rows, columns), np.bool_)
    for row in range(rows):
        for column in range(_index(columns)):
            inside[row, column] = mask[top + row, _index(left) + column]
    margin = len(weights) // 2
    out = np.empty((2, rows, columns), np.float32)
    # The buffers are flat and padded, so that each weight is one long loop that vectorises.
    pitch = columns + margin
    length = rows * pitch
    start = margin * pitch
    padded = np.zeros(length + 2 * start, np.float32)
    blurred_in_y = np.zeros(length + 2 * margin, np.float32)
    blurred_in_xy = np.empty(length, np.float32)
    for variable in range(2):
        level = np.float32(levels[variable])
        scale = np.float32(1 / spans[variable])
        for row in range(rows):
            into, at = _index(start + row * pitch), _index(left)
            for column in range(_index(columns)):
                scaled = (fields[variable, top + row, at + column] - level) * scale
                padded[into + column] = scaled if inside[row, column] else np.float32(0)
        _convolve(padded, pitch, weights, blurred_in_y[margin : margin + length])
        _convolve(blurred_in_y, 1, weights, blurred_in_xy)
        for row in range(rows):
            at = _index(row * pitch)
            for column in range(_index(columns)):
                out[variable, row, column] = blurred_in_xy[at + column]
    return out, inside, left, top


@compiled
def _convolve(source: Array, stride: int, weights: Array, out: Array) -> None:
    """Set each `out[i]` to the sum of `weights[k] * source[i + k * stride]` over k. The weights are symmetric."""
    middle = len(weights) // 2
    centre = source[middle * stride :]
    for index in range(len(out)):
        out[index] = weights[middle] * centre[index]
    for tap in range(0, middle, 3):  # a blur's radius is three widths, and three taps at once spare two passes
        a, b, c = source[tap * stride :], source[(tap + 1) * stride :], source[(tap + 2) * stride :]
        far = 2 * middle - tap
        z, y, x = source[far * stride :], source[(far - 1) * stride :], source[(far - 2) * stride :]
        first, second, third = weights[tap : tap + 3]
        for index in range(len(out)):
            out[index] += first * (a[index] + z[index]) + second * (b[index] + y[index]) + third * (c[index] + x[index])


@compiled
def crossings(fields: Array, inside: Array) -> Array:
    """Return the points where both fields are 0, as rows of (x, y, chirality).

    Each square of four cells is cut into two triangles, in which the fields are interpolated linearly.
    """
    p, q = fields[0], fields[1]
    found = []
    for square in _squares_that_may_cross(p.ravel(), q.ravel(), inside.shape[1]):
        y, x = divmod(square, inside.shape[1])
        if x == inside.shape[1] - 1 or not (
            inside[y, x] and inside[y, x + 1] and inside[y + 1, x] and inside[y + 1, x + 1]
        ):
            continue
        diagonal = _cross(p, q, y, x, y + 1, x + 1)
        for right in range(2):
            # The cross products along a triangle's sides are the barycentric weights of the zero.
            corner_x, corner_y = x + right, y + 1 - right
            first = _cross(p, q, y, x, corner_y, corner_x)
            second = _cross(p, q, corner_y, corner_x, y + 1, x + 1)
            total = first + second - diagonal
            if (first > 0) == (second > 0) and (second > 0) != (diagonal > 0):
                at_x = (first - right * diagonal) / total
                at_y = (first - (1 - right) * diagonal) / total
                chirality = 1.0 if (total > 0) == (right == 1) else -1.0
                found.append((x + at_x, y + at_y, chirality))
    rows = np.empty((len(found), 3))
    for index, row in enumerate(found):
        rows[index, 0], rows[index, 1], rows[index, 2] = row
    return rows


@compiled
def _squares_that_may_cross(p: Array, q: Array, width: int) -> Array:
    """Return the flat indices of the squares in which p changes its sign and q reaches 0."""
    count = max(len(p) - width - 1, 0)
    flags = np.zeros(count + -count % 8, np.uint8)
    one, down = _index(1), _index(width)
    for at in range(_index(count)):  # this loop has no branch, and so vectorises
        a, b, c, d = p[at] > 0, p[at + one] > 0, p[at + down] > 0, p[at + down + one] > 0
        in_q = _reaches_zero(q[at], q[at + one], q[at + down], q[at + down + one])
        flags[at] = (a | b | c | d) & ~(a & b & c & d) & in_q
    squares = np.empty(count, np.int64)
    found = 0
    for group, eight in enumerate(flags.view(np.uint64)):
        for at in range(8 * group, 8 * group + 8 if eight else 0):
            if flags[at]:
                squares[found] = at
                found += 1
    return squares[:found]


@compiled
def _reaches_zero(a: float, b: float, c: float, d: float) -> bool:
    return ((a >= 0) | (b >= 0) | (c >= 0) | (d >= 0)) & ((a <= 0) | (b <= 0) | (c <= 0) | (d <= 0))


@compiled
def _cross(p: Array, q: Array, y0: int, x0: int, y1: int, x1: int) -> float:
    """Return the cross product of (p, q) at two cells, but never 0, so that a zero on a side counts once."""
    product = np.float64(p[y0, x0]) * np.float64(q[y1, x1]) - np.float64(q[y0, x0]) * np.float64(p[y1, x1])
    if product == 0:
        return 1e-300 if p[y1, x1] > p[y0, x0] else -1e-300
    return float(product)


@compiled
def nearest_crossing(
    fields: Array, mask: Array, x: float, y: float, blur: Filter, chirality: int, search: int, ring: Array
) -> tuple[float, float, bool, Array]:
    """Return the nearest crossing of this chirality as x and y, whether one was found, and the phases on a ring.

    If none lies within `search` cells of (x, y), the point (x, y) is returned instead.
    """
    beyond = math.ceil(ring[0, 0]) + len(blur[2]) // 2 + 1
    for radius in (min(_USUAL_MOVE, search), search):
        near, inside, left, top = blurred(fields, mask, round(x), round(y), radius + beyond, blur)
        best_x, best_y, found = _nearest_within(near, inside, x - left, y - top, chirality, radius)
        if found:
            break
    return best_x + left, best_y + top, found, _phases_on_ring(near, inside, ring, best_x, best_y)


@compiled
def _nearest_within(
    fields: Array, inside: Array, x: float, y: float, chirality: int, radius: int
) -> tuple[float, float, bool]:
    left, top = max(int(x) - radius, 0), max(int(y) - radius, 0)
    rows, columns = slice(top, int(y) + radius + 2), slice(left, int(x) + radius + 2)
    best_x, best_y, found = x, y, False
    nearest = float(radius)
    for at_x, at_y, sign in crossings(fields[:, rows, columns].copy(), inside[rows, columns].copy()):
        distance = math.hypot(at_x + left - x, at_y + top - y)
        if sign == chirality and distance <= nearest:
            best_x, best_y, found = at_x + left, at_y + top, True
            nearest = distance
    return best_x, best_y, found


@compiled
def strongest_defect(
    fields: Array, mask: Array, x: float, y: float, blur: Filter, chirality: int, search: int, bell: float, ring: Array
) -> tuple[int, int, tuple[float, float], bool, Array]:
    """Return the cell of the highest defect density as x and y, the offset to its crossing, whether a cell was found,
    and the values on a ring about it.

    The density is weighted by a Gaussian of width `bell` about (x, y). A wave front is dense in defects too, so only
    cells next to a crossing of the isolines compete.
    """
    blur_radius = len(blur[2]) // 2
    near, inside, left, top = blurred(fields, mask, round(x), round(y), search + blur_radius, blur)
    best_x, best_y = round(x), round(y)
    offset = 0.0, 0.0
    highest = 0.0
    x, y = x - left, y - top
    for at_x, at_y, sign in crossings(near, inside):
        if sign == chirality and math.hypot(at_x - x, at_y - y) <= search:
            for row in range(int(at_y), min(int(at_y) + 2, inside.shape[0])):
                for column in range(int(at_x), min(int(at_x) + 2, inside.shape[1])):
                    weight = math.exp(-0.5 * ((column - x) ** 2 + (row - y) ** 2) / bell**2)
                    score = weight * _defect_density(near, inside, row, column)
                    if score > highest:
                        best_x, best_y = column + left, row + top
                        offset = at_x - column, at_y - row
                        highest = score
    return best_x, best_y, offset, highest > 0, _nearest_on_ring(fields[0], mask, ring, best_x, best_y)


@compiled
def _defect_density(fields: Array, inside: Array, row: int, column: int) -> float:
    """Return a cell's phase defect density by the cosine method: the mean of ½(1 − cos Δφ) over its neighbours."""
    phase = math.atan2(fields[1, row, column], fields[0, row, column])
    total = 0.0
    count = 0
    for y, x in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
        if _is_inside(inside, y, x):
            total += (1 - math.cos(math.atan2(fields[1, y, x], fields[0, y, x]) - phase)) / 2
            count += 1
    return total / count


@compiled
def _is_inside(inside: Array, y: int, x: int) -> bool:
    return bool(0 <= y < inside.shape[0] and 0 <= x < inside.shape[1] and inside[y, x])


@compiled
def _nearest_on_ring(u: Array, inside: Array, ring: Array, x: int, y: int) -> Array:
    """Return the values of `u` at the offsets `ring` from the cell (x, y), and a row that is 1 inside the medium.

    Both rows go round the ring twice, so that any rotation of it is a slice.
    """
    points = ring.shape[1]
    values = np.zeros((2, 2 * points), np.float32)
    for index in range(points):
        column, row = x + ring[0, index], y + ring[1, index]
        if _is_inside(inside, row, column):
            values[0, index] = values[0, index + points] = u[row, column]
            values[1, index] = values[1, index + points] = 1
    return values


@compiled
def match_rings(first: Array, ring: Array, turned: int, max_advance: int) -> tuple[int, int]:
    """Return how many points beyond `turned` the `ring` has rotated from the `first`, and how far a better match lies.

    The first number is the best match from 0 to `max_advance`. The second is its distance from the best match on the
    whole ring, where only every fourth point beyond `max_advance` is tried.
    """
    points = ring.shape[1] // 2
    best = 0
    best_misfit = np.inf
    overall = 0
    overall_misfit = np.inf
    for advance in range(points):
        if advance > max_advance and advance % 4 != 0:
            continue
        shift = (turned + advance) % points
        values = ring[0, shift:]
        present = ring[1, shift:]
        squares = np.float32(0)
        count = np.float32(0)
        for index in range(points):
            both = first[1, index] * present[index]
            squares += both * (first[0, index] - values[index]) ** 2
            count += both
        misfit = float(squares / count)
        if advance <= max_advance and misfit < best_misfit:
            best = advance
            best_misfit = misfit
        if misfit < overall_misfit:
            overall = advance
            overall_misfit = misfit
    return best, min(abs(overall - best), points - abs(overall - best))


@compiled
def _phases_on_ring(fields: Array, inside: Array, ring: Array, x: float, y: float) -> Array:
    """Return the phase at the offsets `ring` from (x, y), interpolated bilinearly, or NaN outside the medium."""
    phases = np.empty(ring.shape[1])
    for index in range(len(phases)):
        at_x, at_y = x + ring[0, index], y + ring[1, index]
        column, row = math.floor(at_x), math.floor(at_y)
        p = q = covered = 0.0
        for j in range(row, row + 2):
            for i in range(column, column + 2):
                if _is_inside(inside, j, i):
                    weight = (1 - abs(at_x - i)) * (1 - abs(at_y - j))
                    p += weight * fields[0, j, i]
                    q += weight * fields[1, j, i]
                    covered += weight
        phases[index] = math.atan2(q, p) if covered > 0 else math.nan
    return phases


@compiled
def _wrapped(angle: float) -> float:
    """Return `angle`, moved by whole turns into the range from −π to π."""
    return angle - 2 * math.pi * np.floor(angle / (2 * math.pi) + 0.5)  # type: ignore[no-any-return]


@compiled
def mean_phase(phases: Array, chirality: int) -> float:
    """Return the mean phase, unwrapped along the ring, or NaN unless the ring is whole and holds just this tip."""
    phase = phases[0]
    total = 0.0
    for index in range(len(phases)):
        total += phase
        phase += _wrapped(phases[(index + 1) % len(phases)] - phases[index])
    return total / len(phases) if abs(phase - phases[0] - 2 * math.pi * chirality) < 1 else math.nan


@compiled
def mean_change(before: Array, after: Array) -> float:
    """Return the mean over the ring of each point's change of phase, the short way round."""
    total = 0.0
    count = 0
    for index in range(len(before)):
        change = _wrapped(after[index] - before[index])
        if not math.isnan(change):
            total += change
            count += 1
    return total / max(count, 1)
