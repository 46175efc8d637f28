"""These compiled loops do the work of an ordinary frame for a whole batch of runs, and release the GIL."""

import math

import numpy as np

from ...runtime.arrays import Array, Mask
from ...runtime.compiling import compiled


@compiled
def square_corners(sightings: Array, reach: int, highest: tuple[int, int]) -> Array:
    """Return the first cell (x, y) of a square about each tip. Each square lies within the grid."""
    corners = np.empty((len(sightings), 2), np.int64)
    for row in range(len(sightings)):
        corners[row, 0] = min(max(round(sightings[row]["x"]) - reach, 0), highest[0])
        corners[row, 1] = min(max(round(sightings[row]["y"]) - reach, 0), highest[1])
    return corners


@compiled
def masks_and_faults(fields: Array, corners: Array, inside: Mask, sightings: Array, reach: int) -> tuple[Mask, Array]:
    """Return each square's mask of the medium, and the rows that are not finite within `reach` of the tip."""
    side = fields.shape[2]
    masks = np.empty((len(fields), side, side), np.bool_)
    faulty, count = np.empty(len(fields), np.int64), 0
    is_finite = all_finite(fields)
    for row in range(len(fields)):
        left, top = corners[row, 0], corners[row, 1]
        for y in range(side):
            for column in range(np.uint64(side)):  # an unsigned index lets the loop vectorise
                masks[row, y, column] = inside[top + y, np.uint64(left) + column]
        if not is_finite[row]:
            x, y = round(sightings[row]["x"]) - left, round(sightings[row]["y"]) - top
            for value in fields[row, :, max(y - reach, 0) : y + reach + 1, max(x - reach, 0) : x + reach + 1].flat:
                if not math.isfinite(value):
                    faulty[count], count = row, count + 1
                    break
    return masks, faulty[:count]


@compiled
def all_finite(fields: Array) -> Mask:
    """Return whether each row of a contiguous array is finite throughout."""
    finite = np.empty(len(fields), np.bool_)
    for row in range(len(fields)):
        values = fields[row].reshape(-1)
        is_finite = True
        for index in range(len(values)):
            is_finite &= values[index] - values[index] == 0
        finite[row] = is_finite
    return finite


@compiled
def record_frame(
    paths: Array,
    offsets: Array,
    in_doubt: Mask,
    frame: int,
    runs: Array,
    sightings: Array,
    origins: Array,
    near_the_edge: Mask,
    next_counts: Array,
) -> Array:
    """Write down a frame's sightings, and return the rows whose judges must see it."""
    eventful, count = np.empty(len(runs), np.int64), 0
    for row, run in enumerate(runs):
        seen = sightings[row]
        paths[run, 0, frame] = seen["angle"]
        paths[run, 1, frame], paths[run, 2, frame] = seen["x"] + origins[run, 0], seen["y"] + origins[run, 1]
        offsets[run, 0, frame], offsets[run, 1, frame] = seen["offset_x"], seen["offset_y"]
        in_doubt[run, frame] = not seen["clear"]
        is_on_the_grid = 0 <= seen["x"] <= near_the_edge.shape[1] - 1 and 0 <= seen["y"] <= len(near_the_edge) - 1
        is_safe = is_on_the_grid and not near_the_edge[round(seen["y"]), round(seen["x"])]
        if not (is_safe and seen["found"]) or frame >= next_counts[run]:
            eventful[count], count = row, count + 1
    return eventful[:count]


@compiled
def off_centre(sightings: Array, centre: float, limit: float) -> Array:
    """Return the rows whose tips are further than `limit` from the medium's middle."""
    off, count = np.empty(len(sightings), np.int64), 0
    for row in range(len(sightings)):
        if math.hypot(sightings[row]["x"] - centre, sightings[row]["y"] - centre) > limit:
            off[count], count = row, count + 1
    return off[:count]
