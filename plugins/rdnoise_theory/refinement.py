"""Climbs the ladder of disks until the answer stops changing, and reports its last change as its error."""

import itertools
import math

import numpy as np

import rdnoise as rd

from .disk_sequence import disk_sequence_of
from .response import Coefficients, Response
from .rigid import NoConvergenceError

_SYMMETRY = 2e-4  # how far, as a share of ω, the translation's eigenvalue may lie from iω
_CONVERGED, _USABLE = 0.003, 0.02
_SLOW_DECAY = -0.02  # of ω: a meander that decays more slowly can outlast the settling of the lattice's spiral
_UNSTABLE = "The adjoints give no coefficient for an unstable spiral: {}. Measure it with a study."


def predict(system: rd.System, spiral: rd.Spiral) -> rd.Prediction:
    with np.errstate(all="ignore"):
        outcome = _refined(system, spiral)
    if spiral.motion != "rigid" and (
        isinstance(outcome, str) or outcome.estimates["growth_rate"].value < _SLOW_DECAY * spiral.omega
    ):
        note = _UNSTABLE.format(f"on the lattice its motion is {spiral.motion}")
        return rd.Prediction({"omega0": rd.Estimate(spiral.omega)}, stable=False, notes=(note,))
    if isinstance(outcome, str):
        return rd.Prediction(
            {}, stable=None, notes=(f"The adjoints do not converge: {outcome}. Try --predictor kicks.",)
        )
    return outcome


def _refined(system: rd.System, spiral: rd.Spiral) -> rd.Prediction | str:
    """The best prediction, or why there is none. A meandering spiral, seldom near a rigid one, gets few tries."""
    before: dict[str, float] = {}
    best, reason = None, ""
    for response in itertools.islice(disk_sequence_of(system, spiral), None if spiral.motion == "rigid" else 3):
        try:
            if isinstance(response, str):
                raise NoConvergenceError(response)
            stable = bool(response.eigenvalues[0].real < 0)
            coefficients = response.coefficients(system.forcing) if stable and system.forcing else None
        except NoConvergenceError as error:
            before, reason = {}, str(error)
            continue
        values, reason = _values(response, coefficients), "the answer changes from one disk to the next"
        asymmetry = abs(response.translation / (1j * response.spiral.omega) - 1)
        if before.keys() == values.keys() and asymmetry < 5 * _SYMMETRY:
            errors = {name: abs(value - before[name]) for name, value in values.items()}
            if coefficients:  # the changes of the two parts can cancel by chance
                errors["slope"] = max(errors[name] for name in ("slope", "instantaneous", "orbital_drift"))
            estimates = {name: rd.Estimate(value, errors[name]) for name, value in values.items()}
            if (doubt := _relative_error(estimates)) < _USABLE:
                best = _prediction(estimates, stable, response, coefficients, spiral)
            if doubt < _CONVERGED and asymmetry < _SYMMETRY:
                break
        before = values
    return best or reason


def _values(response: Response, coefficients: Coefficients | None) -> dict[str, float]:
    leading = complex(response.eigenvalues[0])
    values = {"omega0": response.spiral.omega, "growth_rate": leading.real, "mode_frequency": abs(leading.imag)}
    if coefficients:
        values["slope"] = coefficients.instantaneous + coefficients.orbital_drift
        values |= {name: value for name, value in vars(coefficients).items() if isinstance(value, float)}
    return values


def _relative_error(estimates: dict[str, rd.Estimate]) -> float:
    """The relative error. A slope whose parts cancel is judged by their size, and one of 0 by its diffusions'."""
    omega = estimates["omega0"]
    if "slope" not in estimates:
        return omega.stderr / omega.value
    parts = abs(estimates["instantaneous"].value) + abs(estimates["orbital_drift"].value)
    scale = max(abs(estimates["slope"].value), parts / 4, omega.value * estimates["phase_diffusion"].value / 4)
    return max(estimates["slope"].stderr / (scale or math.inf), 10 * omega.stderr / omega.value)


def _prediction(
    estimates: dict[str, rd.Estimate],
    stable: bool,
    response: Response,
    coefficients: Coefficients | None,
    spiral: rd.Spiral,
) -> rd.Prediction:
    disk, sense = response.spiral.disk, spiral.target.direction
    fields = {
        "spiral": response.spiral.fields,
        "response_rotation": response.p0 / disk.areas[:, None, None],
        "response_x": response.p1.real / disk.areas[:, None, None],
        "response_y": -sense * response.p1.imag / disk.areas[:, None, None],
    }
    if coefficients:
        fields |= {name: value for name, value in vars(coefficients).items() if isinstance(value, np.ndarray)}
    eigenvalues = np.array([response.translation, *response.eigenvalues])
    arrays = {
        "r": (("r",), disk.r),
        "theta": (("theta",), sense * disk.theta),
        "area": (("r",), disk.areas),
        "eigenvalues": (("mode",), eigenvalues),
        **{name: (("variable", "r", "theta"), np.moveaxis(field, -1, 0)) for name, field in fields.items()},
    }
    leading = f"it has the eigenvalue {response.eigenvalues[0]:.3f}".replace("j", "i")
    return rd.Prediction(
        estimates, stable=stable, arrays=arrays, notes=() if stable else (_UNSTABLE.format(leading),), continuum=True
    )
