"""The options that a study and a single simulation share."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from os import PathLike
from typing import Any

from ..interfaces.model import Model
from ..interfaces.noise import DISTRIBUTIONS
from ..runtime import checks
from ..runtime.errors import InputError

DTYPES = ("float32", "float64")
SCALINGS = ("lattice", "continuum")
CALCULI = ("ito", "stratonovich")


@dataclass(frozen=True)
class Options:
    """A model on a grid under a noise, and how to observe it. None leaves a choice to the model."""

    model: str | PathLike[str] | type[Model] | Model
    """A registered name, a `.py` file, a class or an instance."""

    noise: str | None = None
    """STRUCTURE:COUPLING."""

    _: KW_ONLY
    preset: str | None = None
    parameters: Mapping[str, float] = field(default_factory=dict, hash=False)
    size: int | None = None
    dx: float | None = None
    dt: float | None = None
    shape: str | None = None
    follow: bool = False
    scaling: str = "lattice"
    calculus: str = "ito"
    correlation_length: float | None = None
    correlation_time: float | None = None
    distribution: str | None = None
    duration: float | None = None
    seed: int = 0
    dtype: str = "float32"
    backend: str = "auto"
    device: str | None = None
    tracker: str = "auto"
    estimator: str = "auto"

    def __post_init__(self) -> None:
        model = self.model
        if not (isinstance(model, str | PathLike | Model) or (isinstance(model, type) and issubclass(model, Model))):
            raise InputError(f"model must be a name, a .py file or a subclass of rd.Model, not {model!r}.")
        if isinstance(self.device, int):
            self._set("device", str(self.device))
        for name in ("noise", "preset", "backend", "device", "tracker", "estimator"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {getattr(self, name)!r}.")
        if not isinstance(self.follow, bool):
            raise InputError(f"follow must be true or false, not {self.follow!r}.")
        if not isinstance(self.parameters, Mapping):
            raise InputError(f"parameters must give numbers by name, not {self.parameters!r}.")
        values = {name: checks.finite(f"the parameter {name}", value) for name, value in self.parameters.items()}
        self._set("parameters", values)
        self._set("seed", checks.whole("seed", self.seed, 0, 2**63 - 1))
        for name in ("duration", "correlation_length", "correlation_time"):
            if getattr(self, name) is not None:
                self._set(name, checks.positive(name.replace("_", " "), getattr(self, name)))
        checks.one_of("dtype", self.dtype, DTYPES)
        checks.one_of("scaling", self.scaling, SCALINGS)
        checks.one_of("calculus", self.calculus, CALCULI)
        if self.distribution is not None:
            checks.one_of("distribution", self.distribution, DISTRIBUTIONS)

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)
