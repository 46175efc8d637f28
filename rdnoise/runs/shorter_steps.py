"""Repeating the end of a diverged run with shorter steps tells whether the step or the equations are at fault."""

from dataclasses import replace

import numpy as np

from ..equations.medium import Medium
from ..equations.system import System
from ..interfaces.backend import Backend
from ..problem.grids import fastest_rate
from ..runtime.arrays import Array
from .frames import Batch
from .watchers.sanity import SaneRange

_PARTS = 8


def cause_of_divergence(noisy: Batch, backend: Backend, dtype: str, sane: SaneRange, steps: int) -> str | None:
    """Find the `Divergence.cause` from the next `steps` steps of the run in `noisy`, which has not yet diverged.

    The shorter steps see the run's own noise: the noise of a whole step is added after each group of them.
    """
    system, fields = noisy.system, np.array(noisy.fields)
    short = replace(system, grid=replace(system.grid, dt=system.grid.dt / _PARTS))
    fine, quiet = (Batch.of(each.under(()), backend, dtype, fields, noisy.draws) for each in (short, system))

    def stepped(batch: Batch, count: int) -> Array:
        batch.stepper.write(0, fields)
        batch.watch([count])
        return np.asarray(batch.fields, float)

    for _ in range(steps):
        with np.errstate(all="ignore"):
            after = stepped(fine, _PARTS) + stepped(noisy, 1) - stepped(quiet, 1)
        if not sane.holds(after):
            return "equations" if _are_short_enough(short, fields, after, sane) else None
        fields = after
    return "step"


def _are_short_enough(short: System, before: Array, after: Array, sane: SaneRange) -> bool:
    """Return whether the steps were stable where the run failed. A noisy parameter still acts by the long step."""
    failed = sane.is_left_by(after).any(axis=0) | ~np.isfinite(after).all(axis=0)
    rate = fastest_rate(replace(short, medium=Medium()).under(()), before[:, failed])
    return rate * short.grid.dt < 1 and all(source.parameter is None for source in short.sources)
