"""A predictor gives an ensemble's estimates with no ensemble."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, ClassVar

from ..runtime.arrays import Array
from .backend import Backend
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
    `phase_diffusion` and `tip_diffusion`, per σ² and unit of time; and any of its own."""

    _: KW_ONLY
    stable: bool | None
    """Whether the spiral rotates rigidly and stays so. None if that could not be decided."""

    continuum: bool = False
    """True if it describes the equations themselves, and False if it describes them on the study's lattice."""

    notes: tuple[str, ...] = ()
    """What a reader should know, above all why an estimate is missing."""

    arrays: Mapping[str, tuple[tuple[str, ...], Array]] = field(default_factory=dict, repr=False, compare=False)
    """Fields by name, each with the names of its dimensions, as `xarray.Dataset` takes them."""


class Predictor(Plugin):
    """A theory of weak noise."""

    kind = "predictor"

    cheap: ClassVar[bool] = False
    """Whether it takes only seconds, so that every study to which it applies shows its prediction."""

    def obstacle(self, system: "System") -> str | None:
        """Why it does not apply to this system, or None if it does. A system may have no noise."""
        return None

    @abstractmethod
    def predict(self, system: "System", spiral: "Spiral", backend: Backend) -> Prediction:
        """The prediction, from the settled spiral."""
