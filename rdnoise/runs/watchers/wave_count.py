"""This module counts the waves that pass fixed points about a tip, as a check on a tracker's count of turns.

The points stay put until the tip has left their middle. Each then hands its phase on to its successor, so that a
drifting tip gives no Doppler shift.

Where the tracker and twelve points about the tip differ by whole turns, those are taken out of the run's angle, evenly
over its duration. The level's `slipped` counts such runs, and `runs.csv` has the difference for each run.

`slipped` is null if the core is too wide for the check. It is also null in tissue or with an unsettled spiral, where
the speed itself is measured at fixed points. If turns cannot be checked and the tracker was in doubt in over 2% of the
frames, a note says so.
"""

import math
import statistics

import numpy as np

from ...interfaces.tracker import Target
from ...runtime.arrays import Array, Mask
from ...runtime.compiling import compiled

_POINTS = 12

# These are in wavelengths.
_RADIUS = 0.45
_SLACK = 0.1

_MAX_STEP_BACK = 0.75 * math.pi


class WaveCount:
    """This class samples points about the tip of each run in a batch, within the tracker's `reach`."""

    def __init__(self, target: Target, reach: int, runs: int, frames: int) -> None:
        self._target = target
        self._slack = _SLACK * target.wavelength
        self._radius = min(_RADIUS * target.wavelength, reach - self._slack - 2)
        self._ring = self._radius * np.exp(2j * np.pi * np.arange(_POINTS) / _POINTS)
        self._centres = np.full(runs, complex(math.inf))
        self._samples = np.zeros((runs, frames, 2, _POINTS), np.float32)

    def see(
        self, frame: int, runs: Array, fields: Array, inside: Mask, corners: Array, sightings: Array, origins: Array
    ) -> None:
        """Sample the squares of these `runs`, as a tracker gets them. `origins` has a row for every run."""
        points = self._samples, self._centres, self._ring, self._slack
        _sample(*points, frame, runs, fields, inside, corners, sightings, origins)

    def turns(self, run: int) -> float:
        """Return the median number of turns at one run's points, or NaN if the points lie too near the tip to tell."""
        target = self._target
        if self._radius < _RADIUS * target.wavelength / 2:
            return math.nan
        u, v = ((self._samples[run, :, each] - target.levels[each]) / target.spans[each] for each in range(2))
        phase = -target.chirality * target.direction * np.arctan2(v, u).astype(float)
        return float(statistics.median(_advances(phase).tolist())) / (2 * math.pi)


@compiled
def _sample(
    samples: Array,
    centres: Array,
    ring: Array,
    slack: float,
    frame: int,
    runs: Array,
    fields: Array,
    inside: Mask,
    corners: Array,
    sightings: Array,
    origins: Array,
) -> None:
    """Sample the two marking variables at each run's points. A point outside the medium gets NaN."""
    for row, run in enumerate(runs):
        origin = complex(origins[run, 0], origins[run, 1])
        tip = complex(sightings[row]["x"], sightings[row]["y"]) + origin
        if abs(tip - centres[run]) > slack:
            centres[run] = tip
        for point in range(len(ring)):
            place = centres[run] - origin - complex(corners[row, 0], corners[row, 1]) + ring[point]
            x, y = round(place.real), round(place.imag)
            is_inside = 0 <= y < inside.shape[1] and 0 <= x < inside.shape[2] and inside[row, y, x]
            for variable in range(2):
                samples[run, frame, variable, point] = fields[row, variable, y, x] if is_inside else np.nan


@compiled
def _advances(phase: Array) -> Array:
    """Return each point's whole advance of `phase` [frame, point]. A point that is NaN goes with the others."""
    totals = np.zeros(phase.shape[1])
    changes = np.empty(phase.shape[1])
    for frame in range(1, len(phase)):
        total, known = 0.0, 0
        for point in range(len(changes)):
            change = phase[frame, point] - phase[frame - 1, point]
            changes[point] = change - 2 * math.pi * np.floor((change + _MAX_STEP_BACK) / (2 * math.pi))
            if not math.isnan(change):
                total += changes[point]
                known += 1
        for point in range(len(changes)):
            totals[point] += total / max(known, 1) if math.isnan(changes[point]) else changes[point]
    return totals
