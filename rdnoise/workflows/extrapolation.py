"""From speeds at several strengths of noise to the speed with none."""

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import minimize_scalar

from ..analysis.confidence import CONFIDENCE, errors_for
from ..analysis.estimation import load
from ..analysis.fits import SIGNIFICANCE, Fit
from ..analysis.result import Result
from ..analysis.rounding import without_rounding
from ..interfaces.estimator import Estimate
from ..recordings.extrapolation_result import Extrapolation, PowerLaw
from ..recordings.tables.speeds import Speeds, speeds_from_columns, speeds_from_result, speeds_from_table
from ..runtime.arrays import Array
from ..runtime.errors import InputError

_EXPONENTS = (0.2, 8.0)
"""The bounds within which a power law's exponent is sought."""

_FAR = 2
"""The points are far from σ = 0 if the lowest σ² is this many times their range of σ²."""


def extrapolate(source: str | os.PathLike[str] | Result | Mapping[str, ArrayLike]) -> Extrapolation:
    """Fit speeds from a table, a store, a result, or columns such as {"sigma": …, "omega": …, "stderr": …}."""
    if isinstance(source, Mapping):
        speeds = speeds_from_columns(source)
    elif isinstance(source, Result) or Path(source).is_dir():
        speeds = speeds_from_result(source if isinstance(source, Result) else load(source))
    else:
        speeds = speeds_from_table(Path(source))
    if len(set(speeds.sigma)) < 2:
        raise InputError(f"{speeds.source} has speeds at fewer than two different σ, and a line needs two. Add more.")
    top = speeds.sigma.max()
    (omega0, slope), misfit = _regress(speeds, (speeds.sigma / top) ** 2)
    slope = without_rounding(slope, 1e-4 * float(speeds.omega.max()))
    law, law_misfit = _power_law(speeds)
    dof = len(speeds.sigma) - 2
    fit = Fit(math.nan if speeds.stderr is None else misfit, dof, _is_linear(speeds, misfit, law_misfit))
    # An error that comes from the scatter is itself uncertain.
    reach = omega0.stderr * errors_for(CONFIDENCE, speeds.error_dof if _errors_explain(speeds, misfit, dof) else dof)
    interval = omega0.value - reach, omega0.value + reach
    notes = (*speeds.notes, *_caveats(speeds, fit, law, omega0))
    return Extrapolation(
        omega0, interval, Estimate(slope.value / top**2, slope.stderr / top**2), fit, law, notes, speeds
    )


def _errors_explain(speeds: Speeds, misfit: float, dof: int) -> bool:
    """Whether errors were given, and account for this χ²."""
    return speeds.stderr is not None and bool(
        dof == 0 or special.fdtrc(dof, speeds.error_dof, misfit / dof) >= SIGNIFICANCE
    )


def _regress(speeds: Speeds, *columns: Array) -> tuple[list[Estimate], float]:
    """Fit Ω to a constant and the columns, and return the coefficients and χ².

    Where the given errors cannot explain the scatter, the coefficients' errors come from the scatter.
    """
    errors = np.ones(len(speeds.sigma)) if speeds.stderr is None else speeds.stderr
    design = np.column_stack([np.ones(len(errors)), *columns]) / errors[:, None]
    inverse = np.linalg.pinv(design)
    values = inverse @ (speeds.omega / errors)
    misfit = float(np.sum((design @ values - speeds.omega / errors) ** 2))
    dof = len(errors) - len(values)
    scatter = misfit / dof if dof else math.nan
    scale = 1.0 if _errors_explain(speeds, misfit, dof) else scatter
    stderr = np.sqrt(scale * np.sum(inverse**2, axis=1))
    return [Estimate(float(value), float(error)) for value, error in zip(values, stderr, strict=True)], misfit


def _power_law(speeds: Speeds) -> tuple[PowerLaw | None, float]:
    """The best power law if its exponent is within bounds, and its χ² in any case."""
    fewest_points = 4 if speeds.stderr is None else 3  # with no errors, one more must show the scatter
    if len(set(speeds.sigma)) < 3 or len(speeds.sigma) < fewest_points:
        return None, math.nan
    top = speeds.sigma.max()
    share = speeds.sigma / top
    best = minimize_scalar(lambda power: _regress(speeds, share**power)[1], bounds=_EXPONENTS, method="bounded")
    power = float(best.x)
    if not 1.05 * _EXPONENTS[0] < power < 0.95 * _EXPONENTS[1]:
        return None, float(best.fun)
    # The errors are those of the fit linearised about the best exponent.
    logarithm = np.log(np.where(share > 0, speeds.sigma, 1))
    (omega0, size, log_term), _ = _regress(speeds, share**power, share**power * logarithm)
    coefficient = Estimate(size.value / top**power, size.stderr / top**power)
    exponent = Estimate(power, log_term.stderr / abs(size.value) if size.value else math.nan)
    return PowerLaw(omega0, coefficient, exponent), float(best.fun)


def _is_linear(speeds: Speeds, misfit: float, law_misfit: float) -> bool | None:
    """Whether the points lie on a line: by χ² if there are errors, and else unless a power law fits far better."""
    count = len(speeds.sigma)
    if len(set(speeds.sigma)) < 3:
        return None
    if speeds.stderr is not None:
        return _errors_explain(speeds, misfit, count - 2)
    if math.isnan(law_misfit):
        return None
    gain = max(misfit - law_misfit, 0) / max(law_misfit / (count - 3), 1e-18 * float(np.mean(speeds.omega**2)))
    return bool(special.fdtrc(1, count - 3, gain) >= 5 * SIGNIFICANCE)  # the test is weak with few points


def _caveats(speeds: Speeds, fit: Fit, law: PowerLaw | None, omega0: Estimate) -> Iterator[str]:
    if fit.linear is False:
        offer = "No power law fits them either."
        if law:
            offer = f"The power law with the exponent {law.exponent} gives ω0 = {law.omega0}."
        yield (
            "The points do not lie on a straight line in σ², so ω0 may be off by more than its interval. "
            f"{offer} Either the noise is too strong for the line, or the errors are too small."
        )
    if fit.linear is None:
        yield "The points are too few to test the line. Measure at more strengths of noise."
    if speeds.stderr is None and fit.dof:
        yield "No errors were found, so those shown come from the scatter about the line."
    elif speeds.stderr is None:
        yield "Two points with no errors give no interval. Add a column of errors, or more points."
    squares = speeds.sigma**2
    if squares.min() > _FAR * np.ptp(squares):
        yield "The points are close together and far from σ = 0, so a slight bend would move ω0 a long way."
    if omega0.value <= 0:
        yield "The line gives a speed that is not above 0, so it cannot hold down to σ = 0."
