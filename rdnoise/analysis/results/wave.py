"""This module holds the result of measuring a plane wave."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...interfaces.estimator import Estimate
from ...runtime.arrays import Array
from ..fits import Law
from .answer import Answer


@dataclass(frozen=True)
class Beat:
    """A beat is one wave of a paced train, as the middle of the cable sees it."""

    speed: float
    apd: float

    diastolic_interval: float
    """This is the time from the end of the previous beat's APD until this beat."""


@dataclass(frozen=True)
class WaveLevel:
    """A wave level is one strength of noise. Of its `runs`, those that `lost` their front are left out."""

    sigma: float
    speed: float
    stderr: float
    runs: int
    lost: int

    position_diffusion: Estimate
    """The variance of the front's position grows with time at this rate. It is NaN for a paced cable."""

    apd: Estimate = field(default_factory=Estimate)
    diastolic_interval: Estimate = field(default_factory=Estimate)

    conducted: Estimate = field(default_factory=Estimate)
    """For a paced cable, this is the share of the stimuli whose wave crossed. The other values are their means."""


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

    response: str | None
    """The response to pacing is 1:1, alternans, 2:1 or irregular. `speed` and `apd` are NaN if the beats differ."""

    beats: tuple[Beat, ...]
    """These are the waves in one repeat of the paced pattern, or the last few waves if it does not repeat."""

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
    field_unit: str = field(repr=False)

    trace: tuple[Array, Array] = field(repr=False)
    """The trace holds the times, and the first variable in the middle of the cable."""

    arrivals: Array = field(repr=False)
