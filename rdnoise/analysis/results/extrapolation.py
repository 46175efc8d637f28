"""This module holds the result of an extrapolation to no noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...interfaces.estimator import Estimate
from ..fits import Fit
from .answer import Answer


@dataclass(frozen=True)
class PowerLaw:
    """A power law says that Ω = ω0 + coefficient · σ^exponent."""

    omega0: Estimate
    coefficient: Estimate
    exponent: Estimate


@dataclass(frozen=True)
class Extrapolation(Answer):
    """An extrapolation gives the speed with no noise. `interval` holds ω0 with 95% confidence, whatever the law."""

    kind = "extrapolation"

    omega0: Estimate
    """ω0 comes from the simplest law that fits, and is NaN if withheld. Two errors reach both ends of the interval."""

    interval: tuple[float, float]

    line_omega0: Estimate
    """The straight line in σ² meets σ = 0 at this speed, which is ω0 only if the law is that line."""

    slope: Estimate
    """This is the slope of the straight line in σ² or, for recordings, in the centre's diffusion."""

    fit: Fit

    power_law: PowerLaw | None
    """This is the best power law through the points, or None if they are too few."""

    notes: tuple[str, ...]
    source: str
    time_unit: str

    noise_free: float | None
    """A study measured this speed with no noise, for comparison with the extrapolated speed."""

    points: tuple[Mapping[str, Any], ...]
    """Each point holds one speed's `omega` and `stderr`, with its `sigma`, or its recording's `source` and
    `tip_diffusion` over one turn."""
