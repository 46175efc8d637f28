"""What a study found: the estimates of each level, and the laws fitted through them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...interfaces.estimator import Estimate
from ...runtime import checks
from ...runtime.arrays import Array
from ...runtime.digits import rounded_down
from ...runtime.jsonable import jsonable
from ...runtime.time_units import in_hertz, period_stderr
from ...storage.attributes import Attributes
from ...storage.store import Store
from ...storage.stored_medium import stored_tissue
from ..fits import Fit, Law
from ..lifetimes import Lifetimes
from ..observed import ArrayEstimate, arrays_as_json
from .answer import Answer, named

WEAK_WANDER = 0.025
"""The `wander` up to which noise counts as weak. docs/studies.md gives the evidence."""


@dataclass(frozen=True)
class Level:
    """One strength of noise. `runs` counts all its finished runs; only those that were kept are estimated."""

    sigma: float
    omega: float
    stderr: float
    runs: int

    fates: Mapping[str, int]
    """How many runs were lost in each way."""

    unclear: float
    """The share of frames in which the tracker was in doubt."""

    estimates: Mapping[str, Estimate]
    """Whatever else the estimator gives. Diffusions are per σ² and unit of time, and the tip's is about its drift,
    which has the `drift_speed`. With fibrosis and noise, `shift` is the mean change of speed within a pattern."""

    remark: str | None
    """What the estimator says of how it treated these runs."""

    speeds: tuple[float, ...] = field(default=(), repr=False, compare=False)
    """Each run's own, or NaN if it was lost or is not yet made."""

    counts: Mapping[str, int | None] = field(default_factory=dict)
    """How many of the kept runs were anchored, fragmented and so on, or None for what none of them has recorded."""

    omega_anchored: Estimate | None = None
    """The mean speed of the anchored runs, if there are any."""

    omega_free: Estimate | None = None
    """The mean speed of the other kept runs, if there are any. `omega` is the mean of both kinds."""

    _sparse: tuple[str, ...] = field(default=(), repr=False, compare=False)
    """The observables that have a value in few of the frames."""

    lifetimes: Lifetimes = field(default_factory=Lifetimes, repr=False, compare=False)

    observed: Mapping[str, Estimate] = field(default_factory=dict)
    """Each observable's mean over the runs that were observed to the end."""

    observed_by_run: Mapping[str, tuple[float, ...]] = field(default_factory=dict, repr=False, compare=False)
    """Each run's mean over its second half, or NaN."""

    observed_arrays: Mapping[str, ArrayEstimate] = field(default_factory=dict, repr=False, compare=False)
    """The mean over those runs of each observable that is an array."""

    diverged_later: int = 0
    """How many runs went on past their loss, and then diverged."""

    @property
    def anchored(self) -> int:
        """How many of the kept runs ended with a whole turn about one scar or patch of fibrosis."""
        return self.counts.get("anchored") or 0

    @property
    def fragmented(self) -> int:
        """In how many of the kept runs the waves broke, with tips that lasted, while the rotor went on."""
        return self.counts.get("fragmented") or 0

    @property
    def slipped(self) -> int | None:
        """In how many kept runs the tracker's count of turns was set to that at fixed points, if this was checked."""
        return self.counts.get("slipped")

    @property
    def crowded(self) -> int:
        """How many of the kept runs had other tips beside their own for much of the time."""
        return self.counts.get("crowded") or 0

    @property
    def median_lifetime(self) -> float:
        """The time by which half the runs were lost, or NaN if most lasted."""
        return self.lifetimes.median

    @property
    def median_lifetime_interval(self) -> tuple[float, float]:
        """The 95% interval of the median lifetime."""
        return self.lifetimes.median_interval

    @property
    def loss_rate(self) -> Estimate:
        """The losses in a unit of time, for one spiral."""
        return self.lifetimes.rate

    @property
    def loss_rate_interval(self) -> tuple[float, float]:
        """The 95% interval of the rate of loss."""
        return self.lifetimes.rate_interval

    @property
    def period(self) -> float:
        """The time of one turn, 2π/Ω."""
        return 2 * math.pi / self.omega if self.omega else math.nan

    @property
    def period_stderr(self) -> float:
        """The standard error of the period."""
        return period_stderr(self.omega, self.stderr)

    @property
    def lost(self) -> int:
        """The number of runs that lost their spiral."""
        return sum(self.fates.values())


@dataclass(frozen=True)
class Result(Answer):
    """The answer of a study. Its `law` says how Ω − ω0 grows with σ, and a negative coefficient is a slowdown."""

    kind = "study"

    omega0: float
    """The speed with no noise. With fibrosis it is the mean over the patterns. It is NaN if that spiral is lost."""

    omega0_stderr: float

    omega_without_fibrosis: float
    """The speed in the same tissue with no fibrosis and no noise. It is NaN unless the study has fibrosis."""

    law: Law | None
    """The simplest of σ², σ and a free power that the levels do not reject, or None if they reject them all."""

    slope: Estimate
    """The paper's straight line in σ² through ω0, with equal weights. It is a law only if `fit` says so."""

    slope_interval: tuple[float, float]
    """It holds the slope with 95% confidence."""

    fit: Fit
    levels: tuple[Level, ...]

    exponent: Estimate
    """p in |Ω − ω0| ∝ σᵖ."""

    weak_slope: Estimate
    """The slope at σ = 0 of a fit with a σ⁴ term. It is NaN unless the levels are weak, by their `wander`."""

    direction: str

    published: Mapping[str, Any] | None
    """A recipe's published values, with their `source`."""

    prediction: Mapping[str, Any] | None
    """The weak-noise `slope` of a `predictor`, or its law for a `frozen` field, if the study has one."""

    precision: Mapping[str, Any] | None
    """With `--precision`: the share `asked` for and `reached`, whether it is `met` or `at_floor`, and `max_runs`."""

    other_levels: tuple[float, ...]
    """The levels that the store holds and that this request left out."""

    store: Path
    backend: str
    estimator: str

    notes: list[str] = field(repr=False)
    """What a reader must know before trusting these numbers."""

    attributes: Attributes = field(repr=False)
    """The store's attributes."""

    _absolute_store: Path = field(repr=False, compare=False)
    """Where figures find the runs, even after the working folder has changed."""

    runs_counted: int = field(repr=False, compare=False)
    """The most runs of each level that count. It is above the study's own if everything in the store does."""

    cells_across: int = field(repr=False, compare=False)
    """The cells across the medium that was stepped."""

    _wavelength: float = field(repr=False, compare=False)
    """The distance between the spiral's waves, in cells."""

    is_mixed: bool = field(repr=False, compare=False)
    """Whether some of its rotors are anchored to a scar and some are free, so that no law holds for their mean."""

    _has_both_signs: bool = field(repr=False, compare=False)
    """Whether one level is clearly slower than ω0, and another clearly faster."""

    @property
    def grid_error(self) -> Mapping[str, float]:
        """Under `speed`, a plane wave's error on its grid in the slowest direction, as a signed share, or NaN."""
        speed = self.attributes.get("grid_error", {}).get("speed")
        return {"speed": math.nan if speed is None else speed}

    @property
    def noise(self) -> str | None:
        """STRUCTURE:COUPLING, for each source."""
        return cast("str | None", self.attributes["identity"].get("noise"))

    @property
    def highest_level(self) -> Level | None:
        """The strongest noise that has an error bar, which weighs most in the slope."""
        fitted = (level for level in self.levels if level.sigma and level.stderr > 0)
        return max(fitted, key=lambda level: level.sigma, default=None)

    @property
    def weak_sigma(self) -> float:
        """If the levels are not weak, about the highest σ that would be. Otherwise it is NaN."""
        if not ((level := self.highest_level) and self.wander > WEAK_WANDER):
            return math.nan
        # The tip wanders in proportion to σ, and at half the limit the slope is within about 10% of the weak-noise one.
        return rounded_down(level.sigma * WEAK_WANDER / 2 / self.wander, 1)

    @property
    def predicted_slope(self) -> float:
        """The slope for weak noise in the `prediction`, or NaN."""
        value = self.prediction and self.prediction["slope"]["value"]
        return math.nan if value is None else float(cast("float", value))

    def frozen_shift(self, sigma: float) -> float:
        """Ω − ω0 by the theory of a frozen field, for runs this long. It is NaN where that does not hold."""
        law = (self.prediction or {}).get("frozen")
        if not (law and law["by_duration"] and sigma <= (law["valid_below"] or math.inf)):
            return math.nan
        spans, shifts = ([0, *(each[key] for each in law["by_duration"])] for key in ("sigma_duration", "coefficient"))
        first_order = sigma * np.interp(sigma * self.attributes["study"]["duration"], spans, shifts)
        return float(first_order + sigma**2 * (law["next_term"] or 0))

    @property
    def verdict(self) -> str | None:
        """slowdown or speed-up if the slope's interval is on one side of 0 and no level on the other, or else None."""
        low, high = (0, 0) if self._has_both_signs else self.slope_interval
        return "slowdown" if high < 0 else "speed-up" if low > 0 else None

    @property
    def motion(self) -> str | None:
        """That of the tip with no noise, if the spiral had settled in an even medium and lasted."""
        is_known = "medium" not in self.attributes and not math.isnan(self.omega0)
        return self.attributes["spiral"]["motion"] if is_known else None

    @property
    def wander(self) -> float:
        """How far noise moves the tip in a turn, in wavelengths, at the highest level.

        It is NaN if the estimator gives no tip diffusion there.
        """
        level = self.highest_level
        if level is None or math.isnan(diffusion := level.estimates.get("tip_diffusion", Estimate()).value):
            return math.nan
        period = 2 * math.pi / self.omega0
        # Forcing can drive a drift. One that the spiral has with no noise, as in meander, is not the noise's doing.
        drift = level.estimates.get("drift_speed", Estimate(0.0)).value if self.motion == "rigid" else 0.0
        distance = math.hypot(level.sigma * math.sqrt(abs(diffusion) * period), drift * period)
        return float(distance / (self._wavelength * self.attributes["study"]["dx"]))

    def tissue(self, run: int = 0) -> Array:
        """One run's conductivity [y, x], with its fibrosis: from 0 where there is no tissue to 1."""
        store = Store(self._absolute_store)
        return stored_tissue(store, checks.whole("run", run, 0, max(store.length("run") - 1, 0))).conductivity

    def to_xarray(self) -> Any:
        """Its runs and their numbers as an `xarray.Dataset`, which saves as NetCDF."""
        from .datasets import dataset_of

        return dataset_of(Store(self._absolute_store), self.runs_counted, self.levels, self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        unit = self.attributes["model"]["time_unit"]
        levels = [
            {
                **level.estimates,
                **named(level, "sigma", "omega", "stderr", "period", "period_stderr"),
                **named(level, "runs", "lost", "fates", "unclear", "speeds", "omega_anchored", "omega_free"),
                **named(level, "median_lifetime", "median_lifetime_interval", "loss_rate", "loss_rate_interval"),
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
