"""These loops blur the first two variables, and find where their isolines cross. Positions are indices."""

import numpy as np

from rdnoise import Array

from .compiling import compiled, inlined, unsigned

Filter = tuple[tuple[float, float], tuple[float, float], Array]
"""A filter holds the levels and spans of the two variables, and the weights of the blur."""


@compiled
def blurred(fields: Array, mask: Array, x: int, y: int, reach: int, blur: Filter) -> tuple[Array, Array, int, int]:
    """Return the window of `fields` within `reach` of the cell (x, y), scaled and blurred, with its mask, left and top.

    Cells outside count as 0, which weakens both fields alike and so keeps the phase. Each row ends in a margin of such
    cells, so that the blur is a few long loops.
    """
    levels, spans, weights = blur
    left, top, margin = max(x - reach, 0), max(y - reach, 0), len(weights) // 2
    rows = max(min(y + reach + 1, mask.shape[0]) - top, 0)
    columns = max(min(x + reach + 1, mask.shape[1]) - left, 0)
    pitch = columns + margin
    inside = np.zeros((rows, pitch), np.bool_)
    for row in range(rows):
        for column in range(unsigned(columns)):
            inside[row, column] = mask[top + row, unsigned(left) + column]
    # All three have three axes, since numba would compile `np.zeros` anew for each other number.
    out = np.zeros((2, rows, pitch), np.float32)
    scaled = np.zeros((1, rows + 2 * margin, pitch), np.float32)
    blurred_in_y = np.zeros((1, rows + 2, pitch), np.float32).reshape(-1)
    for variable in range(2):
        level, scale = np.float32(levels[variable]), np.float32(1 / spans[variable])
        for row in range(rows):
            for column in range(unsigned(columns)):
                value = (fields[variable, top + row, unsigned(left) + column] - level) * scale
                scaled[0, margin + row, column] = value if inside[row, column] else np.float32(0)
        _convolve(scaled.reshape(-1), unsigned(pitch), weights, blurred_in_y[margin : margin + rows * pitch])
        _convolve(blurred_in_y, unsigned(1), weights, out[variable].reshape(-1))
    return out, inside, left, top


@compiled
def _convolve(source: Array, stride: int, weights: Array, out: Array) -> None:
    """Set each `out[i]` to the sum of `weights[k] * source[i + k * stride]` over k. The weights are symmetric."""
    middle = len(weights) // 2
    centre, own = source[middle * stride :], weights[middle]
    for index in range(len(out)):
        out[index] = own * centre[index]
    for tap in range(0, middle, 3):  # a blur's radius is three widths, and three taps at once spare two passes
        a, b, c = source[tap * stride :], source[(tap + 1) * stride :], source[(tap + 2) * stride :]
        far = 2 * middle - tap
        z, y, x = source[far * stride :], source[(far - 1) * stride :], source[(far - 2) * stride :]
        first, second, third = weights[tap], weights[tap + 1], weights[tap + 2]
        for index in range(len(out)):
            out[index] += first * (a[index] + z[index]) + second * (b[index] + y[index]) + third * (c[index] + x[index])


@compiled
def crossings(fields: Array, inside: Array, top: int, bottom: int) -> Array:
    """Return the points between two rows of `blurred` fields where both are 0, as rows of (x, y, chirality).

    Each square of four cells is cut into two triangles, in which the fields are interpolated linearly.
    """
    p, q, cells, width = fields[0].reshape(-1), fields[1].reshape(-1), inside.reshape(-1), inside.shape[1]
    first = max(top, 0) * width
    count = max(min(bottom, len(inside) - 1) * width - 1 - first, 0)
    flags, flagged = _squares_that_may_cross(p[first:], q[first:], width, count)
    points, found = np.empty((2 * flagged, 3)), 0
    for group, eight in enumerate(flags.view(np.uint64)):
        for at in range(first + 8 * group, first + 8 * group + 8 if eight else 0):
            last = at + width + 1
            if not (flags[at - first] and cells[at] & cells[at + 1] & cells[last - 1] & cells[last]):
                continue
            diagonal = _cross(p, q, at, last)
            for right in range(2):
                # The cross products along a triangle's sides are the barycentric weights of the zero.
                corner = at + 1 if right else at + width
                side, other_side = _cross(p, q, at, corner), _cross(p, q, corner, last)
                total = side + other_side - diagonal
                if (side > 0) == (other_side > 0) and (side > 0) != (diagonal > 0):
                    points[found, 0] = at % width + (side - right * diagonal) / total
                    points[found, 1] = at // width + (side - (1 - right) * diagonal) / total
                    points[found, 2] = 1.0 if (total > 0) == (right == 1) else -1.0
                    found += 1
    return points[:found]


@inlined
def _squares_that_may_cross(p: Array, q: Array, width: int, count: int) -> tuple[Array, int]:
    """Flag and count the squares in which p changes its sign and q reaches 0. The flags fill whole words."""
    flags, flagged = np.zeros(count + -count % 8, np.uint8), np.int32(0)
    one, down = unsigned(1), unsigned(width)
    for at in range(unsigned(count)):  # this loop has no branch, and so vectorises
        a, b, c, d = p[at] > 0, p[at + one] > 0, p[at + down] > 0, p[at + down + one] > 0
        e, f, g, h = q[at], q[at + one], q[at + down], q[at + down + one]
        in_q = ((e >= 0) | (f >= 0) | (g >= 0) | (h >= 0)) & ((e <= 0) | (f <= 0) | (g <= 0) | (h <= 0))
        flags[at] = flag = (a | b | c | d) & ~(a & b & c & d) & in_q
        flagged = np.int32(flagged + flag)
    return flags, int(flagged)


@compiled
def _cross(p: Array, q: Array, first: int, second: int) -> float:
    """Return the cross product of (p, q) at two cells, but never 0, so that a zero on a side counts once."""
    product = np.float64(p[first]) * np.float64(q[second]) - np.float64(q[first]) * np.float64(p[second])
    if product == 0:
        return 1e-300 if p[second] > p[first] else -1e-300
    return float(product)


@compiled
def is_inside(inside: Array, y: int, x: int) -> bool:
    return bool(0 <= y < inside.shape[0] and 0 <= x < inside.shape[1] and inside[y, x])
