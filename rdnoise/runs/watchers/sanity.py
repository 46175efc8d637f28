"""Tells when fields have diverged, and finds the variable that did so first."""

import numpy as np

from ...analysis.divergence import Divergence
from ...equations.system import System
from ...interfaces.backend import Stepper
from ...interfaces.spiral import Spiral
from ...runtime.arrays import WHOLE, Array, Mask, Window

_RUNAWAY = 3
"""A value has diverged if it lies this many ranges outside the noise-free range. Euler's method may keep it finite."""

_HUGE = 1e3
"""A value this many times its variable's usual size has run away, whichever variable it is."""


class SaneRange:
    """The values that the two variables which mark a spiral's tip may take."""

    def __init__(self, spiral: Spiral, inside: Mask) -> None:
        self.variables = [0, spiral.marker]
        values = [field[inside] for field in spiral.fields[self.variables]]
        low, high = np.array([(each.min(), each.max()) for each in values], np.float32).T[..., None, None]
        self._middle = (low + high) / 2
        self._max_deviation = (0.5 + _RUNAWAY) * (high - low)
        self._inside = inside

        self.limits = np.tile([-np.inf, np.inf], (len(spiral.fields), 1))
        """The lowest and the highest sane value of each variable, as [variable, 2]."""
        self.limits[self.variables] = (self._middle + self._max_deviation * [-1, 1])[:, 0]

    def holds(self, fields: Array) -> bool:
        """Whether these fields are finite and within it."""
        extremes = np.stack([fields.min(axis=(1, 2)), fields.max(axis=(1, 2))], axis=1)[..., None]
        if not np.isfinite(extremes).all():
            return False
        # The extremes settle it unless the cells outside the medium, which mean nothing, are among them.
        return not self._is_far(extremes).any() or not self.is_left_by(fields).any()

    def is_left_by(self, fields: Array) -> Mask:
        """Where [variable, y, x] these fields lie outside it."""
        return self._is_far(fields) & self._inside

    def _is_far(self, fields: Array) -> Mask:
        return np.asarray(np.abs(fields[self.variables] - self._middle) > self._max_deviation)


class WatchedStepper(Stepper):
    """Another stepper, with a look at its one run after each step from `first_step` on, until it has `found` a fault.

    With no `sane` range, only values that are not finite are a fault.
    """

    def __init__(self, stepper: Stepper, system: System, sane: SaneRange | None, first_step: int) -> None:
        self.found: Divergence | None = None
        self._system = system
        self._stepper = stepper
        self._range = sane
        self._first_step = first_step
        self._steps = 0

    def advance(self, steps: int) -> None:
        stop = self._steps + steps
        self._take(min(max(self._first_step - self._steps, 0), steps))
        while self._steps < stop and self.found is None:
            before = np.array(self.read(0))
            self._take(1)
            self.found = self._fault(before, self.read(0))
        self._take(stop - self._steps)

    def _take(self, steps: int) -> None:
        self._stepper.advance(steps)
        self._steps += steps

    def _fault(self, before: Array, after: Array) -> Divergence | None:
        names = [symbol.name for symbol in self._system.state]
        time = self._steps * self._system.grid.dt
        if self._range and (outside := self._range.is_left_by(after)).any():
            return Divergence(names[self._range.variables[np.argwhere(outside)[0, 0]]], time)
        if np.isfinite(after).all():
            return None
        variable, y, x = np.argwhere(~np.isfinite(after))[0]
        usual_sizes = [max(abs(each.rest), abs(each.excited)) or 1 for each in self._system.variables]
        sizes = np.nan_to_num(np.abs(before[:, y, x].astype(float)) / usual_sizes, nan=np.inf)
        if sizes.max() > _HUGE:
            return Divergence(names[np.argmax(sizes)], time)
        return Divergence(names[variable], time, undefined_at=float(before[variable, y, x]))

    def read(self, index: int, window: Window = WHOLE) -> Array:
        return self._stepper.read(index, window)

    def write(self, index: int, fields: Array) -> None:
        self._stepper.write(index, fields)

    def move(self, index: int, x: int, y: int) -> None:
        self._stepper.move(index, x, y)
