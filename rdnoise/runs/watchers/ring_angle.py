"""A rotor's angle in an uneven medium comes from the phase at fixed points about its core.

A point's phase goes round once in each turn, whatever the spiral's shape, and whether or not it has a tip. The points
lie on a ring, on which the Doppler shifts of a drifting core cancel. The ring follows the core.
"""

import math
from collections import deque

import numpy as np

from ...interfaces.tracker import Frame, Target
from ...runtime.arrays import Array, Mask
from ...runtime.compiling import compiled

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

        self._wavelength = float(target.wavelength)
        self._stride = max(1, round(_SPACING * target.wavelength))
        self._levels, self._scales = np.array([target.levels, np.reciprocal(target.spans, dtype=float)], np.float32)[
            ..., None, None
        ]
        self._sense = -target.chirality * target.direction
        self._is_tissue = tissue[:: self._stride, :: self._stride].copy()
        self._phase = np.full(self._is_tissue.shape, np.nan, np.float32)
        self._lag = np.zeros_like(self._phase)
        self._recent = deque([(0.0, *tip)], maxlen=math.ceil(8 * frames_per_turn))
        self._centre_on(*(round(at / self._stride) * self._stride for at in tip))

    @property
    def box(self) -> tuple[float, float, float]:
        """Return the centre (x, y) and the half width of a square that holds the ring, and some points beyond it."""
        return *self._centre, self._radius + (_RING_WIDTH + _BEYOND) * self._wavelength

    def see(self, frame: Frame, tip: tuple[float, float]) -> None:
        """Take in the next frame. `tip` is the place of the tip, or of the virtual tip within a scar."""
        stride = self._stride
        samples = frame.fields[:2, -frame.y % stride :: stride, -frame.x % stride :: stride]
        top, left = -(-frame.y // stride), -(-frame.x // stride)
        seen = np.s_[top : top + samples.shape[1], left : left + samples.shape[2]]
        u, v = (samples.astype(np.float32) - self._levels) * self._scales
        before, self._phase = self._phase, np.full_like(self._phase, np.nan)
        self._phase[seen] = self._sense * np.arctan2(v, u)
        turned, radius, ring, known = _turned(
            before, self._phase, self._is_tissue, self._lag, self._distance, self._wavelength
        )
        self.clear = radius < math.inf or len(self._recent) == 1
        self._recent.append((self.angle, *tip))
        if radius < math.inf:
            self._radius = radius
            self.angle += turned
            self._follow(ring, known)

    def _follow(self, ring: Mask, known: Mask) -> None:
        """Move the ring by one point if the tip's mean place in the last turn has left its middle.

        The angle gains the change of phase from each point to its successor, or a meander would add up to a drift.
        """
        recent = self._recent
        while len(recent) > 2 and recent[0][0] < self.angle - 2 * math.pi:
            recent.popleft()
        _, *mean = (sum(values) / len(recent) for values in zip(*recent, strict=True))
        x, y = (int(min(max((at - now) / self._stride, -1), 1)) for at, now in zip(mean, self._centre, strict=True))
        if not (x or y):
            return
        phase = np.where(known & (self._lag < _MAX_LAG), self._phase, np.nan)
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
        self._radius = max(float(nearest), _INNER_RADIUS * self._wavelength)


@compiled
def _turned(
    before: Array, phase: Array, is_tissue: Mask, lag: Array, distance: Array, wavelength: float
) -> tuple[float, float, Mask, Mask]:
    """Return the ring's mean change of phase, its inner radius, its points, and the points whose change is known.

    The radius is infinite if no point beats. Otherwise each point's `lag` is brought up to date.
    """
    shape = phase.shape
    before, phase, is_tissue, lag, distance = (
        before.ravel(),
        phase.ravel(),
        is_tissue.ravel(),
        lag.ravel(),
        distance.ravel(),
    )
    change, known, ring = np.zeros_like(phase), np.zeros_like(is_tissue), np.zeros_like(is_tissue)
    total, count, radius = 0.0, 0, math.inf
    for at in range(phase.size):
        step = phase[at] - before[at]
        if is_tissue[at] and not np.isnan(step):
            known[at], change[at] = True, step - 2 * math.pi * np.floor((step + _MAX_STEP_BACK) / (2 * math.pi))
            if lag[at] < _MAX_LAG and distance[at] >= _INNER_RADIUS * wavelength:
                ring[at], total, count, radius = True, total + change[at], count + 1, min(radius, distance[at])
    if not count:
        return 0.0, radius, ring.reshape(shape), known.reshape(shape)
    usual, total, count = max(total / count, 0), 0.0, 0
    kept = 1 - usual / (2 * math.pi * _TURNS_TO_FORGET)
    for at in range(phase.size):
        if known[at]:
            lag[at] = max(kept * lag[at] + usual - change[at], 0)
            ring[at] &= distance[at] < radius + _RING_WIDTH * wavelength
            total, count = total + ring[at] * change[at], count + ring[at]
    return total / count, radius, ring.reshape(shape), known.reshape(shape)
