"""What an extrapolation to no noise found."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..analysis.fits import Fit
from ..analysis.intercepts import Curve
from ..analysis.results.answer import Answer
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
    """The speed with no noise. `interval` holds ω0 with 95% confidence, whether or not the points lie on a line."""

    omega0: Estimate
    """By the simplest law that fits, or NaN if it is withheld. Two of its errors reach both ends of the interval."""

    interval: tuple[float, float]

    line_omega0: Estimate
    """Where the straight line in σ² meets σ = 0. It is ω0 only if the law is that line."""

    slope: Estimate
    """That of the straight line."""

    fit: Fit

    power_law: PowerLaw | None
    """The best power law through the points, if they are enough to give one."""

    notes: tuple[str, ...]
    _speeds: Speeds = field(repr=False)
    _curve: Curve | None = field(repr=False)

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
