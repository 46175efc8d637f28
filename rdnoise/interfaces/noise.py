"""A noise describes the random field ξ that drives the equations."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ..equations.noise.process import Process
from .plugin import Plugin


@dataclass(frozen=True, kw_only=True)
class NoiseSetting:
    """What a noise may depend on: the grid, the reference length ℓ and time τ, and the user's options."""

    dx: float
    dt: float
    length: float
    time: float
    correlation_length: float | None = None
    correlation_time: float | None = None

    own_options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The value of each of the noise's own options."""


class Noise(Plugin):
    """A structure of noise: the part of `--noise STRUCTURE:COUPLING` before the colon."""

    kind = "noise"

    options: ClassVar[tuple[str, ...]] = ()
    """Which of `correlation_length` and `correlation_time` it heeds. The others are refused."""

    own_options: ClassVar[Mapping[str, float | str | None]] = {}
    """What `--noise-option` may set, with the defaults. None stands for a number that users must give."""

    examples: ClassVar[Mapping[str, float]] = {}
    """For messages and the conformance kit: a usual value of each option that has no default."""

    couplings: ClassVar[Mapping[str, Callable[[Any], Any]]] = {
        "additive": lambda u: 1,
        "multiplicative": lambda u: u,
        "attenuating": lambda u: 1 - u,
    }
    """The couplings that have a name: h as a function of the first variable, on which it acts."""

    @abstractmethod
    def process(self, setting: NoiseSetting) -> Process:
        """The random field in this setting."""
