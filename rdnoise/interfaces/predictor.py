"""A predictor gives an ensemble's estimates with no ensemble."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, ClassVar

from ..runtime.arrays import Array
from .backend import Backend, Draw
from .estimator import Estimate
from .plugin import Plugin

if TYPE_CHECKING:
    from ..equations.system import System
    from .spiral import Spiral


@dataclass(frozen=True)
class Prediction:
    """What a theory says of one spiral under one noise."""

    estimates: Mapping[str, Estimate]
    """Those that it can give of `omega0`; the `slope` and its parts `instantaneous` and `orbital_drift`;
    `phase_diffusion` and `tip_diffusion`, per σ² and unit of time; for a frozen field, `frozen_coefficient` and
    `frozen_valid_below`; and any of its own."""

    _: KW_ONLY
    stable: bool | None
    """Whether the spiral rotates rigidly and stays so. None if that could not be decided."""

    continuum: bool = False
    """True if it describes the equations themselves, and False if it describes them on the study's lattice."""

    notes: tuple[str, ...] = ()
    """What a reader should know, above all why an estimate is missing."""

    arrays: Mapping[str, tuple[tuple[str, ...], Array]] = field(default_factory=dict, repr=False, compare=False)
    """Fields by name, each with the names of its dimensions, as `xarray.Dataset` takes them."""

    fallback: str | None = None
    """The predictor that `auto` tries next if this one gives no slope."""


class Predictor(Plugin):
    """A theory of weak noise."""

    kind = "predictor"

    revision: ClassVar[int] = 0
    """Raise it when its numbers change, so that a sweep does not reuse those that it has saved."""

    cheap: ClassVar[bool] = False
    """Whether it takes only seconds, so that every study to which it applies shows its prediction."""

    def obstacle(self, system: "System") -> str | None:
        """Why it does not apply to this system, or None if it does. A system may have no noise."""
        return None

    @abstractmethod
    def predict(self, system: "System", spiral: "Spiral", backend: Backend) -> Prediction:
        """The prediction, from the settled spiral."""

    def predict_briefly(self, system: "System", spiral: "Spiral", backend: Backend) -> Prediction:
        """The same, for a study that did not ask for it. A `cheap` predictor may give up sooner here."""
        return self.predict(system, spiral, backend)

    def susceptibility(self, system: "System", spiral: "Spiral") -> Mapping[str, tuple[tuple[str, ...], Array]]:
        """The arrays `wavenumber`, `frequency` and `susceptibility` [source, wavenumber, frequency], or none."""
        return {}

    def variates(self, system: "System", spiral: "Spiral", draws: Sequence[Draw], duration: float) -> Array | None:
        """Each run's speed in its second half, from its own noise and less the mean over all noises, or None."""
        return None
