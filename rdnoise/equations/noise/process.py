"""A random field, described as data or supplied as arrays."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...runtime import checks
from ...runtime.errors import InputError

if TYPE_CHECKING:  # `--help` reads this module, and needs no NumPy
    from ...runtime.arrays import Array
    from .rng import Key

DISTRIBUTIONS = ("normal", "uniform", "eight-point")
_MAX_SUBSTEPS = 10_000


@dataclass(frozen=True, kw_only=True)
class Process:
    """A field ξ with mean 0 and variance 1 in every cell and step, unless a `field` scales it.

    One step adds σ·amplitude·h·ξ times √dt if ξ is white in time, and times dt otherwise.
    """

    weights: tuple[float, ...] | None
    """None: one value for the whole medium. (1.0,): an independent one in each cell. More: independent values
    smoothed by these weights along x and along y. Their number is odd, and their squares sum to 1."""

    memory: float
    """The correlation time: 0 is white, infinity is frozen, and between them it decays as exp(−t/memory). For a
    `signal` that is neither, it is only roughly the time in which that forgets its past."""

    amplitude: float = 1.0

    distribution: str = "normal"
    """`normal`; `uniform` on ±√3, which is the normal field mapped through its distribution function; or, for white
    noise with no smoothing, `eight-point`, which has a normal number's first five moments and is far cheaper."""

    substeps: int = 1
    """For noise that is uniform in space: how many draws are summed, and scaled back, for each step. Grids whose steps
    are such multiples of one short step see the same path."""

    signal: "Callable[[Key], Iterable[Array]] | None" = None
    """In place of normal numbers: a function of a run's key that yields ξ for step after step, in arrays of any length
    and without end. It takes `weights=None`."""

    field: "Callable[[Key, Array, Array], Array] | None" = None
    """A frozen factor of ξ: a function of a run's key and of the cells' x and y, each as an array [y, x]. With
    `weights=None` and infinite memory, it is all of ξ."""

    spectrum: "Callable[[Array], Array] | None" = None
    """For a signal that is not white: ∫ ⟨ξ(0) ξ(t)⟩ cos(νt) dt over all t, at frequencies ν ≥ 0 in radians."""

    lines: tuple[tuple[float, float], ...] = ()
    """The pure tones that `spectrum` leaves out, each as its frequency and its share of the variance."""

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
        checks.whole("a noise's substeps", self.substeps, 1, _MAX_SUBSTEPS if self.uniform else 1)
        if self.signal and (not self.uniform or self.frozen):
            raise InputError(
                "a signal is the same in every cell, and changes. Give it weights=None and a finite memory."
            )
        if (self.spectrum or self.lines) and (self.signal is None or self.white):
            raise InputError("only a signal with a memory states a spectrum. That of other noise is known.")
        object.__setattr__(self, "lines", tuple((float(at), float(share)) for at, share in self.lines))
        if self.distribution != "normal" and (self.signal or self.is_its_field):
            raise InputError("this noise has a distribution of its own. Leave out --distribution.")
        if self.distribution == "eight-point" and not self.allows_eight_points:
            raise InputError(
                "eight-point noise stands in for normal noise only where it is new in every step and has no "
                "correlation length. Leave out --distribution."
            )

    @property
    def uniform(self) -> bool:
        """Whether it has one value for the whole medium, but for its `field`."""
        return self.weights is None

    @property
    def white(self) -> bool:
        """Whether it is new at each step."""
        return self.memory == 0

    @property
    def frozen(self) -> bool:
        """Whether it stays the same for a whole run."""
        return self.memory == math.inf

    @property
    def decays_exponentially(self) -> bool:
        """Whether its correlation in time is exp(−t/memory). A signal shows that by its power at the frequency 0."""
        if self.white or self.frozen or not self.signal:
            return not (self.white or self.frozen)
        import numpy as np

        return self.spectrum is not None and math.isclose(self.spectrum(np.zeros(1))[0], 2 * self.memory)

    @property
    def supplied(self) -> bool:
        """Whether a plugin's code makes any of its values."""
        return bool(self.signal or self.field)

    @property
    def is_its_field(self) -> bool:
        """Whether it is a plugin's frozen field and nothing else."""
        return self.field is not None and self.uniform and self.frozen

    @property
    def plain(self) -> bool:
        """Whether it is an independent normal number in each cell and step."""
        return self.white and self.weights == (1.0,) and self.distribution == "normal"

    @property
    def allows_eight_points(self) -> bool:
        """Whether its values are independent, and so many that only their first moments matter."""
        return self.white and self.weights in (None, (1.0,))

    def persistence(self, dt: float) -> tuple[float, float]:
        """The factors of the last value and of a fresh one, in a step of the underlying normal field."""
        if self.white:
            return 0.0, 1.0
        return math.exp(-dt / self.memory), math.sqrt(-math.expm1(-2 * dt / self.memory))
