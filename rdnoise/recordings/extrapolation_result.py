"""What an extrapolation to no noise found."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..analysis.answer import Answer
from ..analysis.fits import Fit
from ..interfaces.estimator import Estimate
from ..runtime.jsonable import jsonable
from .tables.speeds import Speeds


@dataclass(frozen=True)
class PowerLaw:
    """Ω = ω0 + coefficient · σ^exponent."""

    omega0: Estimate
    coefficient: Estimate
    exponent: Estimate


@dataclass(frozen=True)
class Extrapolation(Answer):
    """The line Ω = ω0 + slope · σ², with both left free. `interval` holds ω0 with 95% confidence, if the line holds."""

    omega0: Estimate
    interval: tuple[float, float]
    slope: Estimate
    fit: Fit

    power_law: PowerLaw | None
    """The best power law through the points, if they are enough to give one."""

    notes: tuple[str, ...]
    _speeds: Speeds = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        speeds = self._speeds
        stderr = np.full(len(speeds.sigma), np.nan) if speeds.stderr is None else speeds.stderr
        rows = zip(speeds.sigma, speeds.omega, stderr, strict=True)
        points = [dict(zip(("sigma", "omega", "stderr"), row, strict=True)) for row in rows]
        more = {
            "source": speeds.source,
            "time_unit": speeds.time_unit,
            "noise_free": speeds.noise_free,
            "points": points,
        }
        return dict(jsonable(self) | jsonable(more))
