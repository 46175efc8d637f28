"""Studies, simulations and recordings share these lines and this sheet in their reports."""

import math
from collections.abc import Iterator, Mapping

from ..interfaces.estimator import Estimate, Tracks
from ..runtime.time_units import in_hertz, period_stderr
from ..runtime.words import with_unit
from .blocks import Line, Sheet


def speed_lines(omega: Estimate, direction: str, unit: str) -> Iterator[Line]:
    """State a spiral's angular velocity, direction and period."""
    yield Line(with_unit(f"ω = {omega}", unit, "{} rad/{}") + f", {direction}", "strong")
    yield Line(with_unit(f"period = {period_of(omega)}", unit, "{} {}") + as_hertz(omega, unit, ", which is {} Hz"))


def period_of(omega: Estimate) -> Estimate:
    """Return the period of a turn at the angular velocity ω, with its error."""
    period = 2 * math.pi / omega.value if omega.value else math.nan
    return Estimate(period, period_stderr(omega.value, omega.stderr))


def as_hertz(omega: Estimate, unit: str, form: str = "{}") -> str:
    """Write the frequency in hertz in this `form`, or nothing if the unit of time is not known."""
    frequency = Estimate(in_hertz(omega.value, unit), in_hertz(omega.stderr, unit))
    return "" if math.isnan(frequency.value) else form.format(frequency)


def with_slope_unit(slope: object, time_unit: str) -> str:
    """Write a slope of Ω against σ² with its unit."""
    return with_unit(str(slope), time_unit, "{} rad/{} per unit of σ²")


def grid_in_words(dx: float, dt: float, error: Mapping[str, float]) -> str:
    """Describe a result's grid, and the error that the grid causes in a plane wave's speed."""
    sentence = f"These numbers hold for dx = {dx:.4g} and dt = {dt:.4g}"
    if math.isnan(speed := error["speed"]):
        return f"{sentence}."
    off = f"{abs(speed):.1%} too {'slow' if speed < 0 else 'fast'}" if abs(speed) >= 0.001 else "right to 0.1%"
    return f"{sentence}, on which a plane wave is {off}."


def motion_lines(motion: str, circles: Mapping[str, float], time_unit: str, length_unit: str) -> Iterator[Line]:
    """Describe how a tip moves, with the radius and frequency of each of its circles."""
    yield Line(f"motion: {motion}")
    for prefix, what in (("", "the tip"), ("slow_", "its centre")):
        if not math.isnan(circles[f"{prefix}radius"]):
            frequency = with_unit(f"{abs(circles[f'{prefix}frequency']):.4g}", time_unit, "{} rad/{}")
            radius = with_unit(f"{circles[f'{prefix}radius']:.3g}", length_unit, "{} {}")
            yield Line(f"  {what} circles at the angular frequency {frequency}, with radius {radius}")


def track_sheet(tracks: Tracks) -> Sheet:
    """Return the first run's tip and angle against time, for a CSV file."""
    rows = zip(tracks.time, tracks.tip_x[0], tracks.tip_y[0], tracks.angle[0], strict=True)
    return Sheet("track", ("time", "x", "y", "angle"), rows)
