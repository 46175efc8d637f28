"""A rotor's angle in an uneven medium comes from the phase at fixed points about its core.

A point's phase goes round once in each turn, whatever the spiral's shape, and whether or not it has a tip. The points
lie on a ring, on which the Doppler shifts of a drifting core cancel. The ring follows the core.
"""

import math
from collections import deque

import numpy as np

from ...interfaces.tracker import Frame, Target
from ...runtime.arrays import Array, Mask

# These are in wavelengths.
_SPACING = 1 / 12
_INNER_RADIUS = 1 / 3
_RING_WIDTH = 1 / 3
_BEYOND = 1 / 4  # points this far outside the ring are judged before it reaches them

_MAX_LAG = 2.2 * math.pi
"""A point that lags further behind the others is blocked or cannot be excited, and does not count."""

_TURNS_TO_FORGET = 4
_MAX_STEP_BACK = math.pi / 2


class RingAngle:
    """This class measures one run's angle at points on a lattice. Each point is sampled while it is in the frame."""

    def __init__(self, tissue: Mask, target: Target, tip: tuple[float, float], frames_per_turn: float) -> None:
        self.angle = 0.0

        self.clear = True
        """This is true if the last frame had points that could tell how far the spiral had turned."""

        self._target = target
        self._stride = max(1, round(_SPACING * target.wavelength))
        self._is_tissue = tissue[:: self._stride, :: self._stride]
        self._phase = np.full(self._is_tissue.shape, np.nan, np.float32)
        self._lag = np.zeros_like(self._phase)
        self._recent = deque([(0.0, *tip)], maxlen=math.ceil(8 * frames_per_turn))
        self._centre_on(*(round(at / self._stride) * self._stride for at in tip))

    @property
    def box(self) -> tuple[float, float, float]:
        """Return the centre (x, y) and the half width of a square that holds the ring, and some points beyond it."""
        return *self._centre, self._radius + (_RING_WIDTH + _BEYOND) * self._target.wavelength

    def see(self, frame: Frame, tip: tuple[float, float]) -> None:
        """Take in the next frame. `tip` is the place of the tip, or of the virtual tip within a scar."""
        target = self._target
        stride = self._stride
        samples = frame.fields[:2, -frame.y % stride :: stride, -frame.x % stride :: stride]
        top, left = -(-frame.y // stride), -(-frame.x // stride)
        seen = np.s_[top : top + samples.shape[1], left : left + samples.shape[2]]
        u, v = ((each - level) / span for each, level, span in zip(samples, target.levels, target.spans, strict=True))
        phase = -target.chirality * target.direction * np.arctan2(v, u)
        change = (phase - self._phase[seen] + _MAX_STEP_BACK) % (2 * math.pi) - _MAX_STEP_BACK
        self._phase[:] = np.nan
        self._phase[seen] = phase
        known = self._is_tissue[seen] & ~np.isnan(change)
        lag, distance = self._lag[seen], self._distance[seen]
        beating = known & (lag < _MAX_LAG) & (distance >= _INNER_RADIUS * target.wavelength)
        self.clear = bool(beating.any()) or len(self._recent) == 1
        self._recent.append((self.angle, *tip))
        if beating.any():
            self._radius = float(distance[beating].min())
            ring = beating & (distance < self._radius + _RING_WIDTH * target.wavelength)
            self.angle += float(change[ring].mean())
            usual = max(float(change[beating].mean()), 0)
            kept = 1 - usual / (2 * math.pi * _TURNS_TO_FORGET)
            np.maximum(kept * lag + usual - change, 0, out=lag, where=known)
            self._follow(np.where(known & (lag < _MAX_LAG), phase, np.nan), ring)

    def _follow(self, phase: Array, ring: Mask) -> None:
        """Move the ring by one point if the tip's mean place in the last turn has left its middle.

        The angle gains the change of phase from each point to its successor, or a meander would add up to a drift.
        """
        recent = self._recent
        while len(recent) > 2 and recent[0][0] < self.angle - 2 * math.pi:
            recent.popleft()
        _, *mean = (sum(values) / len(recent) for values in zip(*recent, strict=True))
        x, y = (int(np.clip((at - now) / self._stride, -1, 1)) for at, now in zip(mean, self._centre, strict=True))
        if not (x or y):
            return
        successors = np.roll(np.pad(phase, 1, constant_values=np.nan), (-y, -x), (0, 1))[1:-1, 1:-1]
        change = (successors - phase + math.pi) % (2 * math.pi) - math.pi
        if (pairs := ring & ~np.isnan(change)).any():
            self.angle += float(change[pairs].mean())
        self._centre_on(self._centre[0] + x * self._stride, self._centre[1] + y * self._stride)

    def _centre_on(self, x: float, y: float) -> None:
        rows, columns = (self._stride * np.arange(length, dtype=float) for length in self._is_tissue.shape)
        self._centre = x, y
        self._distance = np.hypot(columns - x, rows[:, None] - y)
        nearest = self._distance[self._is_tissue & (self._lag < _MAX_LAG)].min(initial=max(rows[-1], columns[-1]))
        self._radius = max(float(nearest), _INNER_RADIUS * self._target.wavelength)
