"""What a plane wave showed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...interfaces.estimator import Estimate
from ...runtime.arrays import Array
from ..fits import Law
from .answer import Answer


@dataclass(frozen=True)
class WaveLevel:
    """One strength of noise. Of its `runs`, those that `lost` their front are left out."""

    sigma: float
    speed: float
    stderr: float
    runs: int
    lost: int

    position_diffusion: Estimate
    """How fast the variance of the front's place grows with time."""


@dataclass(frozen=True)
class WaveResult(Answer):
    """A plane wave's speed, and the duration of its action potential. A front has none, and its `apd` is NaN."""

    kind = "wave"

    model: str
    noise: str | None
    speed: float
    apd: float

    period: float | None
    """That at which it was paced."""

    finer_speed: float
    """A single wave's speed with cells half as wide, or NaN for a paced one."""

    levels: tuple[WaveLevel, ...]

    law: Law | None
    """The simplest power of σ that the change of speed follows, or None if none fits."""

    slope: Estimate
    """That of the straight line in σ², with equal weights."""

    dx: float
    dt: float

    grid_error: Mapping[str, float]
    """Under `speed`, a plane wave's error on this grid in its slowest direction, as a signed share, or NaN."""

    backend: str
    time_unit: str
    length_unit: str
    notes: tuple[str, ...]

    variable: str = field(repr=False)

    trace: tuple[Array, Array] = field(repr=False)
    """The times, and the first variable in the middle of the cable."""

    arrivals: Array = field(repr=False)
