"""This module estimates the share of runs whose spiral ended, and the dose that ends half of them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from .confidence import CONFIDENCE

_TAIL = (1 - CONFIDENCE) / 2


def share_interval(count: int, total: int) -> tuple[float, float]:
    """Return Clopper and Pearson's interval of a share, which holds for any number of runs."""
    if not total:
        return math.nan, math.nan
    low = scipy.special.betaincinv(count, total - count + 1, _TAIL) if count else 0.0
    high = scipy.special.betaincinv(count + 1, total - count, 1 - _TAIL) if count < total else 1.0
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
    """Return a curve and its half dose. Each sign has its own, and the positive one is given if there is one."""
    curve = {"dose": dose.tolist(), "share_ended": share.tolist(), "low": low.tolist(), "high": high.tolist()}
    rows = np.array([dose, share, low, high])
    half, interval = _half(*rows[:, dose >= 0]) or _half(*rows[:, dose <= 0][:, ::-1]) or (math.nan, [math.nan] * 2)
    return curve | {"half_at": half, "half_interval": tuple(interval)}


def _half(dose: np.ndarray, share: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[float, list[float]] | None:
    """Find where the shares first pass a half, going from the dose nearest 0.

    The interval reaches to the nearest doses whose shares clearly lie on either side. It needs no curve of a known
    shape, and holds although the doses share their runs' noise and phases.
    """
    if len(dose) and share[0] > 0.5:
        share, low, high = 1 - share, 1 - high, 1 - low
    if not (share >= 0.5).any():
        return None
    after = int(np.argmax(share >= 0.5))
    half = np.interp(0.5, share[: after + 1][-2:], dose[: after + 1][-2:])
    ends = [
        float(next(iter(dose[:after][high[:after] < 0.5][::-1]), math.nan)),
        float(next(iter(dose[after:][low[after:] > 0.5]), math.nan)),
    ]
    return float(half), ends if dose[0] < dose[-1] else ends[::-1]
