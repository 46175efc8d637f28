"""This module holds the result of measuring a plane wave."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...interfaces.estimator import Estimate
from ...runtime.arrays import Array
from ..fits import Law
from .answer import Answer


@dataclass(frozen=True)
class WaveLevel:
    """A wave level is one strength of noise. Of its `runs`, those that `lost` their front are left out."""

    sigma: float
    speed: float
    stderr: float
    runs: int
    lost: int

    position_diffusion: Estimate
    """The variance of the front's position grows with time at this rate."""


@dataclass(frozen=True)
class WaveResult(Answer):
    """A wave result holds a plane wave's speed and action potential duration, `apd`, which is NaN for a front."""

    kind = "wave"

    model: str
    noise: str | None
    speed: float
    apd: float

    period: float | None
    """The wave was paced with this period, if at all."""

    finer_speed: float
    """This is a single wave's speed with cells half as wide, or NaN for a paced wave."""

    levels: tuple[WaveLevel, ...]

    law: Law | None
    """The law is the simplest power of σ that the change of speed follows, or None if none fits."""

    slope: Estimate
    """This is the slope of the straight line in σ², with equal weights."""

    dx: float
    dt: float

    grid_error: Mapping[str, float]
    """The entry `speed` is a plane wave's signed relative error on this grid in the slowest direction, or NaN."""

    backend: str
    time_unit: str
    length_unit: str
    notes: tuple[str, ...]

    variable: str = field(repr=False)

    trace: tuple[Array, Array] = field(repr=False)
    """The trace holds the times, and the first variable in the middle of the cable."""

    arrivals: Array = field(repr=False)
