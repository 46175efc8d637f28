"""A process is a random field that is described by data or supplied as arrays."""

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
    """A process is a field ξ with mean 0 and variance 1 in every cell and step, unless a `field` scales ξ.

    One step adds σ·amplitude·h·ξ times √dt if ξ is white in time, and times dt otherwise.
    """

    weights: tuple[float, ...] | None
    """None gives one value for the whole medium, and (1.0,) an independent value in each cell. More weights smooth
    independent values along each axis. The number of weights is odd, and their squares sum to 1."""

    memory: float
    """The memory is the correlation time: 0 is white, infinity is frozen, and otherwise the correlation decays as
    exp(−t/memory). For a `signal` that is not white, a rough correlation time is enough."""

    amplitude: float = 1.0

    distribution: str = "normal"
    """The distribution is `normal`; `uniform` on ±√3, which maps the normal field through its distribution function;
    or, for unsmoothed white noise, the far cheaper `eight-point`, which has a normal number's first five moments."""

    substeps: int = 1
    """Noise that is uniform in space sums and rescales this many draws in each step. Grids whose steps are such
    multiples of one short step see the same path."""

    signal: "Callable[[Key], Iterable[Array]] | None" = None
    """A signal replaces the normal numbers. The function takes a run's key and yields ξ for step after step, in arrays
    of any length and without end. A signal needs `weights=None`."""

    field: "Callable[[Key, Array, Array], Array] | None" = None
    """A field is a frozen factor of ξ. The function takes a run's key and the cells' x and y, each as an array [y, x].
    With `weights=None` and infinite memory, the field is all of ξ."""

    spectrum: "Callable[[Array], Array] | None" = None
    """A signal that is not white gives ∫ ⟨ξ(0) ξ(t)⟩ cos(νt) dt over all t here, at frequencies ν ≥ 0 in radians."""

    lines: tuple[tuple[float, float], ...] = ()
    """The lines are the pure tones that `spectrum` leaves out, each as its frequency and its share of the variance."""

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
        """Return whether ξ has one value for the whole medium, apart from the `field`."""
        return self.weights is None

    @property
    def white(self) -> bool:
        """Return whether ξ is drawn afresh at each step."""
        return self.memory == 0

    @property
    def frozen(self) -> bool:
        """Return whether ξ stays the same for a whole run."""
        return self.memory == math.inf

    @property
    def decays_exponentially(self) -> bool:
        """Return whether the correlation in time is exp(−t/memory). A signal is judged by its power at frequency 0."""
        if self.white or self.frozen or not self.signal:
            return not (self.white or self.frozen)
        import numpy as np

        return self.spectrum is not None and math.isclose(self.spectrum(np.zeros(1))[0], 2 * self.memory)

    @property
    def supplied(self) -> bool:
        """Return whether a plugin's code makes any of the values."""
        return bool(self.signal or self.field)

    @property
    def is_its_field(self) -> bool:
        """Return whether ξ is a plugin's frozen field and nothing else."""
        return self.field is not None and self.uniform and self.frozen

    @property
    def plain(self) -> bool:
        """Return whether ξ is an independent normal number in each cell and step."""
        return self.white and self.weights == (1.0,) and self.distribution == "normal"

    @property
    def allows_eight_points(self) -> bool:
        """Return whether the values are independent, and so many that only their first moments matter."""
        return self.white and self.weights in (None, (1.0,))

    def persistence(self, dt: float) -> tuple[float, float]:
        """Return the factors of the last value and of a fresh value, in a step of the underlying normal field."""
        if self.white:
            return 0.0, 1.0
        return math.exp(-dt / self.memory), math.sqrt(-math.expm1(-2 * dt / self.memory))
