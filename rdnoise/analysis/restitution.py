"""Restitution is how a beat's APD and speed depend on the diastolic interval before it."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

_LEAST_GAP = 0.05
"""Two intervals must differ by this share to give a slope. Otherwise the cells' memory of the period decides it."""


def restitution_of(waves: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return a curve for no noise and one for each σ, from the documents of waves that differ only in their period."""
    paced = [each for each in waves if each["measured"]]
    # Of two alternating beats, only the shorter lies on the way that the curve was taking.
    quiet = [
        beat | {"period": each["period"], "on_the_curve": each["response"] in ("1:1", "alternans") and is_shortest}
        for each in paced
        for beat in each["beats"]
        if beat["diastolic_interval"] is not None and beat["apd"] is not None
        for is_shortest in [beat["apd"] == min(other["apd"] or math.inf for other in each["beats"])]
    ]
    curves = {0.0: quiet}
    for each in paced:
        for level in (level for level in each["levels"] if level["sigma"] and level["apd"]["value"] is not None):
            means = {name: level[name]["value"] for name in ("apd", "diastolic_interval")}
            beat = {
                "speed": level["speed"],
                **means,
                "period": each["period"],
                "on_the_curve": each["response"] == "1:1",
            }
            curves.setdefault(level["sigma"], []).append(beat)
    return [_curve(sigma, beats) for sigma, beats in curves.items()]


def _curve(sigma: float, beats: list[dict[str, Any]]) -> dict[str, Any]:
    beats = sorted(beats, key=lambda beat: beat["diastolic_interval"])
    points: list[tuple[float, float]] = []
    for beat in (each for each in beats if each["on_the_curve"]):
        if not points or beat["diastolic_interval"] > (1 + _LEAST_GAP) * points[-1][0]:
            points.append((beat["diastolic_interval"], beat["apd"]))
    slopes = [((y1 - y0) / (x1 - x0), [x0, x1]) for (x0, y0), (x1, y1) in itertools.pairwise(points)]
    slope, between = max(slopes, default=(None, None))
    return {"sigma": sigma, "beats": beats, "steepest_slope": slope, "between": between}
