"""This module finds the slope on each of several grids, and its limit.

- The limit is a Richardson extrapolation. Its order is fitted to ω0 on the three split grids, and kept between 1 and 4.
  Half of the correction counts as an error, in addition to the statistical one. If ω0 does not converge from one side,
  the finest grid stands for the limit, and the range of the three values is its error.
- Temporal noise has the same realisation on all grids, because each step sums draws from a finer clock that they share.
  So only the coarsest split grid makes all the `--runs`. An eighth of them, but at least 16, give the differences
  between grids. The slopes in the table therefore share part of their error.
- Noise that varies in space is drawn separately for each grid, and every grid makes all the runs.
- The law has the exponent that the coarsest split grid shows, and its coefficient is extrapolated as the slope is.
- The spirals on the finer grids settle in a medium 1.2 times as wide as the followed disk.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..interfaces.estimator import Estimate, Estimator, Tracks
from ..runtime.arrays import Array
from . import richardson
from .fits import Law, Shifts, steady_speed


@dataclass(frozen=True)
class GridRuns:
    """One grid has a `reference` track with no noise, and tracks at each σ in which a lost run holds NaN."""

    reference: Tracks
    levels: Mapping[float, Tracks]

    @property
    def omega0(self) -> Estimate:
        return steady_speed(self.reference.time, self.reference.angle[0])

    def shifts(self, estimator: Estimator) -> Shifts:
        """Return Ω − ω0 at each level, estimated as in a study."""
        kept = [each.of_runs(np.flatnonzero(np.isfinite(each.angle).all(axis=1))) for each in self.levels.values()]
        speeds = [estimator.estimate(tracks)["omega"] for tracks in kept]
        # As σ goes to 0, the runs become copies of the noise-free one, and share the estimator's error on those.
        quiet = self.reference.frames(slice(len(kept[0].time))).of_runs(np.array([0, 0]))
        offset = estimator.estimate(quiet)["omega"].value - self.omega0.value
        return Shifts(
            sigma=np.array(list(self.levels)),
            value=np.array([speed.value for speed in speeds]) - self.omega0.value,
            stderr=np.array([speed.stderr for speed in speeds]),
            runs=np.array([len(tracks.angle) for tracks in kept], float),
            shared=math.hypot(self.omega0.stderr, offset),
            natural_exponent=1.0 if kept[0].memory == math.inf else 2.0,
        )

    def run_shifts(self, runs: int) -> Array:
        """Return Ω − ω0 of each of the first `runs` runs, as [level, run]."""
        return np.array([[self._shift(tracks, run) for run in range(runs)] for tracks in self.levels.values()])

    def _shift(self, tracks: Tracks, run: int) -> float:
        ahead = tracks.angle[run] - self.reference.angle[0, : len(tracks.time)]
        return steady_speed(tracks.time, ahead).value if np.isfinite(ahead).all() else math.nan


@dataclass(frozen=True)
class Slopes:
    """These are the slopes on the grids, their limit, and the `excess` of the first grid's slope over the limit."""

    on_grids: list[Estimate]
    limit: Estimate
    excess: Estimate


def joined(parts: Sequence[Tracks]) -> Tracks:
    """Join the runs of several tracks that have the same time axis."""
    names = [name for name, array in vars(parts[0]).items() if np.ndim(array) == 2]
    arrays: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return replace(parts[0], **arrays)


def limits(
    grids: Sequence[GridRuns], estimator: Estimator, order: float, pairs: int | None
) -> tuple[Slopes, Law | None]:
    """Return the grids' slopes with their limit, and the continuum's law with the best known grid's exponent."""
    shifts = [grid.shifts(estimator) for grid in grids] if pairs is None else [grids[-3].shifts(estimator)] * len(grids)
    known = shifts[-3]

    def of(weights: Array) -> Slopes:
        return _paired(grids, known, weights, order, pairs) if pairs else _independent(shifts, weights, order)

    if law := known.law():
        weights = known.weights(law.exponent.value)
        limit = of(weights).limit
        by_the_exponent = math.sqrt(max(law.coefficient.stderr**2 - known.summed(weights).stderr ** 2, 0))
        law = replace(law, coefficient=_sum(limit, Estimate(0.0, by_the_exponent)))
    return of(known.slope_weights()), law


def _independent(shifts: Sequence[Shifts], weights: Array, order: float) -> Slopes:
    """Return a weighted sum of the shifts on each grid and its limit, where each grid has a noise of its own."""
    slopes = [
        Estimate(float(weights @ each.value), math.hypot(*(weights * each.stderr), weights.sum() * each.shared))
        for each in shifts
    ]
    limit = richardson.limit(slopes[-3:], order)
    return Slopes(slopes, limit, Estimate(slopes[0].value - limit.value, math.hypot(slopes[0].stderr, limit.stderr)))


def _paired(grids: Sequence[GridRuns], shifts: Shifts, weights: Array, order: float, pairs: int) -> Slopes:
    """Return a weighted sum of the shifts on each grid and its limit, where all grids share the first `pairs` runs.

    The coarsest of the last three grids gives the `shifts`, from all its runs. The pairs give the small differences
    from that grid.
    """
    base = shifts.summed(weights)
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
