"""The slope on each of several grids, and its limit. docs/accuracy.md explains the method."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..interfaces.estimator import Estimate, Estimator, Tracks
from ..runtime.arrays import Array
from . import richardson
from .fits import Shifts, steady_speed


@dataclass(frozen=True)
class GridRuns:
    """The tracks of one grid: that with no noise, and those of each σ, in which a lost run holds NaN."""

    reference: Tracks
    levels: Mapping[float, Tracks]

    @property
    def omega0(self) -> Estimate:
        return steady_speed(self.reference.time, self.reference.angle[0])

    def shifts(self, estimator: Estimator) -> Shifts:
        """Ω − ω0 at each level, as a study finds it."""
        kept = [
            runs_of(tracks, np.flatnonzero(np.isfinite(tracks.angle).all(axis=1))) for tracks in self.levels.values()
        ]
        speeds = [estimator.estimate(tracks)["omega"] for tracks in kept]
        # As σ goes to 0, the runs become copies of the noise-free one, and share the estimator's error on those.
        quiet = runs_of(self.reference.frames(slice(len(kept[0].time))), np.array([0, 0]))
        offset = estimator.estimate(quiet)["omega"].value - self.omega0.value
        return Shifts(
            sigma=np.array(list(self.levels)),
            value=np.array([speed.value for speed in speeds]) - self.omega0.value,
            stderr=np.array([speed.stderr for speed in speeds]),
            runs=np.array([len(tracks.angle) for tracks in kept], float),
            shared=math.hypot(self.omega0.stderr, offset),
        )

    def run_shifts(self, runs: int) -> Array:
        """Each of the first runs' own Ω − ω0, as [level, run]."""
        return np.array([[self._shift(tracks, run) for run in range(runs)] for tracks in self.levels.values()])

    def _shift(self, tracks: Tracks, run: int) -> float:
        ahead = tracks.angle[run] - self.reference.angle[0, : len(tracks.time)]
        return steady_speed(tracks.time, ahead).value if np.isfinite(ahead).all() else math.nan


@dataclass(frozen=True)
class Slopes:
    """The slope on each grid, their limit, and the `excess` of the first grid's over that."""

    on_grids: list[Estimate]
    limit: Estimate
    excess: Estimate


def runs_of(tracks: Tracks, chosen: Array) -> Tracks:
    """Some of the runs, by their indices."""
    return replace(tracks, **{name: array[chosen] for name, array in vars(tracks).items() if np.ndim(array) == 2})


def joined(parts: Sequence[Tracks]) -> Tracks:
    """The runs of several tracks with one time axis."""
    names = [name for name, array in vars(parts[0]).items() if np.ndim(array) == 2]
    arrays: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return replace(parts[0], **arrays)


def independent_slopes(grids: Sequence[GridRuns], estimator: Estimator, order: float) -> Slopes:
    """Each grid's slope and their limit, where each grid has a noise of its own. All weigh their levels alike."""
    shifts = [grid.shifts(estimator) for grid in grids]
    weights = shifts[-3].slope_weights()
    slopes = [
        Estimate(float(weights @ each.value), math.hypot(*(weights * each.stderr), weights.sum() * each.shared))
        for each in shifts
    ]
    limit = richardson.limit(slopes[-3:], order)
    return Slopes(slopes, limit, Estimate(slopes[0].value - limit.value, math.hypot(slopes[0].stderr, limit.stderr)))


def paired_slopes(grids: Sequence[GridRuns], estimator: Estimator, order: float, pairs: int) -> Slopes:
    """Each grid's slope and their limit, where the first `pairs` runs have the same noise on all grids.

    The ladder's coarsest grid gives the slope, from all its runs. The pairs give the small differences from it.
    """
    shifts = grids[-3].shifts(estimator)
    base = shifts.slope()
    weights = shifts.slope_weights()
    by_run = np.array([grid.run_shifts(pairs) for grid in grids])
    differences = by_run - by_run[-3]

    def slope_of(difference: Array) -> Estimate:
        levels = [Estimate.of_mean(level[np.isfinite(level)]) for level in difference]
        error = math.hypot(*(weights * [level.stderr for level in levels]))
        return Estimate(float(weights @ [level.value for level in levels]), error)

    slopes = [_sum(base, slope_of(difference)) for difference in differences]
    to_the_limit = np.tensordot(richardson.weights(order), differences[-3:], axes=1)
    remaining = Estimate(0.0, richardson.remaining_error([slope.value for slope in slopes[-3:]], order))
    limit = _sum(base, slope_of(to_the_limit), remaining)
    return Slopes(slopes, limit, _sum(slope_of(differences[0] - to_the_limit), remaining))


def _sum(*parts: Estimate) -> Estimate:
    return Estimate(sum(part.value for part in parts), math.hypot(*(part.stderr for part in parts)))
