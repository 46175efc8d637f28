"""This module kicks a spiral at evenly spaced phases of its meander, and measures the lasting change of its angle.

A kick's effect varies widely with the phase and nearly cancels, so there must be enough phases, evenly spaced.
"""

import functools
import math
import os
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
from scipy import optimize

import rdnoise as rd

from .kicking import kick, noise_free_stepper, sigma_for
from .phase_meter import locate, whole_steps

_PHASES = 12
_KICK_SIZE = 0.002
_FRAMES_PER_TURN = 16
_BLUR = 1 / 20  # of a wavelength
_MIN_MARGIN = 0.75  # the least distance from the tip to the edge, in wavelengths

# These are in turns, each of which lasts about as long as a period of the meander.
_RELAXATION = 30
_FOLLOWED = 20
_WINDOW = 5

_NO_CLEAR_PATH = "Kicks give no coefficient, because the tip's path is too wide or too rough. Measure it with a study."


class MeanderExperiment:
    """This experiment kicks one meandering spiral, to predict the effect of white temporal noise."""

    def __init__(self, system: rd.System, spiral: rd.Spiral, backend: rd.Backend) -> None:
        self._system = system
        self._spiral = spiral
        self._started = functools.partial(noise_free_stepper, system, backend)
        self._stride = whole_steps(system, spiral.period / _FRAMES_PER_TURN)
        self._interval = self._stride * system.grid.dt
        self._stopped = threading.Event()

    def predict(self) -> rd.Prediction:
        stepper = self._started(self._spiral.fields)
        _, tips = self._track(stepper, complex(*self._spiral.tip), _RELAXATION)
        start = np.array(stepper.read(0))
        angle, tips = self._track(stepper, tips[-1], _FOLLOWED)
        grid, wavelength = self._system.grid, self._spiral.target.wavelength
        margin = grid.size / 2 - np.abs(tips - grid.centre * (1 + 1j)).max()
        if not (np.isfinite(angle).all() and margin > _MIN_MARGIN * wavelength):
            return rd.Prediction({"omega0": rd.Estimate(self._spiral.omega)}, stable=False, notes=(_NO_CLEAR_PATH,))
        omega, period = self._speed_and_period(angle)
        pool = ThreadPoolExecutor(min(4, os.cpu_count() or 1))
        try:
            delays = period * np.arange(_PHASES) / _PHASES
            effects = np.array(list(pool.map(lambda delay: self._effects(start, tips[0], delay), delays)))
        finally:
            self._stopped.set()
            pool.shutdown(cancel_futures=True)
        # Half of the phases, or an earlier window, show what more of either could still change.
        mean, half = effects.mean(axis=0), effects[::2].mean(axis=0)
        errors = np.hypot(half[-1] - mean[-1], mean[0] - mean[-1])
        slope, diffusion = map(rd.Estimate, mean[-1].tolist(), errors.tolist())
        estimates = {"omega0": rd.Estimate(omega), "slope": slope, "phase_diffusion": diffusion}
        return rd.Prediction(estimates | {"meander_period": rd.Estimate(period)}, stable=False)

    def _track(self, stepper: rd.Stepper, tip: complex, turns: int) -> tuple[rd.Array, rd.Array]:
        """Return the angle of the second variable's gradient at the tip, and the tip, in each frame of the `turns`."""
        target = self._spiral.target
        gradients, tips = [], []
        for _ in range(turns * _FRAMES_PER_TURN):
            if self._stopped.is_set():
                raise CancelledError
            u, v = self._spiral.marking(stepper.read(0))[:2]
            marks = (u - target.levels[0]) / target.spans[0] + 1j * (v - target.levels[1]) / target.spans[1]
            tip, d_x, d_y = locate(marks, tip, _BLUR * target.wavelength)
            gradients.append(complex(d_x.imag, d_y.imag))
            tips.append(tip)
            stepper.advance(self._stride)
        return target.direction * np.unwrap(np.angle(gradients)), np.array(tips)

    def _speed_and_period(self, angle: rd.Array) -> tuple[float, float]:
        """Return the mean angular speed, and the period at which the speed oscillates."""
        rates = np.diff(angle) / self._interval
        window = _window(len(rates))
        omega = float(window @ rates)
        time = self._interval * np.arange(len(rates))

        def minus_amplitude(frequency: float) -> float:
            return -float(abs((window * (rates - omega)) @ np.exp(1j * frequency * time)))

        candidates = np.linspace(0.3, 1.8, 300) * omega
        near = min(candidates, key=minus_amplitude)
        best = optimize.minimize_scalar(minus_amplitude, bounds=(near - 0.01 * omega, near + 0.01 * omega))
        return omega, 2 * math.pi / float(best.x)

    def _effects(self, start: rd.Array, tip: complex, delay: float) -> rd.Array:
        """Return the slope and phase diffusion [window, quantity] in two late windows, for a kick after `delay`."""
        stepper = self._started(start)
        if delay:
            stepper.advance(whole_steps(self._system, delay))
        fields = np.array(stepper.read(0))
        sigma = sigma_for(self._system, fields, _KICK_SIZE)
        kicked = [fields + kick(self._system, fields, sign, sigma) for sign in (1, -1)]
        plain, plus, minus = (self._track(self._started(each), tip, _FOLLOWED)[0] for each in (fields, *kicked))
        plus, minus = (np.angle(np.exp(1j * (each - plain))) for each in (plus, minus))
        frames = _WINDOW * _FRAMES_PER_TURN
        windows = np.s_[-2 * frames : -frames], np.s_[-frames:]
        sums = [[_window(frames) @ each[part] for each in (plus + minus, plus - minus)] for part in windows]
        return np.asarray((np.array(sums) / 2) ** [1, 2] / (sigma**2 * self._system.grid.dt))


def _window(length: int) -> rd.Array:
    weights = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 4
    return np.asarray(weights / weights.sum())
