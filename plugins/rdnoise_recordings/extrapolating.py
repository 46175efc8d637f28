"""Extrapolate speeds at several strengths of noise to the speed with no noise."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import minimize_scalar

from rdnoise import Estimate, Extrapolation, Fit, InputError, PowerLaw, Result
from rdnoise.reading import open_file

from .intercepts import SIGNIFICANCE, Curve, Points
from .tables.speeds import Speeds, speeds_from_columns, speeds_from_result, speeds_from_table

_EXPONENTS = (0.2, 8.0)
"""A power law's exponent is sought within these bounds."""


@dataclass(frozen=True)
class FittedSpeeds(Extrapolation):
    """This extrapolation also holds the `speeds` and the `curve` from which its figure is drawn."""

    speeds: Speeds = field(repr=False)
    curve: Curve | None = field(repr=False)


def extrapolate(source: Path | Result | Mapping[str, ArrayLike], columns: Mapping[str, str]) -> Extrapolation:
    if isinstance(source, Result):
        speeds = speeds_from_result(source)
    elif isinstance(source, Path):
        with open_file(source) as movie:
            if movie:
                raise InputError(
                    f"{source} is no table. Give five or more recordings, or one to `rdnoise track --model`."
                )
        speeds = speeds_from_table(source, columns)
    else:
        speeds = speeds_from_columns(source, columns)
    if len(set(speeds.sigma)) < 2:
        raise InputError(f"{speeds.source} has speeds at fewer than two different σ, and a line needs two. Add more.")
    line = speeds.fit(2)
    on_the_line, slope = _estimates(speeds, line)
    rounding = 1e-12 * float(speeds.omega.max() / speeds.sigma.max() ** 2)
    slope = Estimate(0.0, 0.0) if abs(slope.value) < rounding and not slope.stderr > rounding else slope
    law, law_misfit = _power_law(speeds)
    chi2 = math.nan if speeds.stderr is None else line.misfit
    fit = Fit(chi2, len(speeds.sigma) - 2, _is_linear(speeds, line.misfit, law_misfit))
    omega0, interval, curve = speeds.intercept()
    if speeds.follow_no_law or not omega0.value > 0:
        omega0, interval, curve = Estimate(), (math.nan, math.nan), None
    notes = (*_caveats(speeds, omega0), *speeds.notes)
    errors = np.full(len(speeds.sigma), np.nan) if speeds.stderr is None else speeds.stderr
    rows = np.column_stack([speeds.sigma, speeds.omega, errors]).tolist()
    listed = tuple(dict(zip(("sigma", "omega", "stderr"), row, strict=True)) for row in rows)
    about = speeds.source, speeds.time_unit, speeds.noise_free, listed
    return FittedSpeeds(omega0, interval, on_the_line, slope, fit, law, notes, *about, speeds, curve)


def _estimates(points: Points, curve: Curve) -> list[Estimate]:
    """Return a curve's coefficients. Their errors come from the scatter if the given errors cannot explain the fit."""
    dof = len(points.sigma) - len(curve.values)
    scale = 1.0 if points.explain(curve.misfit, dof) else math.sqrt(curve.misfit / dof) if dof else math.nan
    return list(map(Estimate, curve.values.tolist(), (scale * curve.errors).tolist()))


def _power_law(points: Points) -> tuple[PowerLaw | None, float]:
    """Return the best power law, or None if its exponent is out of bounds, and in either case its χ²."""
    fewest_points = 4 if points.stderr is None else 3  # with no errors, one more point must show the scatter
    if len(set(points.sigma)) < 3 or len(points.sigma) < fewest_points:
        return None, math.nan
    best = minimize_scalar(lambda power: points.fit(power).misfit, bounds=_EXPONENTS, method="bounded")
    power = float(best.x)
    if not 1.05 * _EXPONENTS[0] < power < 0.95 * _EXPONENTS[1]:
        return None, float(best.fun)
    omega0, size, log_term = _estimates(points, points.fit(power, with_a_logarithm=True))
    exponent = Estimate(power, log_term.stderr / abs(size.value) if size.value else math.nan)
    return PowerLaw(omega0, size, exponent), float(best.fun)


def _is_linear(points: Points, misfit: float, law_misfit: float) -> bool | None:
    """Return whether the points lie on a line: by χ² if they have errors, or else unless a power law is far better."""
    count = len(points.sigma)
    if len(set(points.sigma)) < 3:
        return None
    if points.stderr is not None:
        return points.explain(misfit, count - 2)
    if math.isnan(law_misfit):
        return None
    gain = max(misfit - law_misfit, 0) / max(law_misfit / (count - 3), 1e-18 * float(np.mean(points.omega**2)))
    return bool(special.fdtrc(1, count - 3, gain) >= 5 * SIGNIFICANCE)  # the test is weak with few points


def _caveats(speeds: Speeds, omega0: Estimate) -> Iterator[str]:
    if math.isnan(omega0.value):
        yield "These speeds do not show where they lead at σ = 0, so ω0 is withheld. Measure at weaker noise."
    elif math.isnan(omega0.stderr):
        yield "Two points with no errors give no interval. Add a column of errors, or more points."
    elif speeds.stderr is None:
        yield "The table has no column of errors, so the interval comes from the scatter of the points."
