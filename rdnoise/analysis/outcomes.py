"""This module estimates the share of runs whose spiral ended, and the dose that ends half of them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import betaincinv

from .confidence import CONFIDENCE

_TAIL = (1 - CONFIDENCE) / 2


def share_interval(count: int, total: int) -> tuple[float, float]:
    """Return Clopper and Pearson's interval of a share, which holds for any number of runs."""
    if not total:
        return math.nan, math.nan
    low = betaincinv(count, total - count + 1, _TAIL) if count else 0.0
    high = betaincinv(count + 1, total - count, 1 - _TAIL) if count < total else 1.0
    return float(low), float(high)


def dose_responses(doses: Sequence[float], points: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Return, for each σ in the documents of a sweep's studies, the shares ended and where they pass a half."""
    curves: dict[float, list[tuple[float, ...]]] = {}
    for dose, point in zip(doses, points, strict=True):
        for level in point["levels"]:
            if (share := level["share_ended"]["value"]) is not None:
                curves.setdefault(level["sigma"], []).append((dose, share, *level["share_ended_interval"]))
    return [{"sigma": sigma, **_curve(*np.array(rows).T)} for sigma, rows in sorted(curves.items())]


def _curve(dose: np.ndarray, share: np.ndarray, low: np.ndarray, high: np.ndarray) -> dict[str, Any]:
    """Find where the shares first pass a half, going from the dose nearest 0.

    The interval reaches to the nearest doses whose shares clearly lie on either side. It needs no curve of a known
    shape, and holds although the doses share their runs' noise and phases.
    """
    curve = {"dose": dose.tolist(), "share_ended": share.tolist(), "low": low.tolist(), "high": high.tolist()}
    if dose[-1] <= 0:
        dose, share, low, high = (each[::-1] for each in (dose, share, low, high))
    elif dose[0] < 0:  # shocks of the two signs have their own thresholds, and this is the positive one
        dose, share, low, high = (each[dose >= 0] for each in (dose, share, low, high))
    if share[0] > 0.5:
        share, low, high = 1 - share, 1 - high, 1 - low
    if not (after := int(np.argmax(share >= 0.5))):
        return curve | {"half_at": math.nan, "half_interval": (math.nan, math.nan)}
    half = np.interp(0.5, share[after - 1 : after + 1], dose[after - 1 : after + 1])
    ends = (
        next(iter(dose[:after][high[:after] < 0.5][::-1]), math.nan),
        next(iter(dose[after:][low[after:] > 0.5]), math.nan),
    )
    return curve | {
        "half_at": float(half),
        "half_interval": tuple(map(float, ends if dose[0] < dose[-1] else ends[::-1])),
    }
