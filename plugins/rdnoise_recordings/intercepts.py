"""Find where speeds at several strengths of noise lead at σ = 0, if the law that the speeds follow is not known.

Weak noise shifts a speed as σ², frozen noise as σ, and stronger noise lies between those or adds a term in σ⁴. Four
points can seldom tell these apart, so the interval holds every ω0 that any of the laws allows, by its profile of χ².
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, fdtri, stdtrit

from rdnoise import Array, Estimate

CONFIDENCE = 0.95
SIGNIFICANCE = 0.01

_MAX_DOF = 1e6
"""With this many degrees of freedom or more, Student's t is the normal distribution."""

_USUAL_POWERS = np.linspace(1, 2, 41)
_FLAT_POWERS = np.linspace(0.2, 1, 33)

# These are confidence levels. docs/evidence.md has the share of simulated tables whose ω0 the interval then holds.
_WHILE_STRAIGHT = 0.9
"""A different law sets each end of the interval, so each end needs only the one-sided test."""

_ONCE_BENT = 0.99
_TO_DETECT_A_BEND = 0.8


class Curve(NamedTuple):
    """A curve is ω0 plus these `powers` of σ. `values` are its coefficients, with unscaled `errors`. `misfit` is χ²."""

    powers: tuple[float, ...]
    values: Array
    errors: Array
    misfit: float

    def at(self, sigma: Array) -> Array:
        return np.asarray(sigma[:, None] ** np.array([0, *self.powers]) @ self.values)


@dataclass(frozen=True)
class Points:
    """`Points` are speeds with optional standard errors, which have `dof` degrees of freedom."""

    sigma: Array
    omega: Array
    stderr: Array | None
    dof: float = _MAX_DOF

    def fit(self, *powers: float, with_a_logarithm: bool = False) -> Curve:
        """Fit ω0 and these powers with weights. A further term in σᵖ ln σ gives the errors of a free power p."""
        errors = np.ones(len(self.sigma)) if self.stderr is None else self.stderr
        exponents, top = np.array([0, *powers, *powers[:with_a_logarithm]]), self.sigma.max()
        design = (self.sigma[:, None] / top) ** exponents / errors[:, None]
        if with_a_logarithm:
            design[:, -1] *= np.log(np.where(self.sigma > 0, self.sigma, 1))
        inverse = np.linalg.pinv(design)
        values = inverse @ (self.omega / errors)
        misfit = float(np.sum((design @ values - self.omega / errors) ** 2))
        return Curve(powers, values / top**exponents, np.linalg.norm(inverse, axis=1) / top**exponents, misfit)

    def explain(self, misfit: float, dof: int) -> bool:
        """Return whether errors were given, and account for this χ²."""
        return self.stderr is not None and bool(dof <= 0 or fdtrc(dof, self.dof, misfit / dof) >= SIGNIFICANCE)

    def intercept(self) -> tuple[Estimate, tuple[float, float], Curve | None]:
        """Return ω0, its interval and the simplest curve that fits. Two errors of ω0 reach both ends of the interval.

        ω0 is NaN if the speeds level off so soon that they do not show where they came from.
        """
        powers = [self.fit(power) for power in _USUAL_POWERS]
        quartic = [self.fit(2, 4)] if len(set(self.sigma)) > 2 else []
        flat = [self.fit(power) for power in _FLAT_POWERS]
        straight, proportional = powers[-1], powers[0]
        variance, dof = self._scatter([straight, proportional], [_best(powers + flat), *quartic])
        if not dof:
            return Estimate(straight.values[0]), (math.nan, math.nan), straight

        def allowance(confidence: float) -> float:
            return variance * float(fdtri(1, dof, confidence))

        # Where no curve explains the given errors, the scatter may come from the bend, so cannot test for a bend.
        is_unexplained = self.stderr is not None and variance != 1 and _best(powers + flat) is flat[0]
        if is_unexplained or _best(powers).misfit > _best(flat).misfit + allowance(CONFIDENCE):
            if _best(flat) is flat[0]:
                return Estimate(), (math.nan, math.nan), None
            powers = flat + powers
        is_bent = straight.misfit > _best(powers).misfit + allowance(_TO_DETECT_A_BEND)
        allowed = allowance(_ONCE_BENT if is_bent else _WHILE_STRAIGHT)
        reach = student_factor(dof) * math.sqrt(variance) * straight.errors[0]
        ends = [] if is_bent else [straight.values[0] - reach, straight.values[0] + reach]
        ends += _ends(powers, allowed) + _ends(quartic, allowed)
        best = _best(powers + quartic)
        tolerated = best.misfit + allowance(CONFIDENCE)
        curve = next(each for each in (straight, proportional, best) if each.misfit <= tolerated)
        omega0 = float(curve.values[0])
        low, high = float(min(omega0, *ends)), float(max(omega0, *ends))
        stderr = max(omega0 - low, high - omega0) / student_factor()
        return Estimate(omega0, stderr), (low, high), curve

    def _scatter(self, simple: list[Curve], bent: list[Curve]) -> tuple[float, float]:
        """Return the factor on the variances and its degrees of freedom. The factor is 1 if the errors explain χ²."""
        count = len(self.sigma)
        if self.explain(_best(bent).misfit, count - 3):
            return 1.0, self.dof
        choices = [(_best(simple).misfit / max(count - 2, 1), count - 2)]
        if count > 4:  # with fewer, a bend could hide all the scatter
            choices.append((_best(bent).misfit / (count - 3), count - 3))
        variance, dof = min(choices)
        return max(variance, (1e-12 * float(self.omega.max())) ** 2), dof


def student_factor(dof: float = _MAX_DOF) -> float:
    """Return how many standard errors reach the end of an interval. By default the error is known exactly."""
    return float(stdtrit(min(dof, _MAX_DOF), (1 + CONFIDENCE) / 2))


def _best(curves: list[Curve]) -> Curve:
    return min(curves, key=lambda curve: curve.misfit)


def _ends(curves: list[Curve], allowed: float) -> list[float]:
    """Return the lowest and highest ω0 of each curve at which χ² is within `allowed` of the best curve's χ²."""
    limit = allowed + min((curve.misfit for curve in curves), default=0)
    within = [curve for curve in curves if curve.misfit <= limit]
    return [fit.values[0] + sign * fit.errors[0] * math.sqrt(limit - fit.misfit) for fit in within for sign in (-1, 1)]
