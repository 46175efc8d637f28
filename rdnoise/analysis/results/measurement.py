"""This module holds the result of measuring a tip file or a movie."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from ...interfaces.estimator import Estimate, Tracks
from ...runtime.time_units import beside_the_period
from ..confidence import CONFIDENCE, MAX_DOF, errors_for
from .answer import Answer


@dataclass(frozen=True)
class Measurement(Answer):
    """A measurement describes the spiral in a recording. With too few turns, `stderr` is NaN and `motion` is None."""

    kind = "measurement"

    source: str
    omega: float
    stderr: float
    direction: str
    motion: str | None
    circles: Mapping[str, float]

    start: float
    """The measured part of the recording begins at this time."""

    turns: float
    """The measured part of the recording has this many turns."""

    method: str
    """The method says where the angle comes from: path, a tracker's name, or period-map."""

    map_period: float
    """This is the median of a movie's map of the local period."""

    time_unit: str
    length_unit: str
    notes: tuple[str, ...]

    tracks: Tracks = field(repr=False)
    """The tracks cover the whole recording, including the transient."""

    _: KW_ONLY
    tip_diffusion: Estimate = field(default_factory=Estimate)
    phase_diffusion: Estimate = field(default_factory=Estimate)
    """These are the growths of the centre's and the phase's mean square displacement, in a unit of time."""

    drift: Mapping[str, float] | None = None
    """A steady drift has a `speed`, and a `heading` in degrees from +x towards +y."""

    omega0: Estimate = field(default_factory=Estimate)
    sigma: Estimate = field(default_factory=Estimate)
    """With a model, these are the speed with no noise and, if the kind of noise was named, its strength."""

    @property
    def interval(self) -> tuple[float, float]:
        """The interval holds ω0 with 95% confidence."""
        half = errors_for(CONFIDENCE, MAX_DOF) * self.omega0.stderr
        return self.omega0.value - half, self.omega0.value + half

    @property
    def period(self) -> float:
        """The period is the time of one turn, 2π/ω."""
        return 2 * math.pi / self.omega

    def _further_keys(self) -> dict[str, Any]:
        return {"period": self.period, "interval": self.interval} | beside_the_period(
            self.omega, self.stderr, self.time_unit
        )
