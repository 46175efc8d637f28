"""Counts the waves that pass fixed points about a tip, as a check on a tracker's count of turns.

The points stay put until the tip has left their middle. Each then hands its phase on to its successor, so that a
drifting tip gives no Doppler shift.
"""

import math

import numpy as np

from ..interfaces.tracker import Frame, Target
from ..runtime.arrays import Array

_DIRECTIONS = np.exp(2j * np.pi * np.arange(12) / 12)

# These are in wavelengths.
_RADIUS = 0.45
_SLACK = 0.1

_MAX_STEP_BACK = 0.75 * math.pi


class WaveCount:
    """The points of one run. They keep within the `reach` of its tracker."""

    def __init__(self, target: Target, reach: int, frames: int) -> None:
        self._target = target
        self._slack = _SLACK * target.wavelength
        self._radius = min(_RADIUS * target.wavelength, reach - self._slack - 2)
        self._centre = complex(math.inf)
        self._samples = np.zeros((frames, 2, len(_DIRECTIONS)), np.float32)
        self._valid = np.zeros((frames, len(_DIRECTIONS)), bool)
        self._layout: object = None

    def see(self, index: int, frame: Frame, tip: complex, origin: complex) -> None:
        """Sample the frame of this `index`, which is a window about the `tip` in a medium that lies at `origin`."""
        if abs(tip + origin - self._centre) > self._slack:
            self._centre = tip + origin
        layout = self._centre - origin - complex(frame.x, frame.y), frame.inside.shape, frame.x, frame.y
        if layout != self._layout:
            self._layout = layout
            height, width = frame.inside.shape
            points = np.rint(layout[0] + self._radius * _DIRECTIONS)
            rows, columns = points.imag.astype(int), points.real.astype(int)
            self._cells = rows % height, columns % width
            self._is_inside = (self._cells[0] == rows) & (self._cells[1] == columns) & frame.inside[self._cells]
        self._samples[index] = frame.fields[:2, *self._cells]
        self._valid[index] = self._is_inside

    def turns(self) -> float:
        """The median over the points, or NaN if they lie too near the tip to tell."""
        target = self._target
        if self._radius < _RADIUS * target.wavelength / 2:
            return math.nan
        u, v = ((self._samples[:, each] - target.levels[each]) / target.spans[each] for each in range(2))
        phase = -target.chirality * target.direction * np.arctan2(v, u)
        change: Array = (np.diff(phase, axis=0) + _MAX_STEP_BACK) % (2 * math.pi) - _MAX_STEP_BACK
        known = self._valid[1:] & self._valid[:-1]
        usual = (change * known).sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True).clip(1)
        return float(np.median(np.where(known, change, usual).sum(axis=0))) / (2 * math.pi)
