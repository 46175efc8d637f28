"""This module classifies the motion of a tip as rigid, meandering, drifting or irregular.

- `rigid`: One circle fits, with a residual under 12% of its radius, beyond the tracker's own error.
- `meander-outward`: The second circle turns against the first, so the petals point outwards.
- `meander-inward`: The second circle turns the same way as the first.
- `drift`: Less than half of the second circle was seen. A short record of a wide meander also gets this name.
- `irregular`: Two circles leave a residual over 30% of the first one's radius, as they do under most noise.
- `linear`: The path within a turn is typically over 2.5 times as long as it is wide. In an even medium, it must also be
  irregular.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..equations.tissue import Tissue
from ..interfaces.estimator import Tracks
from ..runtime.arrays import Array

# A fit may leave at most these residuals, as shares of the radius of the tip's own circle.
_RIGID_TOLERANCE = 0.12
_MEANDER_TOLERANCE = 0.3

_MIN_POINTS = 8
_ELONGATED = 2.5
_SAME_FREQUENCY = 0.12


@dataclass(frozen=True)
class Motion:
    """A tip's motion is a circle whose centre goes round a second circle. Frequencies are signed and angular."""

    name: str
    """The name is rigid, meander-outward, meander-inward, drift, linear or irregular."""

    centre: tuple[float, float]
    frequency: float
    radius: float
    slow_frequency: float = math.nan
    slow_radius: float = math.nan

    @classmethod
    def unknown(cls) -> Self:
        """Return an irregular motion with no centre and no circles."""
        return cls("irregular", (math.nan, math.nan), math.nan, math.nan)

    @property
    def circles(self) -> dict[str, float]:
        """Return the frequencies and radii of both circles, by name."""
        return {name: float(getattr(self, name)) for name in ("frequency", "radius", "slow_frequency", "slow_radius")}


class _Circles(NamedTuple):
    residual: float
    """The residual is the root mean square distance between the path and the fit."""

    amplitudes: Array
    """The amplitudes are the centre as x + iy, and then the complex amplitude of each circle."""


def classify_motion(time: Array, x: Array, y: Array, frequency: float, resolution: float) -> Motion:
    """Return the simplest motion that fits a tip's path.

    `frequency` is about that of the spiral, and positive if it turns counter-clockwise. `resolution` is the error of
    the path's positions.
    """
    if frequency == 0 or math.isnan(frequency):
        return Motion.unknown()
    path = x + 1j * y
    time = time - time.mean()
    frequency_step = math.pi / np.ptp(time)  # half a turn in the whole path

    def fit(*frequencies: float, drift: bool = False) -> _Circles:
        terms = np.exp(1j * np.outer(time, [0, *frequencies]))
        if drift:
            terms = np.column_stack([terms, time])
        amplitudes = np.linalg.lstsq(terms, path)[0]
        return _Circles(float(np.sqrt(np.mean(np.abs(path - terms @ amplitudes) ** 2))), amplitudes)

    def fit_meander(fast: float, slow: float) -> _Circles:
        # The modulation that moves the centre also has sidebands about the fast circle.
        return fit(fast, slow, 2 * fast - slow, 2 * slow - fast)

    def refine(guess: float, fit_at: Callable[[float], _Circles]) -> float:
        # Parabolas through ever closer points find the least misfit. Importing SciPy's search would take far longer.
        for reach in frequency_step / 4.0 ** np.arange(4):
            below, here, above = (fit_at(guess + each).residual ** 2 for each in (-reach, 0, reach))
            bend = below - 2 * here + above
            guess += reach * float(np.clip((below - above) / (2 * bend), -1, 1) if bend > 0 else np.sign(below - above))
        return float(guess)

    fast = refine(frequency, fit)
    residual, (centre, circle) = fit(fast)
    if residual < _RIGID_TOLERANCE * abs(circle) + resolution:
        return Motion("rigid", (centre.real, centre.imag), fast, abs(circle))

    # The slow circle is first sought without the sidebands, since one of them could pass for it.
    sizes = np.arange(frequency_step / 2, 0.9 * abs(frequency), frequency_step / 2)
    trials = [sign * size for size in sizes for sign in (1, -1)]
    slow = min(trials, key=lambda trial: fit(frequency, trial).residual)
    slow = refine(slow, lambda trial: fit(frequency, trial))
    fast = refine(frequency, lambda trial: fit_meander(trial, slow))
    slow = refine(slow, lambda trial: fit_meander(fast, trial))
    residual, (centre, circle, slow_circle, *_) = fit_meander(fast, slow)

    mean_position = (path.real.mean(), path.imag.mean())
    if residual > _MEANDER_TOLERANCE * abs(circle) + resolution:
        return Motion("irregular", mean_position, frequency, math.nan)
    if abs(slow) < frequency_step:  # less than half of the second circle was seen
        circle = fit(fast, 2 * fast, drift=True).amplitudes[1]
        return Motion("drift", mean_position, fast, abs(circle))
    name = "meander-inward" if slow * fast > 0 else "meander-outward"
    return Motion(name, (centre.real, centre.imag), fast, abs(circle), slow, abs(slow_circle))


def drift_of(time: Array, path: Array, frequency: float) -> dict[str, float]:
    """Return the `speed` and `heading`, in degrees from +x towards +y, of a path [xy, time] that circles and drifts."""
    found = np.isfinite(path[0])
    time = time[found] - time[found].mean()
    terms = np.column_stack([time, np.exp(1j * frequency * np.outer(time, [0, 1, -1, 2]))])
    velocity = np.linalg.lstsq(terms, [1, 1j] @ path[:, found])[0][0]
    return {"speed": float(abs(velocity)), "heading": float(np.angle(velocity, deg=True))}


def classify_in_tissue(tracks: Tracks, tissue: Tissue, frequency: float, resolution: float) -> Motion | None:
    """Return the motion in the second half of one run, or None if it mostly has no tip.

    Fibres turn a circle into an ellipse, so the path is first stretched across them. Radii are then those along them.
    """
    late = tracks.frames(slice(len(tracks.time) // 2, None))
    path = late.tip_x[0] + 1j * late.tip_y[0]
    found = np.isfinite(path)
    if found.sum() < max(_MIN_POINTS, len(path) / 2):
        return None
    path = path[found]
    medium = tissue.medium
    if medium.fibres is not None:
        middle = np.array([path.mean().real, path.mean().imag])
        column, row = np.rint(middle / tissue.grid.dx + tissue.grid.centres).astype(int)
        path = path * np.exp(-1j * np.radians(medium.fibres[row, column]))
    time, x, y = late.time[found], path.real, path.imag * math.sqrt(medium.anisotropy)
    motion = classify_motion(time, x, y, frequency, resolution)
    if has_a_linear_core(time, x, y, frequency, resolution):
        return Motion("linear", motion.centre, frequency, math.nan)
    if abs(motion.slow_frequency / motion.frequency - 1) < _SAME_FREQUENCY or motion.slow_radius < resolution:
        return Motion("rigid", motion.centre, motion.frequency, motion.radius)  # a closed path that is no circle
    return motion


def has_a_linear_core(time: Array, x: Array, y: Array, frequency: float, resolution: float) -> bool:
    """Return whether the tip's path in a turn is, as a rule, several times longer than wide."""
    turn = (time - time[0]) * abs(frequency) // (2 * math.pi)
    loops = [np.array([x, y])[:, turn == each] for each in np.unique(turn[np.isfinite(turn)])[:-1]]
    covariances = (np.cov(loop) for loop in loops if loop.shape[1] >= _MIN_POINTS)
    widths = [np.sqrt(np.linalg.eigvalsh(each).clip(resolution**2)) for each in covariances]
    return bool(widths) and bool(np.median([long / short for short, long in widths]) > _ELONGATED)
