"""Find which of the circles in a tip's path is the spiral's own rotation."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import detrend

from rdnoise import Array, InputError

from ..linking import TipPath
from ..recording import matches_period_hint

_ROUNDING_RADIUS = 0.33  # in pixels: the largest false circle that rounding to whole pixels can make
_MUCH_FASTER = 3.5  # as a ratio of frequencies


class Circle(NamedTuple):
    """A circle is one Fourier component of a tip's path."""

    frequency: float
    """The angular frequency is positive from +x towards +y."""

    has_fast_centre: bool = False
    """A fast centre moves faster than the tip circles the centre, so that the path has no loops."""

    note: str = ""
    """The note warns the user if the choice of this circle is in doubt."""


def pixel_size(position: Array) -> float:
    """Return the smallest step in x or y, which is the pixel if positions are rounded, and next to nothing if not."""
    steps = [np.diff(np.unique(coordinate)) for coordinate in (position.real, position.imag)]
    return float(np.concatenate(steps).min(initial=math.inf))


def find_spiral_circle(source: str, path: TipPath, rough_period: float | None) -> Circle:
    """Return the strongest circle in the tip's velocity, unless a much faster circle dominates the acceleration.

    With a `rough_period`, only circles of about that period count.
    """
    frequencies, radii = _spectrum(source, path)
    rates = np.abs(frequencies)
    if rough_period is not None:
        radii = np.where(matches_period_hint(rates * rough_period / (2 * math.pi)), radii, 0)
    speeds = radii * rates
    if not speeds.any():
        where = " near that --period" if rough_period else ""
        raise no_spiral(source, f"the tip's path has no rhythm{where}")
    strongest = int(speeds.argmax())
    frequency = float(frequencies[strongest])

    is_opposite = np.abs(frequencies / frequency + 1) < 0.5
    if speeds[is_opposite].max(initial=0) > 0.7 * speeds[strongest]:
        note = "The tip moves to and fro more than round, so its direction is in doubt. A movie would settle it."
        return Circle(frequency, note=note)

    accelerations = speeds * rates
    fast = int(np.where(rates > _MUCH_FASTER * abs(frequency), accelerations, 0).argmax())
    if accelerations[fast] > 1.5 * accelerations[strongest] and speeds[fast] > 0.15 * speeds[strongest]:
        return Circle(float(frequencies[fast]), has_fast_centre=True, note=_note_on_other_circle(frequency))

    second = int(np.where(rates > 1.5 * abs(frequency), speeds, 0).argmax())
    if second != strongest and speeds[second] > 0.5 * speeds[strongest]:
        return Circle(frequency, note=_note_on_other_circle(frequencies[second]))
    return Circle(frequency)


def _note_on_other_circle(frequency: float) -> str:
    period = 2 * math.pi / abs(frequency)
    return f"The path has another strong circle. If that one is the spiral's own, pass --period {period:.3g}."


def _spectrum(source: str, path: TipPath) -> tuple[Array, Array]:
    """Return angular frequencies, and the radii of their circles beyond what jitter and rounding explain."""
    count = 1 + round(path.duration / np.median(np.diff(path.time)))
    position = path.at(np.linspace(path.time[0], path.time[-1], count)) - path.position[0]
    without_drift = detrend(position)
    if min(without_drift.real.std(), without_drift.imag.std()) <= 1e-6 * np.abs(position).max():
        raise no_spiral(source, "the tip does not go round")
    window = np.hanning(count)
    padded_count = 8 * count if count < 10**5 else count
    radii = np.abs(np.fft.fft(without_drift * window, padded_count)) / window.sum()
    noise_floor = max(4 * float(np.median(radii)), _ROUNDING_RADIUS * pixel_size(path.position))
    frequencies = 2 * np.pi * np.fft.fftfreq(padded_count, path.duration / (count - 1))
    return frequencies, (radii - noise_floor).clip(0)


def no_spiral(source: str, why: str) -> InputError:
    """Return the error for a tip file that shows no spiral."""
    return InputError(f"there is no spiral in {source}: {why}. Check that its columns are time, x and y.")
