"""These functions follow one run or a batch through a frame. A batch takes one call, free of the GIL."""

import math

import numpy as np

from rdnoise import Array

from .loops import Filter, compiled, match_rings, mean_change, mean_phase, nearest_crossing, strongest_defect

Step = tuple[float, float, float, float, float, bool, bool]
"""A step gives x, y, the angle, the offset in x and y, whether the tip was found, and whether the angle is clear."""


@compiled
def follow_defect(
    fields: Array,
    mask: Array,
    last: tuple[float, float, float],
    first_ring: Array,
    is_first: bool,
    blur: Filter,
    settings: tuple[int, int, float, Array],
) -> Step:
    """Return the step from the `last` x, y and angle. The first frame's ring is kept in `first_ring`."""
    chirality, search, bell, offsets = settings
    x, y, offset, found, ring = strongest_defect(fields, mask, last[0], last[1], blur, chirality, search, bell, offsets)
    if is_first:
        _copy(ring.ravel(), first_ring.ravel())
        return float(x), float(y), last[2], offset[0], offset[1], found, found
    points = offsets.shape[1]
    turned = round(last[2] / (2 * math.pi) * points)
    # The paper searches the next eighth of a turn. A better match far from that is a turn about to slip.
    advance, disagreement = match_rings(first_ring, ring, turned, points // 8)
    angle = (turned + advance) * (2 * math.pi / points)
    return float(x), float(y), angle, offset[0], offset[1], found, found and disagreement <= points // 4


@compiled
def follow_crossing(
    fields: Array,
    mask: Array,
    last: tuple[float, float, float],
    memory: Array,
    is_first: bool,
    blur: Filter,
    settings: tuple[int, int, int, Array],
) -> Step:
    """Return the step from the `last` x, y and angle.

    The `memory` holds the ring's phases, and then its mean phase at the angle 0, which is NaN until the ring is whole.
    """
    chirality, search, direction, offsets = settings
    x, y, found, phases = nearest_crossing(fields, mask, last[0], last[1], blur, chirality, search, offsets)
    # A rigid turn by an angle lowers the phase everywhere on the ring by chirality × that angle, on average.
    sign = -chirality * direction
    mean = sign * mean_phase(phases, chirality)
    angle = last[2] if is_first else last[2] + sign * mean_change(memory[:-1], phases)
    correction = 0.0
    if is_first or math.isnan(memory[-1]):
        memory[-1] = mean - angle
    elif not math.isnan(mean):
        # The ring's mean gives the angle but for whole turns, and the change at each point gives those.
        correction = mean - memory[-1] - angle
        correction -= 2 * math.pi * np.rint(correction / (2 * math.pi))
    _copy(phases, memory)
    return x, y, angle + correction, 0.0, 0.0, found, found and abs(correction) < math.pi / 2


@compiled
def follow_defects(
    fields: Array,
    masks: Array,
    corners: Array,
    sightings: Array,
    rings: Array,
    is_first: bool,
    blur: Filter,
    settings: tuple[int, int, float, Array],
) -> None:
    for run in range(len(fields)):
        last = _last(sightings, corners, run)
        _store(
            sightings, corners, run, follow_defect(fields[run], masks[run], last, rings[run], is_first, blur, settings)
        )


@compiled
def follow_crossings(
    fields: Array,
    masks: Array,
    corners: Array,
    sightings: Array,
    memory: Array,
    is_first: bool,
    blur: Filter,
    settings: tuple[int, int, int, Array],
) -> None:
    for run in range(len(fields)):
        last = _last(sightings, corners, run)
        _store(
            sightings,
            corners,
            run,
            follow_crossing(fields[run], masks[run], last, memory[run], is_first, blur, settings),
        )


@compiled
def _copy(source: Array, target: Array) -> None:
    """Copy with a loop, because an assignment to a slice takes seconds to compile for its error message."""
    for index in range(len(source)):
        target[index] = source[index]


@compiled
def _last(sightings: Array, corners: Array, run: int) -> tuple[float, float, float]:
    sighting = sightings[run]
    return sighting["x"] - corners[run, 0], sighting["y"] - corners[run, 1], sighting["angle"]


@compiled
def _store(sightings: Array, corners: Array, run: int, step: Step) -> None:
    sighting = sightings[run]
    sighting["x"], sighting["y"], sighting["angle"] = step[0] + corners[run, 0], step[1] + corners[run, 1], step[2]
    sighting["offset_x"], sighting["offset_y"], sighting["found"], sighting["clear"] = step[3:]
