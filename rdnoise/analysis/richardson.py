"""This module applies Richardson's extrapolation to dx = 0, from three grids on which dx² halves."""

import math
from collections.abc import Sequence

import numpy as np

from ..interfaces.estimator import Estimate
from ..runtime.arrays import Array

MAX_ORDER = 4
"""The split scheme has this order. A higher fitted order is spurious, from a grid that still pins the tip."""

MIN_ORDER = 1


def fitted_order(values: Sequence[Estimate]) -> float:
    """Return p in error ∝ dxᵖ, or NaN unless the values converge from one side by more than their errors."""
    coarse, middle, fine = values
    first, second = middle.value - coarse.value, fine.value - middle.value
    is_clear = abs(second) > math.hypot(middle.stderr, fine.stderr)
    return 2 * math.log2(first / second) if is_clear and first / second > 1 else math.nan


def weights(order: float) -> Array:
    """Return the weights of the three values in their limit. With no order, the limit is the finest value."""
    if math.isnan(order):
        return np.array([0.0, 0.0, 1.0])
    beyond = 1 / (2 ** (min(max(order, MIN_ORDER), MAX_ORDER) / 2) - 1)
    return np.array([0.0, -beyond, 1 + beyond])


def remaining_error(values: Sequence[float], order: float) -> float:
    """Return what the extrapolation may miss: half of its correction or, with no order, the values' whole range."""
    if math.isnan(order):
        return float(np.ptp(values))
    return abs(float(weights(order) @ values) - values[-1]) / 2


def limit(values: Sequence[Estimate], order: float) -> Estimate:
    """Return the limit of values whose errors are independent."""
    numbers = [each.value for each in values]
    errors = weights(order) * [each.stderr for each in values]
    return Estimate(float(weights(order) @ numbers), math.hypot(*errors, remaining_error(numbers, order)))
