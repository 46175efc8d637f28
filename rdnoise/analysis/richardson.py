"""Richardson's extrapolation to dx = 0, from three grids on which dx² halves."""

import math
from collections.abc import Sequence

import numpy as np

from ..interfaces.estimator import Estimate
from ..runtime.arrays import Array

MAX_ORDER = 4
"""That of the split scheme. A higher fitted order comes from a grid that still pins the tip, and will not last."""

MIN_ORDER = 1


def fitted_order(values: Sequence[Estimate]) -> float:
    """p in error ∝ dxᵖ. It is NaN unless the values close in from one side, by more than their errors."""
    coarse, middle, fine = values
    first, second = middle.value - coarse.value, fine.value - middle.value
    is_clear = abs(second) > math.hypot(middle.stderr, fine.stderr)
    return 2 * math.log2(first / second) if is_clear and first / second > 1 else math.nan


def weights(order: float) -> Array:
    """The factors of the three values in their limit. With no order, the finest value stands for it."""
    if math.isnan(order):
        return np.array([0.0, 0.0, 1.0])
    beyond = 1 / (2 ** (min(max(order, MIN_ORDER), MAX_ORDER) / 2) - 1)
    return np.array([0.0, -beyond, 1 + beyond])


def remaining_error(values: Sequence[float], order: float) -> float:
    """What the extrapolation may miss: half of its own correction or, with no order, the values' whole range."""
    if math.isnan(order):
        return float(np.ptp(values))
    return abs(float(weights(order) @ values) - values[-1]) / 2


def limit(values: Sequence[Estimate], order: float) -> Estimate:
    """The limit of values whose errors are independent."""
    numbers = [each.value for each in values]
    errors = weights(order) * [each.stderr for each in values]
    return Estimate(float(weights(order) @ numbers), math.hypot(*errors, remaining_error(numbers, order)))
