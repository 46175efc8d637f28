"""A plane wave gives a spiral a medium of the right size, and the pulse from which a start can be made."""

import math
from dataclasses import asdict, replace

import numpy as np

from ...equations.grid import LARGEST_SIZE
from ...loading.choosing import cpu_backend
from ...problem.problem import Problem
from ...runtime.arrays import Array
from ...runtime.cache import CacheEntry
from ...runtime.errors import NoSpiralError
from ...runtime.progress import Progress
from ..steppers import compile_with_progress
from .cable import Cable, in_a_line
from .trace import PlaneWave

_PACING_PERIODS = {"ms": 1000.0, "s": 1.0}
_APDS_IN_A_PERIOD = 4  # where time has no unit

_PULSES_ACROSS = 0.8
"""A cell model's medium is this many single pulses wide. A spiral's own pulses are shorter."""

_MIN_SIZE = 128


def resting_state(problem: Problem, progress: Progress) -> Array:
    """Return the state in which every cell begins: the model's rest, or that after the options' `prepace` beats."""
    cable = cable_of(problem)
    if not (beats := problem.options.prepace):
        return cable.rest
    entry = _entry(problem, "rest")
    if (saved := entry.get()) is None:
        progress(f"Pacing a cell for {beats} beats", 0, 0)
        period = _PACING_PERIODS.get(problem.model.time_unit) or _APDS_IN_A_PERIOD * _pulse(cable.wave()).apd
        saved = {"state": cable.paced_cell(beats, period)}
        entry.put(saved)
    return np.asarray(saved["state"])


def plane_wave(problem: Problem, progress: Progress) -> PlaneWave:
    """Return a single pulse in the problem's even medium. Like a spiral, the pulse is the same for every backend."""
    entry = _entry(problem, "wave")
    if (saved := entry.get()) is None:
        cable = cable_of(problem)
        compile_with_progress(cable.backend, cable.system, cable.dtype, progress)
        cable = replace(cable, rest=resting_state(problem, progress))
        progress("Sending a plane wave", 0, 0)
        saved = asdict(_pulse(cable.wave()))
        entry.put(saved)
    values = {name: value if np.ndim(value) else np.asarray(value).item() for name, value in saved.items()}
    return PlaneWave(**values)


def size_for(wave: PlaneWave, dx: float) -> int:
    """Return the cells across a medium that holds a spiral of such waves. Sizes go in steps of 16."""
    return min(LARGEST_SIZE, max(_MIN_SIZE, 16 * math.ceil(_PULSES_ACROSS * wave.speed * wave.apd / dx / 16)))


def _pulse(wave: PlaneWave) -> PlaneWave:
    if math.isnan(wave.apd):
        raise NoSpiralError(
            "a plane wave is a front here: the medium never recovers, so no spiral can turn. Check the parameters."
        )
    return wave


def cable_of(problem: Problem) -> Cable:
    """Return the problem's even medium as a cable, which is at least as long as the model's own medium is wide."""
    own, even = problem.model.grid, problem.physics.even
    system = in_a_line(even, min(max(own.size, round(own.size * own.dx / even.grid.dx)), LARGEST_SIZE))
    rest = np.array([variable.rest for variable in system.variables])
    dtype = problem.dtype if problem.model.heart_cell else "float32"
    return Cable(system, cpu_backend(system.required_features), dtype, rest)


def _entry(problem: Problem, what: str) -> CacheEntry:
    cable = cable_of(problem)
    ignored = "size", "rows", "shape", "start"
    keys = {name: value for name, value in problem.identity.spiral.items() if name not in ignored}
    key = [what, keys, cable.dtype, cable.system.grid.size, cable.rest.tolist(), cable.system.variables[0].excited]
    return CacheEntry("waves", key, made_by=[Cable, type(cable.backend)])
