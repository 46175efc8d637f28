"""What was measured in a tip file or a movie."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...interfaces.estimator import Tracks
from ...runtime.time_units import beside_the_period
from .answer import Answer


@dataclass(frozen=True)
class Measurement(Answer):
    """The spiral in a recording. With too few turns to trust, `stderr` is NaN and `motion` None."""

    kind = "measurement"

    source: str
    omega: float
    stderr: float
    direction: str
    motion: str | None
    circles: Mapping[str, float]

    start: float
    """When the measured part begins."""

    turns: float
    """The number of turns in the measured part."""

    method: str
    """Where the angle comes from: path, a tracker's name, or period-map."""

    map_period: float
    """The median of a movie's map of the local period."""

    time_unit: str
    length_unit: str
    notes: tuple[str, ...]

    tracks: Tracks = field(repr=False)
    """The whole track, with its transient."""

    @property
    def period(self) -> float:
        """The time of one turn, 2π/ω."""
        return 2 * math.pi / self.omega

    def _further_keys(self) -> dict[str, Any]:
        return {"period": self.period} | beside_the_period(self.omega, self.stderr, self.time_unit)
