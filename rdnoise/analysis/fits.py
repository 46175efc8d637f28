"""This module fits ω0 to a noise-free track, and laws to Ω − ω0 against σ.

- The slope's error includes that of ω0, and the estimator's own error on the noise-free run. In this error, a level
  with under 8 runs counts as having at least the usual spread of the levels. Where the runs begin before the spiral has
  settled, as in tissue or after S1–S2, the noise-free run's unsteadiness is subtracted from every run, so the error of
  ω0 cancels instead.
- The time step adds a slope of its own, of about ω0·dt·D/2 under Euler's method if the phase diffuses at the rate D.
  Twice that counts as an error of the slope and the law, so the step cannot make a verdict. For the split scheme it is
  (ω0·dt)²·D.
- The 95% interval uses Student's t, with one degree of freedom fewer than a level has runs.
- A law is rejected by Welch's test at the 1% level. Its coefficient is weighted by the levels' errors. The slope is
  not, because where a line does not fit, weights would make it depend on the estimator and on the number of runs.

The exponent of a free power is given only if two levels' shifts differ from 0 with 99.7% confidence. Frozen noise tries
σ first, and any other noise σ². One level cannot test a power, and keeps that first one.

With fibrosis, all levels of σ share their patterns, so their results are correlated. The slope's error uses the
measured correlation, and Hotelling's test says whether a straight line fits.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ..interfaces.estimator import Estimate
from ..runtime.arrays import Array
from .confidence import CONFIDENCE, MAX_DOF, NEAR_CERTAINTY, errors_for

SIGNIFICANCE = 0.01

EXPONENTS = (0.2, 8.0)
"""A power law's exponent is sought within these bounds."""

_MIN_FRAMES = 8

FEW_RUNS = 8
"""The spread of fewer runs than this is not trusted."""


def steady_speed(time: Array, angle: Array) -> Estimate:
    """Return the speed of a settled, noise-free track. The error is half the difference between the track's halves."""

    def tapered(part: slice) -> float:
        # A taper keeps meander and the lattice, which make the angle wobble, out of the slope.
        weights = np.sin(np.linspace(0, np.pi, len(time[part]) + 2)[1:-1])
        return float(np.polyfit(time[part], angle[part], deg=1, w=weights)[0])

    half = len(time) // 2
    return Estimate(tapered(np.s_[:]), abs(tapered(np.s_[:half]) - tapered(np.s_[half:])) / 2)


def late_speed(time: Array, angle: Array) -> Estimate:
    """Return the speed over the second half of a track that begins before the spiral has settled in its tissue."""
    half = len(time) // 2
    if half < _MIN_FRAMES:
        return Estimate()
    time, angle = time[half:], angle[half:]
    speed = steady_speed(time, angle)
    # Two halves of an irregular track can agree by chance, so the spread between its turns counts too.
    turns = np.diff(np.interp(np.arange(angle[0], angle[-1], 2 * np.pi), np.maximum.accumulate(angle), time))
    by_turns = Estimate.of_mean(turns)
    return Estimate(speed.value, float(np.fmax(speed.stderr, speed.value * by_turns.stderr / by_turns.value)))


@dataclass(frozen=True)
class Fit:
    """A fit says how well the levels lie on a straight line. `linear` is None if there is only one level to test."""

    chi2: float = math.nan
    dof: int = 0
    linear: bool | None = None


@dataclass(frozen=True)
class Law:
    """A law says that Ω − ω0 = coefficient × σ^exponent. An exponent that is held at 2 or 1 has the error 0."""

    coefficient: Estimate
    exponent: Estimate

    def at(self, sigma: Array) -> Array:
        """Return the shift Ω − ω0 that the law gives at these strengths of noise."""
        return np.asarray(self.coefficient.value * sigma**self.exponent.value)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any] | None) -> "Law | None":
        """Return the law in a JSON document, or None if the document is empty."""
        return cls(**{name: Estimate.from_dict(each) for name, each in document.items()}) if document else None


@dataclass(frozen=True)
class Shifts:
    """The shifts are Ω − ω0 at the levels above σ = 0, each with its standard error and its number of runs.

    `shared` is an error that all levels have in common: the error of ω0, and of the estimator with no noise.
    """

    sigma: Array
    value: Array
    stderr: Array
    runs: Array
    shared: float = 0.0

    correlation: Array | None = None
    """The levels' errors have this correlation matrix, if their runs share patterns of fibrosis."""

    step_error: float = 0.0
    """The time step may add this much per σ² to every level's shift. More runs do not lower this error."""

    natural_exponent: float = 2.0
    """Under weak noise the shift grows with this power of σ, which is 1 if the noise is frozen."""

    @classmethod
    def of(cls, levels: Iterable[tuple[float, Estimate, int]] = (), **others: Any) -> "Shifts":
        """Collect each level's σ, shift and number of runs. Levels with no noise or no error bar are left out."""
        rows = [(sigma, shift.value, shift.stderr, runs) for sigma, shift, runs in levels if sigma and shift.stderr > 0]
        sigma, value, stderr, runs = np.array(rows, float).reshape(-1, 4).T.copy()
        return cls(sigma, value, stderr, runs, **others)

    def _covariance(self, errors: Array) -> Array:
        correlation = np.eye(len(errors)) if self.correlation is None else self.correlation
        return np.asarray(np.outer(errors, errors) * correlation)

    @property
    def _cautious_stderr(self) -> Array:
        """Return the levels' errors, raised to their usual spread where a level has few runs.

        A few runs can agree by chance, and would then take all the weight.
        """
        scale = self.sigma**2 / np.sqrt(self.runs)
        usual = scale * np.sqrt(np.average((self.stderr / scale) ** 2, weights=self.sigma**2))
        return np.where(self.runs < FEW_RUNS, np.maximum(self.stderr, usual), self.stderr)

    def _error(self, weights: Array) -> float:
        """Return the standard error of the sum of the shifts with these weights."""
        of_the_runs = math.sqrt(abs(self._covariance(weights * self._cautious_stderr).sum()))
        return math.hypot(of_the_runs, weights.sum() * self.shared, weights @ self.sigma**2 * self.step_error)

    def summed(self, weights: Array) -> Estimate:
        """Return the sum of the shifts with these weights."""
        return Estimate(float(weights @ self.value), self._error(weights)) if len(self.sigma) else Estimate()

    def slope(self) -> Estimate:
        """Return the slope of the line in σ² through ω0. The weights are equal, so only the levels decide it."""
        return self.summed(self.slope_weights())

    def slope_weights(self) -> Array:
        """Return the factor with which each level's shift enters the slope."""
        return np.asarray(self.sigma**2 / np.sum(self.sigma**4))

    def slope_interval(self) -> tuple[float, float]:
        """Return the slope's confidence interval by Student's t, with the levels' degrees of freedom averaged."""
        slope = self.slope()
        if math.isnan(slope.value):
            return math.nan, math.nan
        shares = self._covariance(self.slope_weights() * self._cautious_stderr / slope.stderr).sum(axis=0).clip(0, 1)
        reach = slope.stderr * errors_for(CONFIDENCE, 1 / max(np.sum(shares / (self.runs - 1)), 1 / MAX_DOF))
        return slope.value - reach, slope.value + reach

    def weak_slope(self) -> Estimate:
        """Return the coefficient of σ² in a fit that also has a term in σ⁴."""
        return self.summed(self.weights(2, 4)) if len(self.sigma) > 1 else Estimate()

    def bends_little(self) -> bool:
        """Return whether the slope is within a third of the weak-noise slope, give or take two errors."""
        weak = self.weak_slope()
        return bool(abs(self.slope().value - weak.value) <= abs(weak.value) / 3 + 2 * weak.stderr)

    def weights(self, *powers: float) -> Array:
        """Return the factor with which each shift enters the first coefficient of a weighted fit of these powers."""
        scale = self.sigma.max()
        return np.asarray(self._solver((self.sigma[:, None] / scale) ** np.array(powers))[0] / scale ** powers[0])

    def _solver(self, design: Array) -> Array:
        """Return the matrix that takes the shifts to the coefficients of the columns of `design`, in a weighted fit."""
        errors = np.hypot(self._cautious_stderr, self.shared)
        return np.asarray(np.linalg.pinv(design / errors[:, None]) / errors)

    def fit(self) -> Fit:
        """Test whether shift / σ² is the same at all levels."""
        count = len(self.sigma)
        if count < 2:
            return Fit(0.0 if count else math.nan)
        return Fit(self._chi2(2), count - 1, self._follows(2))

    def law(self) -> Law | None:
        """Return the simplest law that the levels allow: the natural power, the other of σ² and σ, or a free power."""
        if not len(self.sigma):
            return None
        for power in (self.natural_exponent, 3 - self.natural_exponent):
            if self._follows(power) is not False:
                return Law(self.summed(self.weights(power)), Estimate(power, 0.0))
        free = self._free_law()
        return free if free and self._follows(free.exponent.value, fitted=2) is not False else None

    def exponent(self) -> Estimate:
        """Return p in |Ω − ω0| ∝ σᵖ, if at least two shifts clearly differ from 0 and all of those have one sign."""
        signs = self.clear_signs()
        free = self._free_law() if len(signs) > 1 and len(set(signs)) == 1 else None
        return free.exponent if free else Estimate()

    def clear_signs(self) -> list[float]:
        """Return the sign of each shift that is nearly certain not to be 0."""
        if not len(self.sigma):
            return []
        error = np.sqrt(self._cautious_stderr**2 + self.shared**2 + (self.step_error * self.sigma**2) ** 2)
        clear = np.abs(self.value) > error * [errors_for(NEAR_CERTAINTY, runs - 1) for runs in self.runs]
        return list(np.sign(self.value[clear]))

    def _free_law(self) -> Law | None:
        """Return the best power law, or None if its exponent runs to a bound."""
        power = float(scipy.optimize.minimize_scalar(self._chi2, bounds=EXPONENTS, method="bounded").x)
        coefficient = float(self.weights(power) @ self.value)
        if not (coefficient and 1.05 * EXPONENTS[0] < power < 0.95 * EXPONENTS[1]):
            return None
        # The errors are those of the fit linearised about that exponent.
        shape = coefficient * self.sigma**power
        of_the_size, of_the_power = self._solver(np.column_stack([shape, shape * np.log(self.sigma)]))
        size = Estimate(coefficient, abs(coefficient) * self._error(of_the_size))
        return Law(size, Estimate(power, self._error(of_the_power)))

    @property
    def _has_too_few_patterns(self) -> bool:
        """The levels' correlation matrix cannot be inverted if there are too few patterns of fibrosis."""
        return self.correlation is not None and bool(
            self.runs.min() <= len(self.sigma) or np.linalg.cond(self.correlation) > 1e12
        )

    def _chi2(self, power: float) -> float:
        """Return χ² of the best multiple of this power, allowing for the shared error, which can bend weak levels."""
        covariance = np.diag(self.stderr**2) if self._has_too_few_patterns else self._covariance(self.stderr)
        inverse = np.linalg.inv(covariance + self.shared**2)
        shape = (self.sigma / self.sigma.max()) ** power
        residual = self.value - shape * (shape @ inverse @ self.value) / (shape @ inverse @ shape)
        return float(residual @ inverse @ residual)

    def _follows(self, power: float, fitted: int = 1) -> bool | None:
        """Return whether the levels fit this power, or None if too few levels remain after `fitted` parameters.

        The test is Welch's, which unlike χ² allows for errors from few runs, or Hotelling's between patterns.
        """
        count, runs = len(self.sigma), self.runs.min()
        if (dof := count - fitted) < 1 or self._has_too_few_patterns:
            return None
        if self.correlation is not None:
            statistic, other_dof = self._chi2(power) * (runs - dof) / dof / (runs - 1), runs - dof
        else:
            weights = (self.sigma**power / self.stderr) ** 2
            correction = np.sum((1 - weights / weights.sum()) ** 2 / (self.runs - 1)) / (count**2 - 1)
            statistic, other_dof = self._chi2(power) / dof / (1 + 2 * (count - 2) * correction), 1 / (3 * correction)
        return bool(scipy.special.fdtrc(dof, other_dof, statistic) >= SIGNIFICANCE)
