"""This loop follows each run's strongest phase defect through a frame, and matches a ring about it to the first."""

import math

import numpy as np

from rdnoise import Array

from .compiling import compiled, inlined, unsigned
from .crossings import Filter, blurred, crossings, is_inside


@compiled
def follow(
    fields: Array,
    masks: Array,
    corners: Array,
    sightings: Array,
    first_rings: Array,
    is_first: bool,
    blur: Filter,
    settings: tuple[int, int, float, Array],
) -> None:
    """Update the `sightings` of a batch. Each run's ring in the first frame is kept in `first_rings`."""
    chirality, search, bell, offsets = settings
    points = offsets.shape[1]
    for run in range(len(fields)):
        seen, left, top = sightings[run], corners[run, 0], corners[run, 1]
        x, y, offset, found = _strongest_defect(
            fields[run], masks[run], seen["x"] - left, seen["y"] - top, blur, chirality, search, bell
        )
        seen["x"], seen["y"], seen["offset_x"], seen["offset_y"] = x + left, y + top, offset[0], offset[1]
        seen["found"] = seen["clear"] = found
        ring = first_rings[run] if is_first else np.empty((2, 2 * points), np.float32)
        _sample_ring(fields[run, 0], masks[run], offsets, x, y, ring)
        if not is_first:
            turned = round(seen["angle"] / (2 * math.pi) * points)
            # The paper searches the next eighth of a turn. A better match far from that is a turn about to slip.
            advance, disagreement = _match_rings(first_rings[run], ring, turned, points // 8)
            seen["angle"] = (turned + advance) * (2 * math.pi / points)
            seen["clear"] = found and disagreement <= points // 4


@inlined
def _strongest_defect(
    fields: Array, mask: Array, x: float, y: float, blur: Filter, chirality: int, search: int, bell: float
) -> tuple[int, int, tuple[float, float], bool]:
    """Return the cell of the highest defect density as x and y, the offset to its crossing, and whether there is one.

    The density is weighted by a Gaussian of width `bell` about (x, y). A wave front is dense in defects too, so only
    cells next to a crossing of the isolines compete.
    """
    best_x, best_y, offset, highest = round(x), round(y), (0.0, 0.0), 0.0
    near, inside, left, top = blurred(fields, mask, best_x, best_y, search + len(blur[2]) // 2, blur)
    from_x, from_y = x - left, y - top
    points = crossings(near, inside, int(from_y) - search - 1, int(from_y) + search + 1)
    for index in range(len(points)):
        at_x, at_y = points[index, 0], points[index, 1]
        if points[index, 2] == chirality and math.hypot(at_x - from_x, at_y - from_y) <= search:
            for corner in range(4):
                row, column = int(at_y) + corner // 2, int(at_x) + corner % 2
                weight = math.exp(-0.5 * ((column - from_x) ** 2 + (row - from_y) ** 2) / bell**2)
                score = weight * _defect_density(near, inside, row, column) if is_inside(inside, row, column) else 0.0
                if score > highest:
                    best_x, best_y, offset, highest = column + left, row + top, (at_x - column, at_y - row), score
    return best_x, best_y, offset, highest > 0


@inlined
def _defect_density(fields: Array, inside: Array, row: int, column: int) -> float:
    """Return a cell's phase defect density by the cosine method: the mean of ½(1 − cos Δφ) over its neighbours."""
    phase = math.atan2(fields[1, row, column], fields[0, row, column])
    total = 0.0
    count = 0
    for y, x in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
        if is_inside(inside, y, x):
            total += (1 - math.cos(math.atan2(fields[1, y, x], fields[0, y, x]) - phase)) / 2
            count += 1
    return total / count


@inlined
def _sample_ring(u: Array, inside: Array, offsets: Array, x: int, y: int, ring: Array) -> None:
    """Fill `ring` with `u` at the `offsets` from the cell (x, y), and with a row that is 1 inside the medium.

    Both rows go round the ring twice, so that any rotation of it is a slice.
    """
    points = offsets.shape[1]
    for index in range(points):
        column, row = x + offsets[0, index], y + offsets[1, index]
        is_present = is_inside(inside, row, column)
        ring[0, index] = ring[0, index + points] = u[row, column] if is_present else 0
        ring[1, index] = ring[1, index + points] = is_present


@inlined
def _match_rings(first: Array, ring: Array, turned: int, max_advance: int) -> tuple[int, int]:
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
        shift = unsigned((turned + advance) % points)
        squares = np.float32(0)
        count = np.float32(0)
        for index in range(unsigned(points)):
            both = first[1, index] * ring[1, shift + index]
            squares += both * (first[0, index] - ring[0, shift + index]) ** 2
            count += both
        misfit = float(squares / count)
        if advance <= max_advance and misfit < best_misfit:
            best = advance
            best_misfit = misfit
        if misfit < overall_misfit:
            overall = advance
            overall_misfit = misfit
    return best, min(abs(overall - best), points - abs(overall - best))
