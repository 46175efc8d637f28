"""A noise describes, as data, the random field ξ that drives the equations."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ..runtime import checks
from ..runtime.errors import InputError
from .plugin import Plugin

DISTRIBUTIONS = ("normal", "uniform")


@dataclass(frozen=True, kw_only=True)
class Process:
    """A field ξ with mean 0 and variance 1 in every cell and step. Every backend implements all its forms.

    One step adds σ·amplitude·h·ξ times √dt if ξ is white in time, and times dt otherwise.
    """

    weights: tuple[float, ...] | None
    """None: one value for the whole medium. (1.0,): an independent one in each cell. More: independent values
    smoothed by these weights along x and along y. Their number is odd, and their squares sum to 1."""

    memory: float
    """The correlation time: 0 is white, infinity is frozen, and between them it decays as exp(−t/memory)."""

    amplitude: float = 1.0

    distribution: str = "normal"
    """`normal`, or `uniform` on ±√3, which is the normal field mapped through its distribution function."""

    def __post_init__(self) -> None:
        checks.positive("a noise's amplitude", self.amplitude)
        checks.one_of("distribution", self.distribution, DISTRIBUTIONS)
        if not self.frozen:
            checks.not_negative("a noise's memory", self.memory)
        if self.weights is not None:
            weights = tuple(checks.finite("a noise's weight", weight) for weight in self.weights)
            if len(weights) % 2 == 0 or not math.isclose(sum(w * w for w in weights), 1):
                raise InputError("a noise needs an odd number of weights whose squares sum to 1.")
            object.__setattr__(self, "weights", weights)

    @property
    def uniform(self) -> bool:
        return self.weights is None

    @property
    def white(self) -> bool:
        return self.memory == 0

    @property
    def frozen(self) -> bool:
        return self.memory == math.inf

    @property
    def plain(self) -> bool:
        """Whether it is an independent normal number in each cell and step."""
        return self.white and self.weights == (1.0,) and self.distribution == "normal"

    def persistence(self, dt: float) -> tuple[float, float]:
        """The factors of the last value and of a fresh one, in a step of the underlying normal field."""
        if self.white:
            return 0.0, 1.0
        return math.exp(-dt / self.memory), math.sqrt(-math.expm1(-2 * dt / self.memory))


@dataclass(frozen=True, kw_only=True)
class NoiseSetting:
    """What a noise may depend on: the grid, the reference length ℓ and time τ, and the user's options."""

    dx: float
    dt: float
    length: float
    time: float
    correlation_length: float | None = None
    correlation_time: float | None = None


class Noise(Plugin):
    """A structure of noise: the part of `--noise STRUCTURE:COUPLING` before the colon."""

    kind = "noise"

    options: ClassVar[tuple[str, ...]] = ()
    """Which of `correlation_length` and `correlation_time` it heeds. The others are refused."""

    couplings: ClassVar[Mapping[str, Callable[[Any], Any]]] = {
        "additive": lambda u: 1,
        "multiplicative": lambda u: u,
        "attenuating": lambda u: 1 - u,
    }
    """The couplings that have a name: h as a function of the first variable, on which it acts."""

    @abstractmethod
    def process(self, setting: NoiseSetting) -> Process:
        """The random field in this setting."""
