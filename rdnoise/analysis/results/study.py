"""A study's result holds the estimates of each level, and the laws fitted through them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...interfaces.estimator import Estimate
from ...runtime import checks
from ...runtime.arrays import Array
from ...runtime.digits import rounded_down
from ...runtime.jsonable import jsonable
from ...runtime.time_units import in_hertz
from ...storage.attributes import Attributes
from ...storage.stored_medium import stored_tissue
from ..fits import Fit, Law
from ..observed import arrays_as_json
from .answer import Answer, named
from .level import Level

if TYPE_CHECKING:
    from ...storage.store import Store

WEAK_WANDER = 0.025
"""Noise counts as weak up to this `wander`. docs/evidence.md says how far the slope then is from its limit."""


@dataclass(frozen=True)
class Result(Answer):
    """This is a study's result. Its `law` says how Ω − ω0 grows with σ, and a negative coefficient is a slowdown."""

    kind = "study"

    omega0: float
    """ω0 is the speed with no noise, or NaN if that spiral is lost. With fibrosis, ω0 is the mean over the patterns."""

    omega0_stderr: float

    omega_without_fibrosis: float
    """This is the speed in the same tissue with no fibrosis and no noise, or NaN if the study has no fibrosis."""

    law: Law | None
    """The law is the simplest of σ², σ and a free power that the levels do not reject, or None if they reject all."""

    slope: Estimate
    """This is the slope of the paper's unweighted straight line in σ² through ω0. `fit` says if the line is a law."""

    slope_interval: tuple[float, float]
    """This interval holds the slope with 95% confidence."""

    fit: Fit
    levels: tuple[Level, ...]

    exponent: Estimate
    """The exponent is p in |Ω − ω0| ∝ σᵖ."""

    weak_slope: Estimate
    """This is the slope at σ = 0 of a fit with a σ⁴ term, or NaN unless `wander` shows that the levels are weak."""

    direction: str

    published: Mapping[str, Any] | None
    """These are a recipe's published values, with their `source`."""

    prediction: Mapping[str, Any] | None
    """The prediction, if any, holds a `predictor`'s weak-noise `slope`, or its law for a `frozen` field."""

    precision: Mapping[str, Any] | None
    """`--precision` adds this: the shares `asked` and `reached`, the flags `met` and `at_floor`, and `max_runs`."""

    other_levels: tuple[float, ...]
    """The store also holds these levels, which this request left out."""

    store: Path
    backend: str
    estimator: str

    notes: list[str] = field(repr=False)
    """The notes say what a reader must know before trusting these numbers."""

    attributes: Attributes = field(repr=False)
    """These are the store's attributes."""

    _absolute_store: Path = field(repr=False, compare=False)
    """Figures find the runs at this path, even after the working folder has changed."""

    runs_counted: int = field(repr=False, compare=False)
    """At most this many runs of each level count. With `everything`, the number is above the study's own."""

    cells_across: int = field(repr=False, compare=False)
    """The medium that was stepped is this many cells across."""

    _wavelength: float = field(repr=False, compare=False)
    """The wavelength is the distance between the spiral's waves, in cells."""

    is_mixed: bool = field(repr=False, compare=False)
    """A study is mixed if some rotors are anchored to a scar and some are free, so that no law holds for their mean."""

    _has_both_signs: bool = field(repr=False, compare=False)
    """This is true if one level is clearly slower than ω0, and another clearly faster."""

    @property
    def grid_error(self) -> Mapping[str, float]:
        """The entry `speed` is a plane wave's signed relative error on this grid in the slowest direction, or NaN."""
        speed = self.attributes.get("grid_error", {}).get("speed")
        return {"speed": math.nan if speed is None else speed}

    @property
    def noise(self) -> str | None:
        """The noise is written as STRUCTURE:COUPLING for each source."""
        return cast("str | None", self.attributes["identity"].get("noise"))

    @property
    def highest_level(self) -> Level | None:
        """The highest level is the strongest noise that has an error bar. That level weighs most in the slope."""
        fitted = (level for level in self.levels if level.sigma and level.stderr > 0)
        return max(fitted, key=lambda level: level.sigma, default=None)

    @property
    def weak_sigma(self) -> float:
        """This is about the highest σ that would count as weak, or NaN if the levels are weak already."""
        if not ((level := self.highest_level) and self.wander > WEAK_WANDER):
            return math.nan
        # The tip wanders in proportion to σ, and at half the limit the slope is within about 10% of the weak-noise one.
        return rounded_down(level.sigma * WEAK_WANDER / 2 / self.wander, 1)

    @property
    def predicted_slope(self) -> float:
        """This is the slope for weak noise in the `prediction`, or NaN."""
        value = self.prediction and self.prediction["slope"]["value"]
        return math.nan if value is None else float(cast("float", value))

    def frozen_shift(self, sigma: float) -> float:
        """Return Ω − ω0 by the theory of a frozen field, for runs this long, or NaN where the theory does not hold."""
        law = (self.prediction or {}).get("frozen")
        if not (law and law["by_duration"] and sigma <= (law["valid_below"] or math.inf)):
            return math.nan
        spans, shifts = ([0, *(each[key] for each in law["by_duration"])] for key in ("sigma_duration", "coefficient"))
        first_order = sigma * np.interp(sigma * self.attributes["study"]["duration"], spans, shifts)
        return float(first_order + sigma**2 * (law["next_term"] or 0))

    @property
    def verdict(self) -> str | None:
        """The verdict is slowdown or speed-up if the slope's interval is on one side of 0 and no level on the other.

        Otherwise the verdict is None.
        """
        low, high = (0, 0) if self._has_both_signs else self.slope_interval
        return "slowdown" if high < 0 else "speed-up" if low > 0 else None

    @property
    def motion(self) -> str | None:
        """This is the tip's motion with no noise, or None unless the spiral settled in a uniform medium and lasted."""
        is_known = "medium" not in self.attributes and not math.isnan(self.omega0)
        return self.attributes["spiral"]["motion"] if is_known else None

    @property
    def wander(self) -> float:
        """The wander is how far noise moves the tip in a turn, in wavelengths, at the highest level.

        The wander is NaN if the estimator gives no tip diffusion at that level.
        """
        level = self.highest_level
        if level is None or math.isnan(diffusion := level.estimates.get("tip_diffusion", Estimate()).value):
            return math.nan
        period = 2 * math.pi / self.omega0
        # Forcing can drive a drift. One that the spiral has with no noise, as in meander, is not the noise's doing.
        drift = level.estimates.get("drift_speed", Estimate(0.0)).value if self.motion == "rigid" else 0.0
        distance = math.hypot(level.sigma * math.sqrt(abs(diffusion) * period), drift * period)
        return float(distance / (self._wavelength * self.attributes["study"]["dx"]))

    def _opened(self) -> "Store":
        from ...storage.store import Store  # zarr loads slowly, and a lone run or a wave needs none

        return Store(self._absolute_store)

    def tissue(self, run: int = 0) -> Array:
        """Return one run's conductivity in each cell, with its fibrosis, from 0 where there is no tissue to 1."""
        store = self._opened()
        return stored_tissue(store, checks.whole("run", run, 0, max(store.length("run") - 1, 0))).conductivity

    def to_xarray(self) -> Any:
        """Return the study's runs and their numbers as an `xarray.Dataset`, which saves as NetCDF."""
        from .datasets import dataset_of

        return dataset_of(self._opened(), self.runs_counted, self.levels, self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        unit = self.attributes["model"]["time_unit"]
        levels = [
            {
                **level.estimates,
                **named(level, "sigma", "omega", "stderr", "period", "period_stderr"),
                **named(level, "runs", "lost", "fates", "unclear", "speeds", "omega_anchored", "omega_free"),
                **named(level, "median_lifetime", "median_lifetime_interval", "loss_rate", "loss_rate_interval"),
                **named(level, "share_ended", "share_ended_interval", "median_time_anchored", "spirals_left", "probes"),
                "median_time_anchored_interval": level.anchoring.median_interval,
                "survival": {name: getattr(level.lifetimes.survival, name).tolist() for name in ("time", "share")},
                "filament": level.filament or None,
                "observed": level.observed,
                **{name: getattr(level, name, count) for name, count in level.counts.items()},
                "frequency_hz": in_hertz(level.omega, unit),
                **arrays_as_json(level.observed_arrays, self.attributes.get("observables", {})),
            }
            for level in self.levels
        ]
        document = {
            "model": self.attributes["model"]["name"],
            **named(self, "noise", "omega0", "omega0_stderr"),
            "frequency0_hz": in_hertz(self.omega0, unit),
            "time_unit": unit,
            "omega_without_fibrosis": self.omega_without_fibrosis,
            "dx": self.attributes["study"]["dx"],
            "dt": self.attributes["study"]["dt"],
            **named(self, "grid_error", "law", "slope", "slope_interval", "verdict", "fit"),
            "levels": levels,
            **named(self, "exponent", "weak_slope", "wander", "direction", "motion", "published", "prediction"),
            **named(self, "precision", "other_levels", "store", "backend", "estimator"),
            "plugins": self.attributes.get("plugins"),
            "search": self.attributes.get("search") if self.attributes.get("searched") else None,
            "notes": self.notes,
        }
        return dict(jsonable(document))
