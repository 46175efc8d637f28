"""A stimulus adds a term to one variable's rate, at an electrode and during its pulses."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sympy

from ...runtime.arrays import Array
from ..symbolic import Expr, symbol
from .signals import TIME


def electrode_symbol(electrode: int) -> Expr:
    """Return the symbol for the map of the medium's electrode at this index."""
    return symbol(f"electrode map {electrode}")


def pulse_symbol(stimulus: int) -> Expr:
    """Return the symbol for the share of a step in which the stimulus at this index is on."""
    return symbol(f"pulse share {stimulus}")


@dataclass(frozen=True)
class Pulses:
    """Pulses begin `at` a time and then `every` so often, and each is `lasting`. A `count` of None has no end."""

    at: float
    lasting: float
    every: float | None = None
    count: int | None = None

    @property
    def end(self) -> float:
        """Return the time at which the last pulse ends, which may be infinite."""
        return self.at + self.lasting + (self.every * ((self.count or math.inf) - 1) if self.every else 0)

    def time_on(self, time: Array) -> Array:
        """Return for how long the pulses have been on, by each time."""
        since = np.maximum(time - self.at, 0)
        if self.every is None:
            return np.minimum(since, self.lasting)
        earlier = np.minimum(since // self.every, (self.count or math.inf) - 1)
        return np.asarray(earlier * self.lasting + np.minimum(since - earlier * self.every, self.lasting))

    def shares(self, first: int, steps: int, dt: float) -> Array:
        """Return the share of each step in which a pulse is on. So a pulse gives the same charge for any dt."""
        return np.asarray((np.diff(self.time_on(dt * np.arange(first, first + steps + 1))) / dt).round(7))

    def onsets(self, until: float) -> Array:
        """Return the times at which the pulses begin, before the time `until`."""
        return np.arange(self.at, until, self.every or until or 1)[: self.count if self.every else 1]


@dataclass(frozen=True)
class Stimulus:
    """A stimulus adds its `strength` to the rate of its `variable`. The strength may depend on the state and on t."""

    variable: Expr
    strength: Expr
    pulses: Pulses

    electrode: int | None = None
    """The stimulus is weighted by this one of the medium's `electrodes`, or else acts everywhere."""

    def term(self, index: int, dt: float) -> Expr:
        """Return what a system's stimulus at this index adds to the rate.

        A strength may have no value before the first pulse or after the last, so its time stands still there.
        """
        time = sympy.Max(TIME, self.pulses.at + min(dt, self.pulses.lasting) / 2) if self.pulses.at else TIME
        time = sympy.Min(time, self.pulses.end) if self.pulses.end < math.inf else time
        weight = 1 if self.electrode is None else electrode_symbol(self.electrode)
        return pulse_symbol(index) * self.strength.xreplace({TIME: time}) * weight


def calm_from(pulses: Iterable[Pulses], duration: float) -> float:
    """Return the time at which the last of the stimuli that end within a run has ended, or 0 if none does."""
    return max((each.end for each in pulses if each.end <= duration), default=0.0)
