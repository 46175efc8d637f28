"""What a study on several grids found: each grid's ω0 and slope, and their limits in the continuum."""

import math
from dataclasses import dataclass, field
from typing import Any

from ..interfaces.estimator import Estimate
from ..runtime.jsonable import jsonable
from .answer import Answer


@dataclass(frozen=True)
class GridResult:
    """The answer on one grid, from so many `runs` at each level."""

    scheme: str
    dx: float
    dt: float
    omega0: float
    omega0_stderr: float
    slope: Estimate
    runs: int


@dataclass(frozen=True)
class ConvergenceResult(Answer):
    """`omega0` and `slope` are the continuum's. The `grids` begin with the given one, and end with the ladder."""

    model: str
    noise: str | None
    sigma: tuple[float, ...]
    grids: tuple[GridResult, ...]
    omega0: Estimate
    slope: Estimate

    order: float
    """p in ω0's error ∝ dxᵖ, on the ladder, where dt ∝ dx²."""

    notes: tuple[str, ...]
    _units: tuple[str, str] = field(repr=False)
    """Those of time and length."""

    @property
    def grid_error(self) -> dict[str, float]:
        """The given grid's errors, as shares of the continuum's values. A slope that may be 0 gives NaN."""
        given = self.grids[0]
        has_a_size = abs(self.slope.value) > 2 * self.slope.stderr
        slope = given.slope.value / self.slope.value - 1 if has_a_size else math.nan
        return {"omega0": given.omega0 / self.omega0.value - 1, "slope": slope}

    def to_dict(self) -> dict[str, Any]:
        keys = "model", "noise", "sigma", "grids", "omega0", "slope", "order", "grid_error", "notes"
        return dict(jsonable({key: getattr(self, key) for key in keys}))
