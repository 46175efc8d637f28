"""A study on several grids gives each grid's ω0 and slope, and their limits in the continuum."""

import math
from dataclasses import dataclass, field
from typing import Any

from ...interfaces.estimator import Estimate
from ...runtime.jsonable import jsonable
from ..fits import Law
from .answer import Answer, named


@dataclass(frozen=True)
class GridResult:
    """A grid result holds ω0 and the slope on one grid, from `runs` runs at each level."""

    scheme: str
    dx: float
    dt: float
    omega0: float
    omega0_stderr: float
    slope: Estimate
    runs: int


@dataclass(frozen=True)
class ConvergenceResult(Answer):
    """This result holds the continuum's `omega0`, `law` and `slope`. The first of the `grids` is the given grid."""

    kind = "convergence"

    model: str
    noise: str | None
    sigma: tuple[float, ...]
    grids: tuple[GridResult, ...]
    omega0: Estimate
    law: Law | None
    slope: Estimate

    order: float
    """The order is p in ω0's error ∝ dxᵖ, over the last three grids, on which dt ∝ dx²."""

    notes: tuple[str, ...]
    _slope_excess: Estimate = field(repr=False)
    """The given grid's slope exceeds the continuum's by this much."""

    is_paired: bool = field(repr=False)

    units: tuple[str, str] = field(repr=False)
    """These are the units of time and length."""

    @property
    def grid_error(self) -> dict[str, float]:
        """The given grid's errors, and their standard errors, are shares of the limits. A slope near 0 gives NaN."""
        given = self.grids[0]
        slope = self.slope.value if abs(self.slope.value) > 2 * self.slope.stderr else math.nan
        share = self._slope_excess.value / slope
        return {
            "omega0": given.omega0 / self.omega0.value - 1,
            "omega0_stderr": math.hypot(given.omega0_stderr, self.omega0.stderr) / self.omega0.value,
            "slope": share,
            "slope_stderr": math.hypot(self._slope_excess.stderr, share * self.slope.stderr) / abs(slope),
        }

    def to_dict(self) -> dict[str, Any]:
        keys = "model", "noise", "sigma", "grids", "omega0", "law", "slope", "order", "grid_error", "notes"
        return dict(jsonable(named(self, *keys)))
