"""A predictor gives an ensemble's estimates without running the ensemble."""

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
    """A prediction holds what a theory says about one spiral under one noise."""

    estimates: Mapping[str, Estimate]
    """A predictor gives any of `omega0`; the `slope` and its parts `instantaneous` and `orbital_drift`;
    `phase_diffusion` and `tip_diffusion`, per σ² and unit of time; for a frozen field, `frozen_coefficient` and
    `frozen_valid_below`; `filament_tension` and `filament_precession`; and estimates of its own."""

    _: KW_ONLY
    stable: bool | None
    """A stable spiral rotates rigidly and keeps doing so. None means that stability could not be decided."""

    continuum: bool = False
    """A continuum prediction describes the equations themselves. Any other describes them on the study's lattice."""

    notes: tuple[str, ...] = ()
    """The notes say what a reader should know, above all why an estimate is missing."""

    arrays: Mapping[str, tuple[tuple[str, ...], Array]] = field(default_factory=dict, repr=False, compare=False)
    """The arrays are fields by name, each with the names of its dimensions, as `xarray.Dataset` takes them."""

    fallback: str | None = None
    """`auto` tries the predictor of this name next, if this prediction has no slope."""


class Predictor(Plugin):
    """A predictor implements a theory of weak noise."""

    kind = "predictor"

    revision: ClassVar[int] = 0
    """Raise the revision when the predictor's numbers change, so that a sweep does not reuse saved numbers."""

    cheap: ClassVar[bool] = False
    """A cheap predictor takes only seconds, so every study to which it applies shows its prediction."""

    def obstacle(self, system: "System") -> str | None:
        """Say why the predictor does not apply to this system, or else return None. The system may have no noise."""
        return None

    @abstractmethod
    def predict(self, system: "System", spiral: "Spiral", backend: Backend) -> Prediction:
        """Return the prediction for the settled spiral."""

    def predict_briefly(self, system: "System", spiral: "Spiral", backend: Backend) -> Prediction:
        """Predict for a study that did not ask for a prediction. A `cheap` predictor may give up sooner here."""
        return self.predict(system, spiral, backend)

    def susceptibility(self, system: "System", spiral: "Spiral") -> Mapping[str, tuple[tuple[str, ...], Array]]:
        """Return the arrays `wavenumber`, `frequency` and `susceptibility` [source, wavenumber, frequency], or none."""
        return {}

    def variates(self, system: "System", spiral: "Spiral", draws: Sequence[Draw], duration: float) -> Array | None:
        """Predict from each run's own noise how far its speed in the second half is from the mean, or return None."""
        return None
