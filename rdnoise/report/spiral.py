"""The lines and the sheet that a simulated and a recorded spiral share."""

import math
from collections.abc import Iterator, Mapping

from ..interfaces.estimator import Estimate, Tracks
from .blocks import Line, Sheet, with_unit


def speed_lines(omega: Estimate, direction: str, unit: str) -> Iterator[Line]:
    yield Line(with_unit(f"ω = {omega}", unit, "{} rad/{}") + f", {direction}", "strong")
    yield Line(with_unit(f"period = {2 * math.pi / omega.value:.5g}", unit, "{} {}"))


def motion_lines(motion: str, circles: Mapping[str, float], time_unit: str, length_unit: str) -> Iterator[Line]:
    yield Line(f"motion: {motion}")
    for prefix, what in (("", "the tip"), ("slow_", "its centre")):
        if not math.isnan(circles[f"{prefix}radius"]):
            frequency = with_unit(f"{abs(circles[f'{prefix}frequency']):.4g}", time_unit, "{} rad/{}")
            radius = with_unit(f"{circles[f'{prefix}radius']:.3g}", length_unit, "{} {}")
            yield Line(f"  {what} circles at the angular frequency {frequency}, with radius {radius}")


def track_sheet(tracks: Tracks) -> Sheet:
    rows = zip(tracks.time, tracks.tip_x[0], tracks.tip_y[0], tracks.angle[0], strict=True)
    return Sheet("track", ("time", "x", "y", "angle"), rows)
