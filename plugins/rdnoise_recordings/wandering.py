"""Measure how a recorded spiral's centre and phase diffuse and drift.

A mean over one turn takes out the tip's own circle. A camera's jitter then adds the same amount to the mean square
displacement at every lag from one turn on, so the growth between two such lags is free of it.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.integrate import cumulative_trapezoid

from rdnoise import Array, Estimate

MIN_TURNS = 20

_SHORT_LAGS = 2, 6
_TURNS_FOR_A_LAG = 12
"""The short lag grows with the track within these bounds, since a spiral remembers a push for some turns."""

IN_A_TURN = 4  # means, which overlap

_STEADY = 0.6
"""Moves that are correlated this much across three turns follow a curve, as in meander, and do not diffuse."""

_CLEAR_DRIFT = 10
"""A drift must move the centre this many times as far, in square, as its diffusion usually would."""


@dataclass(frozen=True)
class Walk:
    """A walk holds a real or complex series' `means` over one `period`, less its steady `velocity`."""

    means: Array
    velocity: complex
    period: float

    @classmethod
    def of(cls, time: Array, values: Array, period: float) -> Self:
        integral = cumulative_trapezoid(values - values[0], time, initial=0)
        edges = np.arange(time[0], time[-1], period / IN_A_TURN)
        sums = np.interp(edges, time, integral)
        means, times = (sums[IN_A_TURN:] - sums[:-IN_A_TURN]) / period, edges[:-IN_A_TURN]
        velocity = (means[-1] - means[0]) / np.ptp(times)
        return cls(means - velocity * (times - times[0]), complex(velocity), period)

    @property
    def turns(self) -> float:
        return (len(self.means) - 1) / IN_A_TURN

    @property
    def lag(self) -> int:
        """The diffusion is the growth from this lag, in turns, to twice as much."""
        return int(np.clip(self.turns // _TURNS_FOR_A_LAG, *_SHORT_LAGS))

    def _moves(self, lag: int) -> Array:
        return np.asarray(self.means[lag * IN_A_TURN :] - self.means[: -lag * IN_A_TURN])

    def mean_square(self, lag: int) -> float:
        """Return the mean square displacement in so many turns."""
        return float(np.mean(np.abs(self._moves(lag)) ** 2))

    @property
    def follows_a_curve(self) -> bool:
        moves, apart = self._moves(1), 3 * IN_A_TURN
        return bool(abs(np.mean(moves[apart:] * moves[:-apart].conj())) > _STEADY * self.mean_square(1))

    @property
    def diffusion(self) -> Estimate:
        """Return the growth of the mean square displacement in a unit of time. Its error comes from blocks of turns."""
        short, long, middle = self.lag, 2 * self.lag, self.lag * IN_A_TURN // 2
        growths = np.abs(self._moves(long)) ** 2 - np.abs(self._moves(short)[middle:-middle]) ** 2
        # The fitted velocity takes with it a share of each displacement.
        growths /= (long - short) * self.period * (1 - (long + short) / self.turns)
        blocks = np.array_split(growths, len(growths) // (long * IN_A_TURN))
        return Estimate(float(growths.mean()), Estimate.of_mean(np.array([each.mean() for each in blocks])).stderr)

    def drift(self, resolution: float) -> dict[str, float] | None:
        """Return the steady motion's `speed` and `heading`, unless chance or the `resolution` could explain it."""
        duration = self.turns * self.period
        by_chance = max(self.diffusion.value * duration, self.mean_square(1) * self.turns)
        if abs(self.velocity * duration) ** 2 <= max(_CLEAR_DRIFT * by_chance, resolution**2):
            return None
        return {
            "speed": abs(self.velocity),
            "heading": math.degrees(math.atan2(self.velocity.imag, self.velocity.real)),
        }
