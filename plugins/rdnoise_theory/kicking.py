"""Kicks a settled spiral by one step's noise, ξ and −ξ, and waits for its phase.

White noise is a train of independent kicks, so the mean of the two final phases, less the unkicked one, is what
a step adds to the mean phase. The spiral pins to the lattice, which swamps that at any one place; the pinning
cancels between four places half a cell apart. Each such group, at its own place and phase, is one sample.
"""

import contextlib
import itertools
import math
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy import ndimage

import rdnoise as rd

from .kinetics import is_smooth
from .phase_meter import Array, PhaseMeter

_MIN_GROUPS, _MAX_GROUPS, _WANTED = 5, 10, 0.03
_RELAXATION, _MAX_WINDOWS, _SETTLED = 3, 12, 0.025
_MAX_SLIP = 0.2  # cells: beyond it the four places are no longer evenly spread, and pinning does not cancel
_PROBES_ACROSS, _PROBE_SPACING = 5, 1 / 7  # the spacing is in wavelengths
_GOLDEN = (math.sqrt(5) - 1) / 2
_UNSETTLED = (
    "Kicks give no coefficient, because the spiral does not settle after one. It is near the onset of meander, "
    "or the lattice pins it strongly; a finer --dx helps with that, or a tanh in place of a step in the kinetics."
)


class KickExperiment:
    def __init__(self, system: rd.System, spiral: rd.Spiral, backend: rd.Backend) -> None:
        assert system.forcing is not None
        self._system, self._spiral, self._backend = system, spiral, backend
        self._quiet, self._weights = replace(system, forcing=None), system.forcing.process.weights
        self._meter = PhaseMeter(system.grid, spiral)
        self._increments = system.numeric((*system.state, system.XI, *system.constants(0)), system.increments)
        self._size = 0.002 if is_smooth(system) else 0.01  # a jump makes the response to a small kick ragged
        self._random = np.random.default_rng(0)

    def predict(self) -> rd.Prediction:
        with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as self._pool, contextlib.closing(self._meter):
            windows, doubt = self._windows_to_settle()
            samples = []
            for group in range(_MAX_GROUPS if doubt < _SETTLED else 0):
                *_, last = itertools.islice(
                    self._measure_group(group, self._kick_patterns(), self._size * (5 if self._weights else 1)), windows
                )
                samples.append(last)
                omega0, slope, phase, tip = (rd.Estimate.of_mean(column) for column in np.array(samples).T[:4])
                if len(samples) >= _MIN_GROUPS and not slope.stderr > _WANTED * abs(slope.value):
                    break
        if not samples or math.isnan(slope.value):
            return rd.Prediction({}, stable=None, notes=(_UNSETTLED,))
        slope = replace(slope, stderr=math.hypot(slope.stderr, doubt * slope.value))
        estimates = {"omega0": omega0, "slope": slope, "phase_diffusion": phase, "tip_diffusion": tip}
        return rd.Prediction(estimates, stable=True)

    def _windows_to_settle(self) -> tuple[int, float]:
        """The meter's windows after which a uniform kick's effect has settled, and its last relative change."""
        size, before = self._system.grid.size, math.inf
        measured = itertools.islice(self._measure_group(0, np.ones((1, size, size)), self._size), _MAX_WINDOWS)
        for windows, (omega, slope, phase, _, slipped) in enumerate(measured, start=1):
            if slipped > _MAX_SLIP:
                break
            if (change := abs(slope - before) / max(abs(slope), omega * phase / 4)) < _SETTLED:
                return windows, change
            before = slope
        return _MAX_WINDOWS, math.inf

    def _kick_patterns(self) -> Array:
        """Fields ξ [pattern, y, x] whose products ξξᵀ sum, on average, to the noise's covariance.

        Cells that are far apart do not interact, so one pattern kicks a whole sparse lattice of them, with
        random signs. The patterns' offsets sample that lattice's cell evenly.
        """
        size = self._system.grid.size
        if self._weights is None:
            return np.ones((1, size, size))
        reach = _PROBE_SPACING * self._spiral.target.wavelength + len(self._weights) / 3
        stride = max(1, round(reach / _PROBES_ACROSS))
        patterns = np.zeros((_PROBES_ACROSS**2, size, size))
        for pattern, corner in zip(patterns, np.ndindex(_PROBES_ACROSS, _PROBES_ACROSS), strict=True):
            y, x = stride * np.array(corner) + self._random.integers(stride, size=2)
            cells = pattern[y :: stride * _PROBES_ACROSS, x :: stride * _PROBES_ACROSS]
            cells[...] = stride * self._random.choice([-1, 1], cells.shape)
        for axis in (1, 2):
            patterns = ndimage.correlate1d(patterns, self._weights, axis, mode="constant")
        return patterns

    def _measure_group(self, index: int, patterns: Array, size: float) -> Iterator[Array]:
        """In each window after the kicks: ω0, the slope, the two diffusions, and how far the places slipped."""
        corner = self._random.random(2) / 2
        turns = _RELAXATION + (index * _GOLDEN % 1) / 4  # the lattice repeats every quarter of a turn
        places = [self._measure_place(corner + np.array(half) / 2, turns, patterns, size) for half in np.ndindex(2, 2)]
        while True:
            rows = np.array(list(self._pool.map(next, places)))
            yield np.append(rows[:, :4].mean(axis=0), np.hypot(*rows[:, 4:].std(axis=0)))

    def _measure_place(self, offset: Array, turns: float, patterns: Array, size: float) -> Iterator[Array]:
        """In each window: the same four numbers at one place, and its centre (y, x) less its offset."""
        grid, spiral, meter = self._system.grid, self._spiral, self._meter
        stepper = self._backend.stepper(self._quiet, [rd.Draw(0.0)], "float64")
        stepper.write(0, ndimage.shift(grid.filled(spiral.fields), (0, *offset), order=1, mode="nearest"))
        stepper.advance(round(turns * spiral.period / grid.dt))
        before = np.array(stepper.read(0))
        stepper.advance(1)

        # As in a real step, the kick is made from the fields before it. σ makes the largest one `size` spans.
        spans = np.array([abs(variable.span) or 1 for variable in self._system.variables])[:, None, None]
        unit = (self._kick(before, 1, 1.0) - self._kick(before, -1, 1.0)) / 2 / spans
        sigma = size / np.abs(unit[:, grid.inside]).max() / np.abs(patterns).max()
        kicks = [0, *(self._kick(before, sign * pattern, sigma) for pattern in patterns for sign in (1, -1))]
        # A drift that the calculus adds comes with every pattern, and belongs in the sum only once.
        surplus = self._kick(before, 0, sigma) * (1 - 1 / len(patterns))
        runs = self._backend.stepper(self._quiet, [rd.Draw(0.0)] * len(kicks), "float64")
        for index, kick in enumerate(kicks):
            runs.write(index, stepper.read(0) + kick - (surplus if index else 0))

        variance, centre = sigma**2 * grid.dt, complex(*spiral.centre)
        last, duration = math.nan, meter.steps * grid.dt
        while True:
            phases, centres = meter.measure(runs, len(kicks), centre)
            plus, minus = np.angle(phases[1:] / phases[0]).reshape(-1, 2).T
            moved = grid.dx * np.diff(centres[1:].reshape(-1, 2)) / 2
            omega = (
                spiral.omega + np.angle(phases[0] * np.conj(last) * np.exp(-1j * spiral.omega * duration)) / duration
            )
            squares = [np.sum(plus + minus) / 2, np.sum((plus - minus) ** 2) / 4, np.sum(np.abs(moved) ** 2)]
            yield np.array([omega, *np.array(squares) / variance, *([centres[0].imag, centres[0].real] - offset)])
            last, centre = phases[0], centres[0]

    def _kick(self, fields: Array, xi: Array | float, sigma: float) -> Array:
        """What the noise ξ adds in one step."""
        with np.errstate(all="ignore"):  # the kinetics need not be defined outside the medium
            noisy, quiet = (self._increments(*fields, xi, *self._system.constants(s).values()) for s in (sigma, 0.0))
            return np.array([np.broadcast_to(a - b, fields.shape[1:]) for a, b in zip(noisy, quiet, strict=True)])
