"""What a theory predicts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...interfaces.estimator import Estimate
from ...interfaces.predictor import Prediction
from ...runtime.jsonable import jsonable
from .answer import Answer, named

_ALWAYS_LISTED = ("omega0", "instantaneous", "orbital_drift", "phase_diffusion", "tip_diffusion")


def frozen_law(prediction: Prediction) -> dict[str, Any] | None:
    """A frozen field's shift per σ once the spiral is trapped, the σ below which it holds, and how it builds up."""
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
    """The prediction for one noise, and the values that a recipe has published for it."""

    noise: str | None
    predictor: str
    prediction: Prediction
    published: Mapping[str, Any] | None = None

    @property
    def frozen(self) -> dict[str, Any] | None:
        """A frozen field's shift per σ, as the JSON has it, or None under any other noise."""
        return frozen_law(self.prediction)

    def estimate(self, name: str) -> Estimate:
        """The predicted quantity of this name, which is NaN if the predictor gives none."""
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
    """The answer of a theory. `slope` and `arrays` are those of the first of its `cases`."""

    kind = "theory"

    model: str
    cases: tuple[Case, ...]

    noise_was_named: bool = field(repr=False)
    """Whether the user asked for one noise, and so gets that case alone and not a list."""

    out: Path | None
    """Where it was saved."""

    @property
    def omega0(self) -> float:
        """The speed with no noise, in the first case."""
        return self.cases[0].estimate("omega0").value

    @property
    def stable(self) -> bool | None:
        """Whether the spiral is stable, if the predictor can tell."""
        return self.cases[0].prediction.stable

    @property
    def slope(self) -> Estimate:
        """The slope of Ω against σ², in the first case."""
        return self.cases[0].estimate("slope")

    @property
    def arrays(self) -> Mapping[str, Any]:
        """Fields by name, each as (dimensions, values). `xarray.Dataset` takes them as they are."""
        return self.cases[0].prediction.arrays

    def to_dict(self) -> dict[str, Any]:
        if self.noise_was_named:
            return {"model": self.model, **self.cases[0].to_dict()}
        notes = list(dict.fromkeys(note for case in self.cases for note in case.prediction.notes))
        cases = [case.to_dict() for case in self.cases]
        return dict(jsonable(named(self, "model", "omega0", "stable") | {"cases": cases, "notes": notes}))
