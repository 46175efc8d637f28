"""This module holds the result of a theory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...interfaces.estimator import Estimate
from ...interfaces.predictor import Prediction
from ...runtime.jsonable import jsonable
from .answer import Answer, named

_OF_A_FILAMENT = "filament_tension", "filament_precession"
_ALWAYS_LISTED = ("omega0", "instantaneous", "orbital_drift", "phase_diffusion", "tip_diffusion", *_OF_A_FILAMENT)


def frozen_law(prediction: Prediction) -> dict[str, Any] | None:
    """Return a frozen field's shift per σ for a trapped spiral, the σ below which it holds, and how it builds up."""
    estimates, arrays = prediction.estimates, prediction.arrays
    if "frozen_coefficient" not in estimates:
        return None
    law: dict[str, Any] = {
        "coefficient": estimates["frozen_coefficient"].value,
        "stderr": estimates["frozen_coefficient"].stderr,
        "valid_below": estimates.get("frozen_valid_below", Estimate()).value,
        "next_term": estimates.get("frozen_next_term", Estimate()).value,
        "by_duration": [],
    }
    if "shift_per_sigma" in arrays:
        times, shifts = arrays["sigma_time"][1], arrays["shift_per_sigma"][1]
        late = np.linspace(0, 1, 65)
        weights = late * (1 - late) / np.sum(late * (1 - late))  # those of a line fitted to the angle
        law["by_duration"] = [
            {"sigma_duration": span, "coefficient": np.interp(span * (1 + late) / 2, times, shifts) @ weights}
            for span in times[-1] * 2.0 ** np.arange(-10, 1)
        ]
    return law


@dataclass(frozen=True)
class Case:
    """A case holds the prediction for one noise, and the values that a recipe has published for it."""

    noise: str | None
    predictor: str
    prediction: Prediction
    published: Mapping[str, Any] | None = None

    @property
    def frozen(self) -> dict[str, Any] | None:
        """This is a frozen field's shift per σ, as in the JSON, or None under any other noise."""
        return frozen_law(self.prediction)

    def estimate(self, name: str) -> Estimate:
        """Return the predicted quantity of this name, which is NaN if the predictor gives none."""
        return self.prediction.estimates.get(name, Estimate())

    def to_dict(self) -> dict[str, Any]:
        prediction = self.prediction
        document = {
            **named(self, "noise", "predictor"),
            **{name: self.estimate(name).value for name in (*_ALWAYS_LISTED, *prediction.estimates)},
            "frozen": self.frozen,
            "slope": self.estimate("slope"),
            **named(prediction, "stable", "continuum", "notes"),
            "errors": {name: estimate.stderr for name, estimate in prediction.estimates.items()},
            "published": self.published,
        }
        return dict(jsonable(document))


@dataclass(frozen=True)
class TheoryResult(Answer):
    """This is a theory's result. `slope` and `arrays` come from the first of its `cases`."""

    kind = "theory"

    model: str
    cases: tuple[Case, ...]

    noise_was_named: bool = field(repr=False)
    """This is true if the user asked for one noise, and so gets that case alone and not a list."""

    out: Path | None
    """The result was saved at this path, if at all."""

    wavelength: float = math.nan
    tip_radius: float = math.nan
    """The settled spiral's waves are so far apart, and its tip is so far from its centre, in the model's lengths."""

    @property
    def omega0(self) -> float:
        """ω0 is the speed with no noise, in the first case."""
        return self.cases[0].estimate("omega0").value

    @property
    def stable(self) -> bool | None:
        """This says whether the spiral is stable, or is None if the predictor cannot tell."""
        return self.cases[0].prediction.stable

    @property
    def slope(self) -> Estimate:
        """This is the slope of Ω against σ², in the first case."""
        return self.cases[0].estimate("slope")

    @property
    def arrays(self) -> Mapping[str, Any]:
        """The arrays are fields by name, each as (dimensions, values), as `xarray.Dataset` takes them."""
        return self.cases[0].prediction.arrays

    def to_dict(self) -> dict[str, Any]:
        if self.noise_was_named:
            return {"model": self.model, **self.cases[0].to_dict()}
        notes = list(dict.fromkeys(note for case in self.cases for note in case.prediction.notes))
        cases = [case.to_dict() for case in self.cases]
        shared = named(self, "model", "omega0", "stable") | {name: cases[0][name] for name in _OF_A_FILAMENT}
        return dict(jsonable(shared | {"cases": cases, "notes": notes}))
