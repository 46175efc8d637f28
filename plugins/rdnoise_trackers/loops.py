"""The trackers' inner loops: compiled, and free of the GIL. Positions are indices into the arrays given."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

import rdnoise as rd

Array = NDArray[Any]
Filter = tuple[tuple[float, float], tuple[float, float], Array]
"""The levels and spans of the two variables, and the weights of the blur."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    return rd.compiled(function, fastmath={"contract", "reassoc", "nsz"})


@compiled
def blurred(fields: Array, mask: Array, x: int, y: int, reach: int, by: Filter) -> tuple[Array, Array, int, int]:
    """The part within `reach` of a cell, scaled and blurred; its cells inside; and its first column and row.

    Cells outside count as 0, which weakens both fields alike and so keeps the phase.
    """
    (levels, spans, weights), left, top = by, max(x - reach, 0), max(y - reach, 0)
    inside = mask[top : y + reach + 1, left : x + reach + 1].copy()
    (rows, columns), margin = inside.shape, len(weights) // 2
    out, pitch = np.empty((2, rows, columns), np.float32), columns + margin
    # Flat and padded, so that each weight is one long loop that vectorises.
    length, start = rows * pitch, margin * pitch
    padded, down = np.zeros(length + 2 * start, np.float32), np.zeros(length + 2 * margin, np.float32)
    both = np.empty(length, np.float32)
    for variable in range(2):
        level, scale = np.float32(levels[variable]), np.float32(1 / spans[variable])
        for row in range(rows):
            line, source = padded[start + row * pitch :], fields[variable, top + row, left:]
            for column in range(columns):
                line[column] = (source[column] - level) * scale if inside[row, column] else np.float32(0)
        _convolve(padded, pitch, weights, down[margin : margin + length])
        _convolve(down, 1, weights, both)
        for row in range(rows):
            line = both[row * pitch :]
            for column in range(columns):
                out[variable, row, column] = line[column]
    return out, inside, left, top


@compiled
def _convolve(source: Array, stride: int, weights: Array, out: Array) -> None:
    for index in range(len(out)):
        out[index] = 0
    for tap in range(len(weights)):
        shifted, weight = source[tap * stride :], weights[tap]
        for index in range(len(out)):
            out[index] += weight * shifted[index]


@compiled
def crossings(fields: Array, inside: Array) -> Array:
    """Rows of (x, y, chirality) where both fields are 0, with each square of cells as two flat triangles."""
    p, q = fields[0], fields[1]
    found = []
    for y in range(inside.shape[0] - 1):
        for x in range(inside.shape[1] - 1):
            positive = (p[y, x] > 0) + (p[y, x + 1] > 0) + (p[y + 1, x] > 0) + (p[y + 1, x + 1] > 0)
            if positive in (0, 4) or not (
                inside[y, x] and inside[y, x + 1] and inside[y + 1, x] and inside[y + 1, x + 1]
            ):
                continue
            diagonal = _cross(p, q, y, x, y + 1, x + 1)
            for right in range(2):
                # The cross products along a triangle's sides are the barycentric weights of the zero.
                across, up = x + right, y + 1 - right
                first, second = _cross(p, q, y, x, up, across), _cross(p, q, up, across, y + 1, x + 1)
                total = first + second - diagonal
                if (first > 0) == (second > 0) != (diagonal > 0):
                    at_x, at_y = (first - right * diagonal) / total, (first - (1 - right) * diagonal) / total
                    found.append((x + at_x, y + at_y, 1.0 if (total > 0) == (right == 1) else -1.0))
    rows = np.empty((len(found), 3))
    for index, row in enumerate(found):
        rows[index, 0], rows[index, 1], rows[index, 2] = row
    return rows


@compiled
def _cross(p: Array, q: Array, y0: int, x0: int, y1: int, x1: int) -> float:
    """The cross product of (p, q) at two cells. It is never 0, so that a zero on a side counts once."""
    product = np.float64(p[y0, x0]) * np.float64(q[y1, x1]) - np.float64(q[y0, x0]) * np.float64(p[y1, x1])
    if product == 0:
        return 1e-300 if p[y1, x1] > p[y0, x0] else -1e-300
    return float(product)


@compiled
def nearest_crossing(
    fields: Array, mask: Array, x: float, y: float, reach: int, by: Filter, chirality: int, search: int, ring: Array
) -> tuple[float, float, bool, Array]:
    """The crossing nearest (x, y) if there is one within `search`, and the phases on a ring about it."""
    near, inside, left, top = blurred(fields, mask, round(x), round(y), reach, by)
    best_x, best_y, found, nearest = x - left, y - top, False, float(search)
    for at_x, at_y, sign in crossings(near, inside):
        distance = math.hypot(at_x + left - x, at_y + top - y)
        if sign == chirality and distance <= nearest:
            best_x, best_y, found, nearest = at_x, at_y, True, distance
    return best_x + left, best_y + top, found, _phases_on_ring(near, inside, ring, best_x, best_y)


@compiled
def strongest_defect(
    fields: Array, mask: Array, x: float, y: float, by: Filter, chirality: int, search: int, bell: float, ring: Array
) -> tuple[int, int, bool, Array]:
    """The cell with the highest defect density under a bell about (x, y), and the values on a ring about it.

    A wave front is dense in defects too, so only cells next to a crossing of the isolines compete.
    """
    near, inside, left, top = blurred(fields, mask, round(x), round(y), search + len(by[2]) // 2, by)
    best_x, best_y, highest = round(x), round(y), 0.0
    x, y = x - left, y - top
    for at_x, at_y, sign in crossings(near, inside):
        if sign == chirality and math.hypot(at_x - x, at_y - y) <= search:
            for row in range(int(at_y), min(int(at_y) + 2, inside.shape[0])):
                for column in range(int(at_x), min(int(at_x) + 2, inside.shape[1])):
                    weight = math.exp(-0.5 * ((column - x) ** 2 + (row - y) ** 2) / bell**2)
                    score = weight * _defect_density(near, inside, row, column)
                    if score > highest:
                        best_x, best_y, highest = column + left, row + top, score
    return best_x, best_y, highest > 0, _nearest_on_ring(fields[0], mask, ring, best_x, best_y)


@compiled
def _defect_density(fields: Array, inside: Array, row: int, column: int) -> float:
    """The cosine method: the mean of ½(1 − cos Δφ) over a cell's neighbours."""
    phase, total, count = math.atan2(fields[1, row, column], fields[0, row, column]), 0.0, 0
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
    """Two rows: `u` at the cells `ring` from (x, y), and 1 where that cell is in the medium. Each goes round twice."""
    points = ring.shape[1]
    values = np.zeros((2, 2 * points), np.float32)
    for index in range(points):
        column, row = x + ring[0, index], y + ring[1, index]
        if _is_inside(inside, row, column):
            values[0, index] = values[0, index + points] = u[row, column]
            values[1, index] = values[1, index + points] = 1
    return values


@compiled
def match_rings(first: Array, ring: Array, turned: int, most: int) -> tuple[int, int]:
    """The best advance from 0 to `most` points after `turned`, and how far the best of all lies from it."""
    points = ring.shape[1] // 2
    best, lowest, overall, lowest_overall = 0, np.inf, 0, np.inf
    for advance in range(points):
        if advance > most and advance % 4:
            continue
        shift = (turned + advance) % points
        values, present = ring[0, shift:], ring[1, shift:]
        squares, count = np.float32(0), np.float32(0)
        for index in range(points):
            both = first[1, index] * present[index]
            squares += both * (first[0, index] - values[index]) ** 2
            count += both
        misfit = float(squares / count)
        if advance <= most and misfit < lowest:
            best, lowest = advance, misfit
        if misfit < lowest_overall:
            overall, lowest_overall = advance, misfit
    return best, min(abs(overall - best), points - abs(overall - best))


@compiled
def _phases_on_ring(fields: Array, inside: Array, ring: Array, x: float, y: float) -> Array:
    """The phase at the points `ring` from (x, y), interpolated bilinearly. NaN outside the medium."""
    phases = np.empty(ring.shape[1])
    for index in range(len(phases)):
        at_x, at_y = x + ring[0, index], y + ring[1, index]
        column, row = math.floor(at_x), math.floor(at_y)
        p = q = covered = 0.0
        for j in range(row, row + 2):
            for i in range(column, column + 2):
                if _is_inside(inside, j, i):
                    weight = (1 - abs(at_x - i)) * (1 - abs(at_y - j))
                    p, q, covered = (p + weight * fields[0, j, i], q + weight * fields[1, j, i], covered + weight)
        phases[index] = math.atan2(q, p) if covered > 0 else math.nan
    return phases


@compiled
def _wrapped(angle: float) -> float:
    return angle - 2 * math.pi * np.floor(angle / (2 * math.pi) + 0.5)  # type: ignore[no-any-return]


@compiled
def mean_phase(phases: Array, chirality: int) -> float:
    """The mean of the phase, unwrapped along the ring. NaN unless the ring is whole and holds just this tip."""
    phase, total = phases[0], 0.0
    for index in range(len(phases)):
        total += phase
        phase += _wrapped(phases[(index + 1) % len(phases)] - phases[index])
    return total / len(phases) if abs(phase - phases[0] - 2 * math.pi * chirality) < 1 else math.nan


@compiled
def mean_change(before: Array, after: Array) -> float:
    """The mean over the ring of each point's change of phase, the short way round."""
    total, count = 0.0, 0
    for index in range(len(before)):
        change = _wrapped(after[index] - before[index])
        if not math.isnan(change):
            total, count = total + change, count + 1
    return total / max(count, 1)
