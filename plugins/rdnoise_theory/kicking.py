"""This module kicks a settled spiral by one step's noise, ξ and −ξ, and measures the lasting change of phase.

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
from .phase_meter import PhaseMeter, whole_steps

_QUANTITIES = ("omega0", "slope", "phase_diffusion", "tip_diffusion")
_MIN_GROUPS = 5
_MIN_GROUPS_IF_ALIKE = 2
_MAX_GROUPS = 10
_TARGET_ERROR = 0.03  # of the slope: groups are added until its relative error is this small
# Placing a spiral excites its damped meander, which must decay before a kick. But Euler's lattice soon pins a spiral.
_RELAXATION_TURNS = {"euler": 3, "split": 8}
_MAX_WINDOWS = 12
_SETTLED_CHANGE = 0.025  # a kick's effect has settled once it changes by less than this share from window to window
_MAX_SLIP = 0.2  # cells: beyond it the four places are no longer evenly spread, and pinning does not cancel
_PATTERNS_PER_AXIS = 5
_KICK_SPACING = 1 / 7  # between the cells that one pattern kicks, in wavelengths
_GOLDEN_FRACTION = (math.sqrt(5) - 1) / 2  # its multiples, modulo 1, spread evenly however many are taken
_UNSETTLED = (
    "Kicks give no coefficient, because the spiral does not settle after one. It is near the onset of meander, "
    "or the lattice pins it strongly; a finer --dx helps with that, or a tanh in place of a step in the kinetics."
)


class KickExperiment:
    """This experiment kicks one spiral under one noise, and makes a prediction from the kicks.

    Time after a kick is counted in windows, each of which is one measurement by the `PhaseMeter`.
    """

    def __init__(self, system: rd.System, spiral: rd.Spiral, backend: rd.Backend) -> None:
        self._system = system
        self._spiral = spiral
        self._backend = backend
        self._weights = system.sources[0].process.weights
        self._meter = PhaseMeter(system, spiral)
        self._kick_size = 0.002 if is_smooth(system) else 0.01  # a jump makes the response to a small kick erratic
        self._random = np.random.default_rng(0)

    def predict(self) -> rd.Prediction:
        """Return the slope and the diffusions, or a note if the spiral does not settle after a kick."""
        unsettled = rd.Prediction({}, stable=None, notes=(_UNSETTLED,))
        with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as self._pool, contextlib.closing(self._meter):
            settling = self._windows_to_settle()
            if settling is None:
                return unsettled
            windows, last_change = settling
            estimates = self._average_groups(windows)
        slope = estimates["slope"]
        if math.isnan(slope.value):
            return unsettled
        estimates["slope"] = replace(slope, stderr=math.hypot(slope.stderr, last_change * slope.value))
        return rd.Prediction(estimates, stable=True)

    def _windows_to_settle(self) -> tuple[int, float] | None:
        """Return the number of windows in which a uniform kick's effect settles, and its last relative change.

        The result is None if the effect does not settle, or if the places slip.
        """
        size = self._system.grid.size
        measured = itertools.islice(self._measure_group(0, np.ones((1, size, size)), self._kick_size), _MAX_WINDOWS)
        previous_slope = math.inf
        for windows, ((omega, slope, phase_diffusion, _), slip) in enumerate(measured, start=1):
            if slip > _MAX_SLIP:
                return None
            change = abs(slope - previous_slope) / max(abs(slope), omega * phase_diffusion / 4)
            if change < _SETTLED_CHANGE:
                return windows, change
            previous_slope = slope
        return None

    def _average_groups(self, windows: int) -> dict[str, rd.Estimate]:
        """Return the mean of each of `_QUANTITIES` over enough groups, each measured in this window after its kicks."""
        kick_size = 5 * self._kick_size if self._weights else self._kick_size
        are_alike = self._system.scheme == "split" and not self._weights  # that scheme hardly pins a spiral
        fewest = _MIN_GROUPS_IF_ALIKE if are_alike else _MIN_GROUPS
        samples = []
        for group in range(_MAX_GROUPS):
            *_, (sample, _) = itertools.islice(self._measure_group(group, self._kick_patterns(), kick_size), windows)
            samples.append(sample)
            columns = zip(_QUANTITIES, np.array(samples).T, strict=True)
            estimates = {name: rd.Estimate.of_mean(column) for name, column in columns}
            too_uncertain = estimates["slope"].stderr > _TARGET_ERROR * abs(estimates["slope"].value)
            if len(samples) >= fewest and not too_uncertain:
                break
        return estimates

    def _kick_patterns(self) -> rd.Array:
        """Return fields ξ [pattern, y, x] whose products ξξᵀ sum, on average, to the noise's covariance.

        Cells that are far apart do not interact, so one pattern kicks a whole sparse lattice of them, with
        random signs. The patterns' offsets sample that lattice's cell evenly.
        """
        size = self._system.grid.size
        if self._weights is None:
            return np.ones((1, size, size))
        spacing = _KICK_SPACING * self._spiral.target.wavelength + len(self._weights) / 3
        stride = max(1, round(spacing / _PATTERNS_PER_AXIS))
        patterns = np.zeros((_PATTERNS_PER_AXIS**2, size, size))
        for pattern, corner in zip(patterns, np.ndindex(_PATTERNS_PER_AXIS, _PATTERNS_PER_AXIS), strict=True):
            y, x = stride * np.array(corner) + self._random.integers(stride, size=2)
            cells = pattern[y :: stride * _PATTERNS_PER_AXIS, x :: stride * _PATTERNS_PER_AXIS]
            cells[...] = stride * self._random.choice([-1, 1], cells.shape)
        for axis in (1, 2):
            patterns = ndimage.correlate1d(patterns, self._weights, axis, mode="constant")
        return patterns

    def _measure_group(self, index: int, patterns: rd.Array, kick_size: float) -> Iterator[tuple[rd.Array, float]]:
        """Yield for each window the `_QUANTITIES`, averaged over four places, and how many cells the places slipped."""
        corner = self._random.random(2) / 2
        scheme = self._system.scheme
        # The lattice repeats every quarter of a turn. The remaining meander cancels between half turns.
        half_turn = index % 2 / 2 if scheme == "split" else 0
        turns = _RELAXATION_TURNS[scheme] + (index * _GOLDEN_FRACTION % 1) / 4 + half_turn
        offsets = [corner + np.array(half) / 2 for half in np.ndindex(2, 2)]
        places = [self._measure_place(offset, turns, patterns, kick_size) for offset in offsets]
        while True:
            quantities, centres = zip(*self._pool.map(next, places), strict=True)
            yield np.mean(quantities, axis=0), np.hypot(*np.std(centres, axis=0))

    def _measure_place(
        self, offset: rd.Array, turns: float, patterns: rd.Array, kick_size: float
    ) -> Iterator[tuple[rd.Array, rd.Array]]:
        """Yield for each window the `_QUANTITIES` at one place, and the spiral's centre (y, x) less its `offset`."""
        grid = self._system.grid
        spiral = self._spiral
        runs, sigma = self._kicked_runs(offset, turns, patterns, kick_size)
        variance = sigma**2 * grid.dt
        duration = self._meter.steps * grid.dt
        centre = complex(*spiral.centre)
        last_phase = math.nan
        while True:
            phases, centres = self._meter.measure(runs, 1 + 2 * len(patterns), centre)
            centre = centres[0]
            extra_angle = np.angle(phases[0] * np.conj(last_phase) * np.exp(-1j * spiral.omega * duration))
            last_phase = phases[0]
            plus, minus = np.angle(phases[1:] * np.conj(phases[0])).reshape(-1, 2).T
            moved = grid.dx * np.diff(centres[1:].reshape(-1, 2)) / 2

            omega = spiral.omega + extra_angle / duration
            slope = np.sum(plus + minus) / 2 / variance
            phase_diffusion = np.sum((plus - minus) ** 2) / 4 / variance
            tip_diffusion = np.sum(np.abs(moved) ** 2) / variance
            quantities = np.array([omega, slope, phase_diffusion, tip_diffusion])
            yield quantities, np.array([centre.imag, centre.real]) - offset

    def _kicked_runs(
        self, offset: rd.Array, turns: float, patterns: rd.Array, kick_size: float
    ) -> tuple[rd.Stepper, float]:
        """Return a stepper with kicked copies of the spiral, and the σ of their kicks.

        The spiral is first moved by `offset` (y, x) and left to relax for `turns` turns. Run 0 is not kicked, and
        the others are kicked by ξ and −ξ for each pattern in turn. The largest kick is `kick_size` times the span of
        its variable.
        """
        grid = self._system.grid
        placed = ndimage.shift(grid.filled(self._spiral.fields), (0, *offset), order=1, mode="nearest")
        stepper = noise_free_stepper(self._system, self._backend, placed)
        stepper.advance(whole_steps(self._system, turns * self._spiral.period))
        before = np.array(stepper.read(0))
        if self._system.scheme == "euler":  # its noise is made from the fields before the step
            stepper.advance(1)

        sigma = sigma_for(self._system, before, kick_size) / np.abs(patterns).max()
        kicks = [kick(self._system, before, sign * pattern, sigma) for pattern in patterns for sign in (1, -1)]
        # A drift that the calculus adds comes with every pattern, and belongs in the sum only once.
        surplus_drift = kick(self._system, before, 0, sigma) * (1 - 1 / len(patterns))
        unkicked = stepper.read(0)
        kicked = (unkicked + each - surplus_drift for each in kicks)
        return noise_free_stepper(self._system, self._backend, unkicked, *kicked), sigma


def noise_free_stepper(system: rd.System, backend: rd.Backend, *starts: rd.Array) -> rd.Stepper:
    """Return a stepper of `system` without its noise, with a run that begins from each of these fields."""
    stepper = backend.stepper(system.under(()), [rd.Draw(0.0)] * len(starts), "float64")
    for index, fields in enumerate(starts):
        stepper.write(index, fields)
    return stepper


def kick(system: rd.System, fields: rd.Array, xi: rd.Array | float, sigma: float) -> rd.Array:
    """Return what the noise ξ adds to `fields` in one step, at the strength `sigma`."""
    (stage,), _ = replace(system, scheme="euler", rush_larsen=False).step.stages
    increments = system.numeric((*system.state, *system.noise_symbols, *system.constants(0)), stage.changes)
    with np.errstate(all="ignore"):  # the kinetics need not be defined outside the medium
        noisy, quiet = (increments(*fields, xi, *system.constants(each).values()) for each in (sigma, 0.0))
        return np.array([np.broadcast_to(a - b, fields.shape[1:]) for a, b in zip(noisy, quiet, strict=True)])


def sigma_for(system: rd.System, fields: rd.Array, size: float) -> float:
    """Return the σ at which the largest kick of ξ = 1 is `size` times the span of its variable."""
    spans = np.array([abs(variable.span) or 1 for variable in system.variables])[:, None, None]
    unit = (kick(system, fields, 1, 1.0) - kick(system, fields, -1, 1.0)) / 2 / spans
    return float(size / np.abs(unit[:, system.grid.inside]).max())
