"""Link the tips of a file into paths."""

import itertools
from pathlib import Path

import numpy as np

from rdnoise import Array, InputError

from ..linking import Linker, TipPath

_MAX_TIPS_AT_ONE_TIME = 1000
_FRAMES_TO_SETTLE = 32  # after anything irregular, before the paths are extended in bulk


def link_tips(path: Path, time: Array, position: Array) -> list[TipPath]:
    """Return the paths that tips at these times and places form."""
    order = np.argsort(time, kind="stable")
    time, position = time[order], position[order]
    bounds = np.r_[0, 1 + np.flatnonzero(np.diff(time)), len(time)]
    times, counts = time[bounds[:-1]], np.diff(bounds)
    if counts.max() > _MAX_TIPS_AT_ONE_TIME:
        raise InputError(
            f"{path} has {counts.max()} tips at one time, over the limit of {_MAX_TIPS_AT_ONE_TIME}. Is time first?"
        )
    interval = float(np.median(np.diff(times)))
    max_gap = float(np.clip(0.05 * np.ptp(times), 10 * interval, 300 * interval))
    max_step = _max_step(position, bounds)
    linker = Linker(max_step, interval, max_gap)

    # In a plain frame the tips, counted from the left, match the previous frame's in number and are within reach.
    from_left = position if counts.max() == 1 else position[np.lexsort((position.real, time))]
    steps = np.abs(from_left - from_left[np.arange(len(time)) - counts.repeat(counts)])
    gaps = np.r_[np.inf, np.diff(times)]
    reach = max_step * np.sqrt((gaps / interval).clip(1, 100))
    is_plain = (np.maximum.reduceat(steps, bounds[:-1]) <= reach) & (gaps <= max_gap) & (counts == np.roll(counts, 1))
    irregular = [*np.flatnonzero(~is_plain).tolist(), len(times)]
    for start, stop in itertools.pairwise(irregular):
        settled = min(start + _FRAMES_TO_SETTLE, stop)
        for frame in range(start, settled):
            linker.add(float(times[frame]), position[bounds[frame] : bounds[frame + 1]].tolist())
        if settled < stop:
            tips = from_left[bounds[settled] : bounds[stop]].reshape(stop - settled, -1)
            linker.extend(times[settled:stop], tips)
    return linker.paths()


def _max_step(position: Array, bounds: Array) -> float:
    """Return how far a tip may move in one frame. A file gives no scale, so the tips' usual steps set the limit."""
    sample = np.unique(np.linspace(1, len(bounds) - 2, 5000).astype(int))
    edges = zip(bounds[sample - 1], bounds[sample], bounds[sample + 1], strict=True)
    steps = np.array([_median_step(position[first:middle], position[middle:last]) for first, middle, last in edges])
    return 4 * float(np.quantile(steps[steps > 0], 0.9)) if steps.any() else 1.0


def _median_step(before: Array, after: Array) -> float:
    """Return the median distance from a tip in the frame with fewer tips to the nearest tip in the other frame."""
    distances = np.abs(before[:, None] - after)
    nearest = np.sort(distances.min(axis=1) if len(before) <= len(after) else distances.min(axis=0))
    return float(nearest[(len(nearest) - 1) // 2])
