"""What an extrapolation to no noise found."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...interfaces.estimator import Estimate
from ..fits import Fit
from .answer import Answer


@dataclass(frozen=True)
class PowerLaw:
    """Ω = ω0 + coefficient · σ^exponent."""

    omega0: Estimate
    coefficient: Estimate
    exponent: Estimate


@dataclass(frozen=True)
class Extrapolation(Answer):
    """The speed with no noise. `interval` holds ω0 with 95% confidence, whether or not the points lie on a line."""

    kind = "extrapolation"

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
    source: str
    time_unit: str

    noise_free: float | None
    """The speed that a study measured with no noise, to compare with the extrapolated one."""

    points: tuple[Mapping[str, float], ...]
    """Each speed's `sigma`, `omega` and `stderr`."""
