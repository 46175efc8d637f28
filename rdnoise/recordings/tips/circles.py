"""Which of the circles in a tip's path is the spiral's own."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import detrend

from ...analysis.linking import TipPath
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ..recording import near_the_hint

_ROUNDING = 0.33  # of a pixel: the largest circle that rounding to whole pixels can feign
_FASTER = 3.5


class Circle(NamedTuple):
    frequency: float
    """Angular, and positive from +x towards +y."""

    outrun: bool = False
    """Whether its centre moves faster than the tip goes round it, so that the path has no loops."""

    doubt: str = ""


def pixel_of(place: Array) -> float:
    """The smallest step in x or y, which is the pixel if the places are rounded, and next to nothing if not."""
    return float(np.concatenate([np.diff(np.unique(part)) for part in (place.real, place.imag)]).min(initial=math.inf))


def spirals_circle(source: str, path: TipPath, period: float | None) -> Circle:
    """The strongest in the tip's velocity, unless a much faster one rules its acceleration, or one near `period`."""
    frequencies, radii = _spectrum(source, path)
    if period is not None:
        radii = radii * near_the_hint(np.abs(frequencies) * period / (2 * math.pi))
    speeds = radii * np.abs(frequencies)
    if not speeds.any():
        raise no_turning(source, "the tip's path has no rhythm" + (" near that --period" if period else ""))
    best = int(speeds.argmax())
    if speeds[np.abs(frequencies / frequencies[best] + 1) < 0.5].max(initial=0) > 0.7 * speeds[best]:
        doubt = "The tip moves to and fro more than round, so its direction is in doubt. A movie would settle it."
        return Circle(float(frequencies[best]), doubt=doubt)
    pulls = speeds * np.abs(frequencies)
    fast = int(np.where(np.abs(frequencies) > _FASTER * abs(frequencies[best]), pulls, 0).argmax())
    rival = int(np.where(np.abs(frequencies) > 1.5 * abs(frequencies[best]), speeds, 0).argmax())
    if pulls[fast] > 1.5 * pulls[best] and speeds[fast] > 0.15 * speeds[best]:
        return Circle(float(frequencies[fast]), outrun=True, doubt=_two_circles(frequencies[best]))
    ambiguous = rival != best and speeds[rival] > 0.5 * speeds[best]
    return Circle(float(frequencies[best]), doubt=_two_circles(frequencies[rival]) if ambiguous else "")


def _two_circles(other: float) -> str:
    period = 2 * math.pi / abs(other)
    return f"The path has another strong circle. If that one is the spiral's own, pass --period {period:.3g}."


def _spectrum(source: str, path: TipPath) -> tuple[Array, Array]:
    """Frequencies, and the radii of their circles beyond what jitter and rounding explain."""
    count = 1 + round(path.duration / np.median(np.diff(path.time)))
    place = path.at(np.linspace(path.time[0], path.time[-1], count)) - path.place[0]
    circling, window = detrend(place), np.hanning(count)
    if min(circling.real.std(), circling.imag.std()) <= 1e-6 * np.abs(place).max():
        raise no_turning(source, "the tip does not go round")
    size = 8 * count if count < 10**5 else count
    radii = np.abs(np.fft.fft(circling * window, size)) / window.sum()
    floor = max(4 * float(np.median(radii)), _ROUNDING * pixel_of(path.place))
    return 2 * np.pi * np.fft.fftfreq(size, path.duration / (count - 1)), (radii - floor).clip(0)


def no_turning(source: str, why: str) -> InputError:
    return InputError(f"there is no spiral in {source}: {why}. Check that its columns are time, x and y.")
