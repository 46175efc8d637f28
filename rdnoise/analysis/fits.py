"""Fits: ω0 from a noise-free track, and the laws of Ω − ω0 against σ."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from ..interfaces.estimator import Estimate
from ..runtime.arrays import Array
from .confidence import CONFIDENCE, MAX_DOF, NEAR_CERTAINTY, errors_for

SIGNIFICANCE = 0.01

_MIN_FRAMES = 8

FEW_RUNS = 8
"""The spread of fewer runs than this is not trusted."""


def steady_speed(time: Array, angle: Array) -> Estimate:
    """The speed of a settled, noise-free track. Its error is half the difference between the track's halves."""

    def tapered(part: slice) -> float:
        # A taper keeps meander and the lattice, which make the angle wobble, out of the slope.
        weights = np.sin(np.linspace(0, np.pi, len(time[part]) + 2)[1:-1])
        return float(np.polyfit(time[part], angle[part], deg=1, w=weights)[0])

    half = len(time) // 2
    return Estimate(tapered(np.s_[:]), abs(tapered(np.s_[:half]) - tapered(np.s_[half:])) / 2)


def late_speed(time: Array, angle: Array) -> Estimate:
    """The same over the second half, for a track that begins before the spiral has settled in its tissue."""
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
    """How well the levels lie on the line. `linear` is None where one level leaves nothing to test."""

    chi2: float = math.nan
    dof: int = 0
    linear: bool | None = None


@dataclass(frozen=True)
class Shifts:
    """Ω − ω0 at levels above σ = 0, each with its standard error and the number of runs behind it.

    `shared` is an error that they all have in common: that of ω0, and of the estimator where there is no noise.
    """

    sigma: Array
    value: Array
    stderr: Array
    runs: Array
    shared: float = 0.0

    correlation: Array | None = None
    """That between the levels' errors, where their runs share patterns of fibrosis."""

    def _covariance(self, errors: Array) -> Array:
        correlation = np.eye(len(errors)) if self.correlation is None else self.correlation
        return np.asarray(np.outer(errors, errors) * correlation)

    @property
    def _cautious_stderr(self) -> Array:
        """The levels' errors, raised to their usual spread where a level has few runs.

        A few runs can agree by chance, and would then take all the weight.
        """
        scale = self.sigma**2 / np.sqrt(self.runs)
        usual = scale * np.sqrt(np.average((self.stderr / scale) ** 2, weights=self.sigma**2))
        return np.where(self.runs < FEW_RUNS, np.maximum(self.stderr, usual), self.stderr)

    def slope(self) -> Estimate:
        """The weighted fit of a line in σ² through ω0."""
        return self._first_coefficient(2)

    def slope_weights(self) -> Array:
        """The factor with which each level's shift enters the slope."""
        return self._weights(2)

    def slope_interval(self) -> tuple[float, float]:
        """The slope's confidence interval, by Student's t.

        The weights come from the same runs as the errors, so a level whose runs agree by chance counts too much.
        Meier's factor (Biometrics 9, 59, 1953) allows for that, and the levels' degrees of freedom are averaged, not
        added.
        """
        slope = self.slope()
        if math.isnan(slope.value):
            return math.nan, math.nan
        shares = self._covariance(self.slope_weights() * self._cautious_stderr / slope.stderr).sum(axis=0).clip(0, 1)
        inverse_dofs = shares / (self.runs - 1)
        meier = math.sqrt(1 + 4 * np.sum(inverse_dofs * (1 - shares), where=self.runs >= FEW_RUNS))
        reach = slope.stderr * meier * errors_for(CONFIDENCE, 1 / max(inverse_dofs.sum(), 1 / MAX_DOF))
        return slope.value - reach, slope.value + reach

    def weak_slope(self) -> Estimate:
        """The coefficient of σ² in a fit that also has a term in σ⁴."""
        return self._first_coefficient(2, 4)

    def _first_coefficient(self, *powers: int) -> Estimate:
        """The coefficient of the first of these powers of σ, in a weighted fit of them all."""
        if len(self.sigma) < len(powers):
            return Estimate()
        weights = self._weights(*powers)
        error = math.sqrt(
            abs(self._covariance(weights * self._cautious_stderr).sum()) + (weights.sum() * self.shared) ** 2
        )
        return Estimate(float(weights @ self.value), error)

    def _weights(self, *powers: int) -> Array:
        """The factor with which each level's shift enters that coefficient."""
        scale = self.sigma.max()
        design = (self.sigma[:, None] / scale) ** np.array(powers) / self.stderr[:, None]
        return np.asarray(np.linalg.pinv(design)[0] / self.stderr / scale**2)

    def fit(self) -> Fit:
        """Welch's test that shift / σ² is the same at all levels. Unlike χ², it allows for errors from few runs."""
        count = len(self.sigma)
        if count < 2:
            return Fit(0.0 if count else math.nan)
        chi2 = float(np.sum(((self.value - self.slope().value * self.sigma**2) / self.stderr) ** 2))
        runs = self.runs.min()
        if self.correlation is not None and (runs <= count or np.linalg.cond(self.correlation) > 1e12):
            return Fit(chi2, count - 1)
        # The verdict also allows for the shared error, which can bend the line where the noise is very weak.
        inverse = np.linalg.inv(self._covariance(self.stderr) + self.shared**2)
        line = (self.sigma / self.sigma.max()) ** 2
        misfit = self.value @ inverse @ self.value - (line @ inverse @ self.value) ** 2 / (line @ inverse @ line)
        if self.correlation is not None:  # Hotelling's test, in which the misfit takes the place of χ²
            statistic = max(misfit, 0) * (runs - count + 1) / (count - 1) / (runs - 1)
            return Fit(float(misfit), count - 1, bool(fdtrc(count - 1, runs - count + 1, statistic) >= SIGNIFICANCE))
        weights = (self.sigma**2 / self.stderr) ** 2
        correction = np.sum((1 - weights / weights.sum()) ** 2 / (self.runs - 1)) / (count**2 - 1)
        statistic = max(misfit, 0) / (count - 1) / (1 + 2 * (count - 2) * correction)
        return Fit(chi2, count - 1, bool(fdtrc(count - 1, 1 / (3 * correction), statistic) >= SIGNIFICANCE))

    def exponent(self) -> Estimate:
        """p in |Ω − ω0| ∝ σᵖ, from the levels whose shifts are clear of 0, if those have one sign."""
        if len(self.sigma) < 2:
            return Estimate()
        error = np.hypot(self._cautious_stderr, self.shared)
        clear = np.abs(self.value) > error * [errors_for(NEAR_CERTAINTY, runs - 1) for runs in self.runs]
        if clear.sum() < 2 or len(set(np.sign(self.value[clear]))) > 1:
            return Estimate()
        size = np.abs(self.value[clear])
        # Each level's logarithm, in units of its error, enters the power with one of these weights.
        weights = np.zeros(len(error))
        weights[clear] = np.linalg.pinv(np.vander(np.log(self.sigma[clear]), 2) * (size / error[clear])[:, None])[0]
        power = weights[clear] @ (np.log(size) * size / error[clear])
        return Estimate(float(power), math.sqrt(abs(self._covariance(weights).sum())))
