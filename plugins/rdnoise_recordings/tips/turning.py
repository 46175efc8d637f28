"""Find the angle of a spiral from nothing but the path of its tip."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from rdnoise import Array, InputError, Tracks

from ..linking import TipPath
from ..recording import Recording, check_frame_rate
from .circles import find_spiral_circle, no_spiral, pixel_size

MIN_FRAMES = 8
"""A tip must be seen at this many times or more to be measured."""

_MIN_TURNS_FOR_MOVING_CENTRE = 3  # in a shorter path, the centre is taken to stand still
_MAX_FRAMES_PER_TURN = 64
_MAX_GAP_TURNS = 1.5
_MAX_BACKWARD_SHARE = 0.15  # of all turning: a random walk has half


def recording_from_path(source: str, path: TipPath, rough_period: float | None) -> Recording:
    """Return the track of a tip, with its angle about its own mean position over one turn.

    The mean position follows a drifting or meandering centre.
    """
    if len(path.time) < MIN_FRAMES:
        raise no_spiral(source, "no tip lasts")
    circle = find_spiral_circle(source, path, rough_period)
    notes = [circle.note] if circle.note else []
    period = 2 * math.pi / abs(circle.frequency)
    interval = float(np.median(np.diff(path.time)))
    frames_per_turn = period / interval

    full_duration = path.duration
    path = _longest_unbroken_part(path, _MAX_GAP_TURNS * period)
    if path.duration < full_duration:
        notes.append(f"The track has long gaps, so only t = {path.time[0]:g} to {path.time[-1]:g} is used.")
    time = np.linspace(path.time[0], path.time[-1], 1 + round(path.duration / interval))
    position = _resample(path, time, circle.frequency, interval)
    smoothing_frames = frames_per_turn / 12
    smooth = _moving_mean(position, smoothing_frames)

    if path.duration < _MIN_TURNS_FOR_MOVING_CENTRE * period:
        from_centre = smooth - _fit_centre(smooth)
        kept = slice(None)
    else:
        from_centre = smooth - _moving_mean(position, frames_per_turn)
        margin = math.ceil(frames_per_turn / 2)
        if circle.has_fast_centre:
            # A mean cuts the bends of a fast centre, and a second mean removes most of that error.
            from_centre = from_centre - _moving_mean(from_centre, frames_per_turn)
            margin *= 2
        kept = slice(margin, -margin)
    direction = 1 if circle.frequency > 0 else -1
    angle = direction * np.unwrap(np.angle(from_centre[kept]))
    _check_turning(source, angle, frames_per_turn)

    # Adding the smoothed residual restores the radius that the smoothing took from the circle.
    smooth = smooth + _moving_mean(position - smooth, smoothing_frames)
    stride = math.ceil(frames_per_turn / _MAX_FRAMES_PER_TURN)
    tip = smooth[kept][::stride]
    return Recording(
        tracks=Tracks(time[kept][::stride], angle[None, ::stride] - angle[0], tip.real[None], tip.imag[None]),
        direction=direction,
        resolution=max(_jitter(position, circle.frequency * interval), 0.45 * pixel_size(path.position)),
        method="path",
        notes=tuple(notes),
    )


def _longest_unbroken_part(path: TipPath, max_gap: float) -> TipPath:
    before_gaps = np.flatnonzero(np.diff(path.time) > max_gap)
    starts = path.time[np.r_[0, before_gaps + 1]]
    stops = path.time[np.r_[before_gaps, -1]]
    longest = (stops - starts).argmax()
    return path.between(starts[longest], stops[longest])


def _resample(path: TipPath, time: Array, frequency: float, interval: float) -> Array:
    """Return the positions at the given times. In a gap, the tip follows the circle that fits the nearby turns."""
    position = path.at(time)
    period = 2 * math.pi / abs(frequency)
    for index in np.flatnonzero(np.diff(path.time) > max(period / 6, 1.5 * interval)):
        start, stop = path.time[index : index + 2]
        around = slice(*np.searchsorted(path.time, [start - period, stop + period]))
        gap = slice(*np.searchsorted(time, [start, stop], "right"))
        known_terms = _drifting_circle_terms(path.time[around] - start, frequency)
        amplitudes = np.linalg.lstsq(known_terms, path.position[around])[0]
        position[gap] = _drifting_circle_terms(time[gap] - start, frequency) @ amplitudes
    return position


def _drifting_circle_terms(time: Array, frequency: float) -> Array:
    """Return a constant, a drift and a circle as the columns of a linear fit."""
    return np.column_stack([np.ones(len(time)), time, np.exp(1j * frequency * time)])


def _moving_mean(values: Array, frames: float) -> Array:
    """Return the centred mean over a number of frames that need not be whole."""
    if frames <= 1:
        return values
    odd_width = 2 * math.floor((frames - 1) / 2) + 1
    inner_sum = odd_width * uniform_filter1d(values, odd_width, mode="nearest")
    outer_sum = (odd_width + 2) * uniform_filter1d(values, odd_width + 2, mode="nearest")
    return np.asarray((inner_sum + (outer_sum - inner_sum) * (frames - odd_width) / 2) / frames)


def _fit_centre(position: Array) -> complex:
    """Return the centre of the circle that fits the second half of a path best."""
    late = (position - position.mean())[len(position) // 2 :]
    terms = np.column_stack([2 * late.real, 2 * late.imag, np.ones(len(late))])
    x, y, _ = np.linalg.lstsq(terms, np.abs(late) ** 2)[0]
    return complex(x, y) + complex(position.mean())


def _jitter(position: Array, angle_per_frame: float) -> float:
    """Return the scatter of a tip's position that is left when a slow centre and the tip's circle are filtered out."""
    if len(position) < MIN_FRAMES:
        return 0.0
    taps = np.poly([1, 1, np.exp(1j * angle_per_frame)])  # its zeros remove a constant, a drift and the circle
    filtered = np.convolve(position, taps, "valid")
    return float(np.sqrt(np.mean(np.abs(filtered) ** 2)) / np.linalg.norm(taps))


def _check_turning(source: str, angle: Array, frames_per_turn: float) -> None:
    """Refuse a tip that turns both ways, is seen too seldom or makes less than one turn."""
    changes = np.diff(angle[:: max(1, round(frames_per_turn / 6))])
    backward = -changes[changes < 0].sum()
    if backward > _MAX_BACKWARD_SHARE * np.abs(changes).sum() and frames_per_turn > 3:
        raise no_spiral(source, "the tip wanders and does not turn one way")
    check_frame_rate(source, frames_per_turn)
    turns = (angle[-1] - angle[0]) / (2 * math.pi) if len(angle) else 0
    if turns < 1:
        raise InputError(f"the tip in {source} makes less than one whole turn: too few to measure. Record for longer.")
