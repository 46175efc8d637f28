"""This module chooses a heart cell's time step and precision, by comparing one beat of one cell with SciPy's.

The step and the precision of a heart cell are measured, unless you give `--dt` and `--dtype`. rdnoise halves dt until
one cell's beat is within 0.5% of SciPy's BDF solver, and takes float64 if that does not help. If neither is enough it
takes the closest, and if the solver fails it keeps the model's own step. With `--dx`, it halves dt further until the
step changes a wave's speed by under 2.5%. The choice is cached. If a cable still diverges, the message names the
variable.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...equations.system import System
from ...problem.exact_beat import exact_beat
from ...problem.problem import Problem
from ...runtime.cache import CacheEntry
from ...runtime.errors import NoSpiralError
from ...runtime.progress import Progress
from ..steppers import compile_with_progress
from .cable import Cable
from .plane_wave import cable_of

_TOLERANCE = 0.005
"""The voltage may be off by this share of its mean over the beat. The APD is then off by about as much."""

_MAX_HALVINGS = 8


class Stepping(NamedTuple):
    """A cell's kinetics need a step of at most `dt`, in this precision."""

    dt: float
    dtype: str


def stepping_for(problem: Problem, progress: Progress) -> Stepping:
    """Return the longest step, in the lowest precision, at which the problem's scheme gives a true beat."""
    cable, own = cable_of(problem), problem.model.grid.dt
    equations = {name: problem.identity.spiral[name] for name in ("equations", "parameters")}
    key = ["stepping", equations, cable.rest.tolist(), cable.system.scheme, cable.system.rush_larsen, own]
    entry = CacheEntry("waves", key, made_by=[Cable, type(cable.backend)])
    if (saved := entry.get()) is None:
        saved = _measured(cable, replace(cable.system, grid=problem.model.grid), progress)._asdict()
        entry.put(saved)
    return Stepping(float(saved["dt"]), str(saved["dtype"]))


def _measured(cable: Cable, on_its_own: System, progress: Progress) -> Stepping:
    own = on_its_own.grid.dt
    beat = exact_beat(on_its_own)
    if not len(exact := beat.voltages):
        return Stepping(own, "float32")
    size = np.abs(exact - cable.rest[0]).mean()
    errors: dict[Stepping, float] = {}
    for dtype in ("float32", "float64"):
        before = math.inf
        for halvings in range(_MAX_HALVINGS + 1):
            tried = Stepping(own / 2**halvings, dtype)
            cell = cable.single_cell(*tried)
            compile_with_progress(cell.backend, cell.system, dtype, progress)
            try:
                voltages = cell.beat(cable.rest, [beat.stride * 2**halvings] * len(exact))[:, 0]
            except NoSpiralError:
                if dtype == "float64" and halvings == _MAX_HALVINGS and not errors:
                    raise
                continue
            errors[tried] = float(np.abs(voltages - exact).mean() / size)
            if errors[tried] < _TOLERANCE:
                return tried
            if 0.8 * before < errors[tried] < 1.25 * before:  # the step is not what is wrong
                break
            before = errors[tried]
    least = min(errors.values())
    return next(tried for tried, error in errors.items() if error < least + _TOLERANCE)
