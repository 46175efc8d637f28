"""This module tells when fields have diverged, and finds the variable that did so first."""

import itertools

import numpy as np

from ...analysis.divergence import Divergence
from ...interfaces.spiral import Spiral
from ...runtime.arrays import Array, Mask
from ..frames import Batch

_RUNAWAY = 3
"""A value has diverged if it lies this many ranges outside the noise-free range. Euler's method may keep it finite."""

_HUGE = 1e3
"""A value this many times its variable's usual size has run away, whichever variable it is."""


class SaneRange:
    """The two variables that mark a spiral's tip must stay within this range, or the run has diverged."""

    def __init__(self, spiral: Spiral, inside: Mask) -> None:
        self.variables = [0, spiral.marker]
        seen = spiral.section.of_a_slab(inside) if inside.ndim == 3 else inside
        values = [field[seen] for field in spiral.fields[self.variables]]
        if not spiral.count:
            marks = zip(values, spiral.target.levels, spiral.target.spans, strict=True)
            values = [np.r_[each, level - span / 2, level + span / 2] for each, level, span in marks]
        low, high = np.array([(each.min(), each.max()) for each in values], np.float32).T[..., *[None] * inside.ndim]
        self._middle = (low + high) / 2
        self._max_deviation = (0.5 + _RUNAWAY) * (high - low)
        self._inside = inside

        self.limits = np.tile([-np.inf, np.inf], (len(spiral.fields), 1))
        """These are the lowest and the highest sane value of each variable, as [variable, 2]."""
        self.limits[self.variables] = (self._middle + self._max_deviation * [-1, 1]).reshape(2, 2)

    def holds(self, fields: Array) -> bool:
        """Return whether these fields are finite and within the range."""
        axes = tuple(range(1, fields.ndim))
        extremes = zip(
            fields.min(axis=axes).tolist(), fields.max(axis=axes).tolist(), self.limits.tolist(), strict=True
        )
        if all(low < least and most < high for least, most, (low, high) in extremes):
            return True
        # The extremes may be those of cells outside the medium, whose values mean nothing.
        return bool(np.isfinite(fields).all()) and not self.is_left_by(fields).any()

    def is_left_by(self, fields: Array) -> Mask:
        """Return where these fields lie outside the range."""
        return np.asarray((np.abs(fields[self.variables] - self._middle) > self._max_deviation) & self._inside)


def first_fault(batch: Batch, steps: int, sane: SaneRange | None = None) -> Divergence | None:
    """Find the first value that is not finite, or not `sane`, in the next `steps` of a batch's only run."""
    system = batch.system
    names = [symbol.name for symbol in system.state]
    before = np.array(batch.fields)
    for _ in batch.frames(itertools.repeat(1, steps)):
        after = np.array(batch.fields)
        if sane and (outside := sane.is_left_by(after)).any():
            return Divergence(names[sane.variables[np.argwhere(outside)[0, 0]]], batch.time)
        if not np.isfinite(after).all():
            variable, *cell = np.argwhere(~np.isfinite(after))[0]
            usual_sizes = [max(abs(each.rest), abs(each.excited)) or 1 for each in system.variables]
            sizes = np.nan_to_num(np.abs(before[:, *cell].astype(float)) / usual_sizes, nan=np.inf)
            if sizes.max() > _HUGE:
                return Divergence(names[np.argmax(sizes)], batch.time)
            return Divergence(names[variable], batch.time, undefined_at=float(before[variable, *cell]))
        before = after
    return None
