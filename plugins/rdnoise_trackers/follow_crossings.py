"""This loop follows each run's crossing of the isolines through a frame, and the mean phase on a ring about it."""

import math

import numpy as np

from rdnoise import Array

from .compiling import compiled, inlined
from .crossings import Filter, blurred, crossings, is_inside

_USUAL_MOVE = 3
"""A tip mostly moves less than this many cells in a frame. Looking so near first saves most of the work."""


@compiled
def follow(
    fields: Array,
    masks: Array,
    corners: Array,
    sightings: Array,
    memories: Array,
    is_first: bool,
    blur: Filter,
    settings: tuple[int, int, int, Array],
) -> None:
    """Update the `sightings` of a batch.

    Each memory holds the ring's phases, and then its mean phase at the angle 0, which is NaN until the ring is whole.
    """
    chirality, search, direction, ring = settings
    # A rigid turn by an angle lowers the phase everywhere on the ring by chirality × that angle, on average.
    sign = -chirality * direction
    for run in range(len(fields)):
        seen, memory, left, top = sightings[run], memories[run], corners[run, 0], corners[run, 1]
        x, y, found, phases = _nearest_crossing(
            fields[run], masks[run], seen["x"] - left, seen["y"] - top, blur, chirality, search, ring
        )
        mean = sign * _mean_phase(phases, chirality)
        angle = seen["angle"] if is_first else seen["angle"] + sign * _mean_change(memory, phases)
        correction = 0.0
        if is_first or math.isnan(memory[-1]):
            memory[-1] = mean - angle
        elif not math.isnan(mean):
            # The ring's mean gives the angle but for whole turns, and the change at each point gives those.
            correction = _wrapped(mean - memory[-1] - angle)
        for index in range(len(phases)):  # an assignment to a slice takes seconds to compile, for its error message
            memory[index] = phases[index]
        seen["x"], seen["y"], seen["angle"] = x + left, y + top, angle + correction
        seen["offset_x"] = seen["offset_y"] = 0.0
        seen["found"], seen["clear"] = found, found and abs(correction) < math.pi / 2


@inlined
def _nearest_crossing(
    fields: Array, mask: Array, x: float, y: float, blur: Filter, chirality: int, search: int, ring: Array
) -> tuple[float, float, bool, Array]:
    """Return the nearest crossing of this chirality as x and y, whether one was found, and the phases on a ring.

    If none lies within `search` cells of (x, y), the point (x, y) is returned instead.
    """
    beyond = math.ceil(ring[0, 0]) + len(blur[2]) // 2 + 1
    best_x, best_y, found = x, y, False
    for radius in (min(_USUAL_MOVE, search), search):
        near, inside, left, top = blurred(fields, mask, round(x), round(y), radius + beyond, blur)
        points, nearest = crossings(near, inside, int(y) - top - radius, int(y) - top + radius + 1), float(radius)
        for index in range(len(points)):
            distance = math.hypot(points[index, 0] + left - x, points[index, 1] + top - y)
            if points[index, 2] == chirality and distance <= nearest:
                best_x, best_y, found, nearest = points[index, 0] + left, points[index, 1] + top, True, distance
        if found:
            break
    return best_x, best_y, found, _phases_on_ring(near, inside, ring, best_x - left, best_y - top)


@inlined
def _phases_on_ring(fields: Array, inside: Array, ring: Array, x: float, y: float) -> Array:
    """Return the phase at the offsets `ring` from (x, y), interpolated bilinearly, or NaN outside the medium."""
    phases = np.empty(ring.shape[1])
    for index in range(len(phases)):
        at_x, at_y = x + ring[0, index], y + ring[1, index]
        column, row = math.floor(at_x), math.floor(at_y)
        p = q = covered = 0.0
        for j in range(row, row + 2):
            for i in range(column, column + 2):
                if is_inside(inside, j, i):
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


@inlined
def _mean_phase(phases: Array, chirality: int) -> float:
    """Return the mean phase, unwrapped along the ring, or NaN unless the ring is whole and holds just this tip."""
    phase = phases[0]
    total = 0.0
    for index in range(len(phases)):
        total += phase
        phase += _wrapped(phases[(index + 1) % len(phases)] - phases[index])
    return total / len(phases) if abs(phase - phases[0] - 2 * math.pi * chirality) < 1 else math.nan


@inlined
def _mean_change(before: Array, after: Array) -> float:
    """Return the mean over the ring of each point's change of phase, the short way round."""
    total = 0.0
    count = 0
    for index in range(len(after)):
        change = _wrapped(after[index] - before[index])
        if not math.isnan(change):
            total += change
            count += 1
    return total / max(count, 1)
