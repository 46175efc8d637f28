"""This module measures, in a cable, how far a grid's plane wave is from the continuum's."""

import itertools
import math
from dataclasses import replace

from ...equations.grid import LARGEST_SIZE, Grid
from ...problem.grids import longest_split_dt
from ...problem.problem import Problem
from ...problem.refinement import Steps, thinning
from ...runtime.cache import CacheEntry
from ...runtime.digests import twelve_digits
from ...runtime.errors import InputError, NoSpiralError
from ...runtime.progress import Progress
from ..steppers import compile_with_progress
from .cable import Cable
from .plane_wave import cable_of, resting_state

_CLOSE = 0.04
"""The speed can be extrapolated once halving dx changes it by less than this share."""

_ORDERS = {"euler": 2, "split": 3}
"""The speed then converges at these orders. A cell's steep upstroke keeps the split scheme below its formal order."""

_STEP_ERROR = 0.025
"""The time step may change the speed by this share. Halving the step shows half of that."""

_MAX_HALVINGS = 4
_MOST_CELLS = LARGEST_SIZE // 4


def speed_error(problem: Problem, progress: Progress, steps: Steps | None = None) -> float:
    """Return the relative error of a plane wave's speed in its slowest direction, or NaN if there is no such wave.

    The error is for the problem's own grid, or for other `steps`. Slower diffusion is the same as wider cells.
    """
    steps = steps or Steps.of(problem.system)
    steps = steps._replace(dx=twelve_digits(steps.dx * thinning(problem.system)))
    own = problem.model.grid
    length = min(own.size * max(own.dx, steps.dx), _MOST_CELLS * steps.dx)
    try:
        meter = _SpeedMeter(problem, length, progress)
    except (InputError, NoSpiralError):  # no backend steps this model in a line, or its cells cannot be paced
        return math.nan
    true = meter.true_speed(steps.scheme)
    return math.nan if math.isnan(true) else meter.speed(steps) / true - 1


def step_for_the_upstroke(problem: Problem, progress: Progress) -> float:
    """Return the problem's dt, halved until a further halving hardly changes a plane wave's speed."""
    steps = Steps.of(problem.system)
    errors = (speed_error(problem, progress, steps._replace(dt=steps.dt / 2**n)) for n in range(_MAX_HALVINGS + 1))
    for halvings, (coarse, fine) in enumerate(itertools.pairwise(errors)):
        if not abs(coarse - fine) > _STEP_ERROR / 2 * (1 + fine):
            return float(steps.dt / 2**halvings)
    return float(steps.dt / 2**_MAX_HALVINGS)


class _SpeedMeter:
    """This class sends waves along one `length` of the problem's even medium, so that all grids see the same start."""

    def __init__(self, problem: Problem, length: float, progress: Progress) -> None:
        self._own = problem.model.grid
        self._longest_dt = problem.options.dt or math.inf if problem.model.heart_cell else math.inf
        self._length = length
        self._progress = progress
        self._cable = replace(cable_of(problem), rest=resting_state(problem, progress))
        equations = {name: problem.identity.spiral[name] for name in ("equations", "parameters", "variables")}
        system = self._cable.system
        self._key = [
            equations,
            system.rush_larsen,
            repr(system.variables),
            self._cable.rest.tolist(),
            self._cable.dtype,
        ]

    def true_speed(self, scheme: str) -> float:
        """Return the limit of the speeds as dx is halved."""
        cells, before = min(self._own.size, _MOST_CELLS // 2), 0.0
        dx = self._length / cells
        dt = min(self._own.dt * (dx / self._own.dx) ** 2, longest_split_dt(self._cable.system, dx), self._longest_dt)
        while cells <= LARGEST_SIZE:
            speed = self.speed(Steps(scheme, twelve_digits(dx), twelve_digits(dt)))
            if abs(speed - before) < _CLOSE * speed:
                return speed + (speed - before) / (2.0 ** _ORDERS[scheme] - 1)
            if not speed > 0 and cells >= 4 * self._own.size:
                break
            cells, dx, dt, before = 2 * cells, dx / 2, dt / 4, speed
        return math.nan

    def speed(self, steps: Steps) -> float:
        """Return a plane wave's speed with these `steps`, or 0 if no wave gets through."""
        grid = Grid(round(self._length / steps.dx), steps.dx, steps.dt, "square", across=())
        cable = self._cable
        entry = CacheEntry("waves", ["speed", self._key, grid.size, steps], made_by=[Cable, type(cable.backend)])
        if (saved := entry.get()) is None:
            cable = replace(cable, system=replace(cable.system, grid=grid, scheme=steps.scheme))
            compile_with_progress(cable.backend, cable.system, cable.dtype, self._progress)
            self._progress("Measuring the grid's error", 0, 0)
            try:
                saved = {"speed": cable.wave(to_recovery=False).speed}
            except NoSpiralError:
                saved = {"speed": 0.0}
            entry.put(saved)
        return float(saved["speed"])
