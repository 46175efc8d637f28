"""This module sets values to 0 that are only rounding error, so that no result reads 2.9e-37."""

from dataclasses import replace

from ..interfaces.estimator import Estimate
from ..interfaces.predictor import Prediction

_ROUNDING = 1e-8
_RATES = ("slope", "instantaneous", "orbital_drift", "phase_diffusion")


def without_rounding(estimate: Estimate, scale: float) -> Estimate:
    """Return the estimate, or exactly 0 if its value and its error vanish beside `scale`."""
    is_rounding = abs(estimate.value) < _ROUNDING * scale and not estimate.stderr > _ROUNDING * scale
    return Estimate(0.0, 0.0) if is_rounding else estimate


def prediction_without_rounding(prediction: Prediction, dx: float) -> Prediction:
    """Set the prediction's rounding errors to 0. The largest of its rates per σ² is the scale of them all."""
    estimates = prediction.estimates
    rate = max((abs(estimates[name].value) for name in _RATES if name in estimates), default=0)
    scales = dict.fromkeys(_RATES, rate) | {"tip_diffusion": rate * dx**2}
    scales["filament_precession"] = abs(estimates.get("filament_tension", Estimate(0)).value)
    cleaned = {name: without_rounding(estimate, scales.get(name, 0)) for name, estimate in estimates.items()}
    return replace(prediction, estimates=cleaned)
