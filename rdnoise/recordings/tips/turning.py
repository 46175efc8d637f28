"""The angle of a spiral from nothing but the path of its tip."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...analysis.linking import TipPath
from ...interfaces.estimator import Tracks
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from ..recording import Recording, check_frame_rate
from .circles import no_turning, pixel_of, spirals_circle

_SHORT = 3  # turns: below this, the centre is taken to stand still
_MOST_FRAMES_A_TURN = 64
_LONGEST_GAP = 1.5  # turns
_MOST_BACKWARDS = 0.15  # of all turning: a random walk has half


def turning_of(source: str, path: TipPath, rough_period: float | None) -> Recording:
    """The angle of the tip about its own mean place over one turn, which follows a drifting or meandering centre."""
    if len(path.time) < 8:
        raise no_turning(source, "no tip lasts")
    circle = spirals_circle(source, path, rough_period)
    notes = [circle.doubt] if circle.doubt else []
    period, interval = 2 * math.pi / abs(circle.frequency), float(np.median(np.diff(path.time)))
    whole, path = path, _unbroken(path, _LONGEST_GAP * period)
    if path.duration < whole.duration:
        notes.append(f"The track has long gaps, so only t = {path.time[0]:g} to {path.time[-1]:g} is used.")
    time = np.linspace(path.time[0], path.time[-1], 1 + round(path.duration / interval))
    place, turn = _filled(path, time, circle.frequency, interval), period / interval
    smooth = _mean_over(place, turn / 12)
    if path.duration < _SHORT * period:
        arm, kept = smooth - _centre(smooth), slice(None)
    else:
        arm, margin = smooth - _mean_over(place, turn), math.ceil(turn / 2)
        if circle.outrun:  # a mean cuts the bends of a fast centre, and a second takes out most of what that leaves
            arm, margin = arm - _mean_over(arm, turn), 2 * margin
        kept = slice(margin, -margin)
    direction = 1 if circle.frequency > 0 else -1
    angle = direction * np.unwrap(np.angle(arm[kept]))
    _check(source, angle, turn)
    resolution = max(_jitter(place, circle.frequency * interval), 0.45 * pixel_of(path.place))
    smooth = smooth + _mean_over(place - smooth, turn / 12)  # gives back what the mean took from the circle's radius
    every = slice(None, None, math.ceil(turn / _MOST_FRAMES_A_TURN))
    time, place, angle = time[kept][every], smooth[kept][every], angle[every]
    return Recording(
        tracks=Tracks(time, angle[None] - angle[0], place.real[None], place.imag[None]),
        direction=direction,
        resolution=resolution,
        method="path",
        time_unit="",
        length_unit="",
        notes=tuple(notes),
    )


def _filled(path: TipPath, time: Array, frequency: float, interval: float) -> Array:
    """The places at even times. In a gap, the tip goes round the circle that fits the turns on both sides."""
    place, period = path.at(time), 2 * math.pi / abs(frequency)
    for at in np.flatnonzero(np.diff(path.time) > max(period / 6, 1.5 * interval)):
        before, after = path.time[at : at + 2]
        around = slice(*np.searchsorted(path.time, [before - period, after + period]))
        gap = slice(*np.searchsorted(time, [before, after], "right"))
        seen, missed = (
            np.column_stack([np.ones(len(part)), part - before, np.exp(1j * frequency * (part - before))])
            for part in (path.time[around], time[gap])
        )
        place[gap] = missed @ np.linalg.lstsq(seen, path.place[around])[0]
    return place


def _unbroken(path: TipPath, longest_gap: float) -> TipPath:
    ends = np.flatnonzero(np.diff(path.time) > longest_gap)
    starts, stops = path.time[np.r_[0, ends + 1]], path.time[np.r_[ends, -1]]
    longest = (stops - starts).argmax()
    return path.between(starts[longest], stops[longest])


def _mean_over(place: Array, frames: float) -> Array:
    """A centred mean over a length that need not be whole."""
    narrow = max(1, 2 * math.floor((frames - 1) / 2) + 1)
    inner, outer = (width * uniform_filter1d(place, width, mode="nearest") for width in (narrow, narrow + 2))
    return place if frames <= 1 else np.asarray((inner + (outer - inner) * (frames - narrow) / 2) / frames)


def _centre(place: Array) -> complex:
    """Of the circle that fits the path's second half best."""
    late = (place - place.mean())[len(place) // 2 :]
    x, y, _ = np.linalg.lstsq(np.column_stack([2 * late.real, 2 * late.imag, np.ones(len(late))]), np.abs(late) ** 2)[0]
    return complex(x, y) + complex(place.mean())


def _jitter(place: Array, step: float) -> float:
    """The scatter of the tip's place, from what is left when a slow centre and a circle of this step are taken out."""
    if len(place) < 8:
        return 0.0
    taps = np.poly([1, 1, np.exp(1j * step)])
    return float(np.sqrt(np.mean(np.abs(np.convolve(place, taps, "valid")) ** 2)) / np.linalg.norm(taps))


def _check(source: str, angle: Array, turn: float) -> None:
    turns = (angle[-1] - angle[0]) / (2 * math.pi) if len(angle) else 0
    changes = np.diff(angle[:: max(1, round(turn / 6))])
    if changes[changes < 0].sum() < -_MOST_BACKWARDS * np.abs(changes).sum() and turn > 3:
        raise no_turning(source, "the tip wanders and does not turn one way")
    check_frame_rate(source, turn)
    if turns < 1:
        raise InputError(f"the tip in {source} makes less than one whole turn: too few to measure. Record for longer.")
