"""This module refines the disk until a prediction stops changing, and takes the last change as the error."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

import rdnoise as rd

from .disk_sequence import disk_sequence_of
from .response import Coefficients, Response
from .rigid import NoConvergenceError

# Limits of the relative error: refinement stops below the first, and a result is withheld above the second.
_CONVERGED_ERROR = 0.003
_USABLE_ERROR = 0.02
_CONVERGED_ERROR_IN_SPACE = 0.01  # for noise that varies in space, where each disk takes many wavenumbers

# The same limits for the distance of the translation's eigenvalue from iω, as a share of ω.
_CONVERGED_ASYMMETRY = 2e-4
_USABLE_ASYMMETRY = 1e-3

_MAX_DISKS_IF_NOT_RIGID = 3  # a meandering spiral is seldom near a rigid one, so it gets few tries
_SLOW_DECAY = -0.02  # of ω: a meander that decays more slowly can outlast the settling of the lattice's spiral
_UNSTABLE = "The adjoints give no coefficient for an unstable spiral: {}."
_MAX_DISKS_IN_BRIEF = 4

Measure = Callable[[Response], Coefficients]


def predict(system: rd.System, spiral: rd.Spiral, measure: Measure, *, briefly: bool = False) -> rd.Prediction:
    """Return the converged prediction of `measure`, or only a note if the spiral is unstable or nothing converges.

    If `briefly` is true, the refinement leaves out the largest disk, and gives up early.
    """
    try:
        with np.errstate(all="ignore"), threadpool_limits(1):  # more gain nothing, and lose much on a busy machine
            prediction = _refined(system, spiral, measure, briefly)
    except NoConvergenceError as error:
        if spiral.motion != "rigid":
            return _unstable_on_the_lattice(spiral)
        return rd.Prediction({}, stable=None, notes=(f"The adjoints do not converge: {error}.",))
    if spiral.motion != "rigid" and prediction.estimates["growth_rate"].value < _SLOW_DECAY * spiral.omega:
        return _unstable_on_the_lattice(spiral)
    return prediction


def finest_response(system: rd.System, spiral: rd.Spiral) -> Response | rd.Prediction:
    """Return the response of a stable spiral on a fine enough disk, or a prediction that says why there is none."""
    prediction = without_noise(system, spiral)
    if not prediction.stable:
        return prediction
    shape = prediction.arrays["spiral"][1].shape[1:]
    responses = (each for each in disk_sequence_of(system, spiral) if not isinstance(each, str))
    return next(each for each in responses if each.p0.shape[:2] == shape)


def without_noise(system: rd.System, spiral: rd.Spiral) -> rd.Prediction:
    return predict(system.under(()), spiral, lambda response: response.coefficients(None))


def _unstable_on_the_lattice(spiral: rd.Spiral) -> rd.Prediction:
    note = _UNSTABLE.format(f"on the lattice its motion is {spiral.motion}")
    return rd.Prediction({"omega0": rd.Estimate(spiral.omega)}, stable=False, notes=(note,))


def _refined(system: rd.System, spiral: rd.Spiral, measure: Measure, briefly: bool) -> rd.Prediction:
    """Return the prediction from the last disk that gives a usable result, or raise `NoConvergenceError`."""
    max_disks = _MAX_DISKS_IF_NOT_RIGID if spiral.motion != "rigid" else _MAX_DISKS_IN_BRIEF if briefly else None
    aim = _CONVERGED_ERROR if all(source.process.uniform for source in system.sources) else _CONVERGED_ERROR_IN_SPACE
    previous: dict[str, float] = {}
    best = None
    reason = ""
    failures = 0
    for response in itertools.islice(disk_sequence_of(system, spiral), max_disks):
        try:
            if isinstance(response, str):
                raise NoConvergenceError(response)
            coefficients = measure(response) if response.stable and system.sources else None
        except NoConvergenceError as error:
            previous = {}
            reason = str(error)
            failures += 1
            if briefly and failures > 1:
                break
            continue
        reason = "the answer changes from one disk to the next"
        values = _values(response, coefficients)
        asymmetry = abs(response.translation / (1j * response.spiral.omega) - 1)
        if previous.keys() == values.keys() and asymmetry < _USABLE_ASYMMETRY:
            estimates = _estimates(values, previous)
            relative_error = _relative_error(estimates, coefficients.scale if coefficients else 0)
            if relative_error < _USABLE_ERROR:
                best = _prediction(estimates, response, coefficients, spiral)
            if relative_error < aim and asymmetry < _CONVERGED_ASYMMETRY:
                break
        previous = values
    if best is None:
        raise NoConvergenceError(reason)
    return best


def _values(response: Response, coefficients: Coefficients | None) -> dict[str, float]:
    """Return the numbers that one disk gives, by their names in a prediction."""
    leading = complex(response.eigenvalues[0])
    values = {"omega0": response.spiral.omega, "growth_rate": leading.real, "mode_frequency": abs(leading.imag)}
    values |= {"filament_tension": response.tension.real, "filament_precession": abs(response.tension.imag)}
    if coefficients:
        values["slope"] = coefficients.instantaneous + coefficients.orbital_drift
        for name in ("instantaneous", "orbital_drift", "phase_diffusion", "tip_diffusion"):
            values[name] = getattr(coefficients, name)
    return values


def _estimates(values: dict[str, float], previous: dict[str, float]) -> dict[str, rd.Estimate]:
    """Return each of `values`, with its change from the `previous` disk as its error."""
    errors = {name: abs(value - previous[name]) for name, value in values.items()}
    if "slope" in errors:  # the changes of the two parts can cancel by chance
        errors["slope"] = max(errors["slope"], errors["instantaneous"], errors["orbital_drift"])
    return {name: rd.Estimate(value, errors[name]) for name, value in values.items()}


def _relative_error(estimates: dict[str, rd.Estimate], least_scale: float) -> float:
    """Return the relative error that decides convergence, which is the slope's, or ω0's where ω0 matters more.

    A slope whose parts cancel is compared with their size, and one whose parts are 0 with the phase diffusion.
    """
    omega = estimates["omega0"]
    if "slope" not in estimates:
        return omega.stderr / omega.value
    parts = abs(estimates["instantaneous"].value) + abs(estimates["orbital_drift"].value)
    scale = max(abs(estimates["slope"].value), parts / 4, omega.value * estimates["phase_diffusion"].value / 4)
    return max(estimates["slope"].stderr / (max(scale, least_scale) or math.inf), 10 * omega.stderr / omega.value)


def _prediction(
    estimates: dict[str, rd.Estimate], response: Response, coefficients: Coefficients | None, spiral: rd.Spiral
) -> rd.Prediction:
    """Return the `estimates` with the fields of their disk, which are mirrored back if the spiral turns clockwise."""
    disk = response.spiral.disk
    direction = spiral.target.direction
    fields = {
        "spiral": response.spiral.fields,
        "response_rotation": response.p0 / disk.areas[:, None, None],
        "response_x": response.p1.real / disk.areas[:, None, None],
        "response_y": -direction * response.p1.imag / disk.areas[:, None, None],
    }
    if coefficients:
        fields |= coefficients.shapes
    eigenvalues = np.array([response.translation, *response.eigenvalues])
    arrays = {
        "r": (("r",), disk.r),
        "theta": (("theta",), direction * disk.theta),
        "area": (("r",), disk.areas),
        "eigenvalues": (("mode",), eigenvalues),
        **{name: (("variable", "r", "theta"), np.moveaxis(field, -1, 0)) for name, field in fields.items()},
    }
    notes: tuple[str, ...] = ()
    if not response.stable:
        eigenvalue = f"{response.eigenvalues[0]:.3f}".replace("j", "i")
        notes = (_UNSTABLE.format(f"it has the eigenvalue {eigenvalue}"),)
    return rd.Prediction(estimates, stable=response.stable, arrays=arrays, notes=notes, continuum=True)
