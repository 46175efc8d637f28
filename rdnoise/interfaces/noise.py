"""A noise describes the random field ξ that drives the equations."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ..equations.noise.process import Process
from .plugin import Plugin


@dataclass(frozen=True, kw_only=True)
class NoiseSetting:
    """A setting holds what a noise may depend on: the grid, the reference length ℓ and time τ, and the options."""

    dx: float
    dt: float
    length: float
    time: float
    correlation_length: float | None = None
    correlation_time: float | None = None

    own_options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """This mapping holds the value of each of the noise's own options."""


class Noise(Plugin):
    """A noise defines a structure, which is the part of `--noise STRUCTURE:COUPLING` before the colon."""

    kind = "noise"

    options: ClassVar[tuple[str, ...]] = ()
    """The noise lists here which of `correlation_length` and `correlation_time` it uses. The others are refused."""

    own_options: ClassVar[Mapping[str, float | str | None]] = {}
    """`--noise-option` may set these options. Each value is a default, or None for a number that users must give."""

    examples: ClassVar[Mapping[str, float]] = {}
    """Messages and the conformance checks use these typical values for the options that have no default."""

    couplings: ClassVar[Mapping[str, Callable[[Any], Any]]] = {
        "additive": lambda u: 1,
        "multiplicative": lambda u: u,
        "attenuating": lambda u: 1 - u,
    }
    """Each named coupling gives h as a function of the first variable, on which the noise acts."""

    @abstractmethod
    def process(self, setting: NoiseSetting) -> Process:
        """Return the random field for this setting."""
