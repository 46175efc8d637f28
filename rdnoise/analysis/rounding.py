"""Puts 0 in place of what rounding leaves of it, so that no result reads 2.9e-37."""

from dataclasses import replace

from ..interfaces.estimator import Estimate
from ..interfaces.predictor import Prediction

_ROUNDING = 1e-8
_RATES = ("slope", "instantaneous", "orbital_drift", "phase_diffusion")


def without_rounding(estimate: Estimate, scale: float) -> Estimate:
    """The estimate, or exactly 0 if it and its error vanish beside the `scale` of its kind."""
    is_rounding = abs(estimate.value) < _ROUNDING * scale and not estimate.stderr > _ROUNDING * scale
    return Estimate(0.0, 0.0) if is_rounding else estimate


def prediction_without_rounding(prediction: Prediction, dx: float) -> Prediction:
    """The prediction, where the largest of its rates per σ² sets the scale of them all."""
    estimates = prediction.estimates
    rate = max((abs(estimates[name].value) for name in _RATES if name in estimates), default=0)
    scales = dict.fromkeys(_RATES, rate) | {"tip_diffusion": rate * dx**2}
    cleaned = {name: without_rounding(estimate, scales.get(name, 0)) for name, estimate in estimates.items()}
    return replace(prediction, estimates=cleaned)
