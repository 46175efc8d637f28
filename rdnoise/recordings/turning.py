"""The angle of a spiral from nothing but the path of its tip."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import detrend

from ..arrays import Array
from ..errors import InputError
from ..interfaces.estimator import Tracks
from .linking import TipPath
from .recording import Recording, check_frame_rate

_SHORT = 3  # turns: below this, the centre is taken to stand still
_MOST_FRAMES_A_TURN = 64
_LONGEST_GAP = 0.3  # of a turn
_MOST_BACKWARDS = 0.15  # of all turning: a random walk has half


def turning_of(source: str, path: TipPath, skip: float | None) -> Recording:
    """The angle of the tip about its own mean place over one turn, which follows a drifting or meandering centre."""
    if skip is not None and len((path := path.between(skip)).time) < 8:
        raise InputError(f"--skip {skip:g} leaves too little of the track in {source}. Skip less.")
    if len(path.time) < 8:
        raise _no_spiral(source, "no tip lasts")
    frequency, notes = _frequency(source, path)
    period, interval = 2 * math.pi / abs(frequency), float(np.median(np.diff(path.time)))
    whole, path = path, _unbroken(path, max(_LONGEST_GAP * period, 1.5 * interval))
    if path.duration < whole.duration:
        notes.append(f"The track has gaps, so only t = {path.time[0]:g} to {path.time[-1]:g} is used.")
    time = np.linspace(path.time[0], path.time[-1], 1 + round(path.duration / interval))
    place, turn = path.at(time), period / interval
    smooth = _mean_over(place, turn / 12)
    short = path.duration < _SHORT * period
    arm = smooth - (_centre(smooth) if short else _mean_over(place, turn))
    kept = slice(None) if short else slice(math.ceil(turn / 2), -math.ceil(turn / 2))
    direction = 1 if frequency > 0 else -1
    angle = direction * np.unwrap(np.angle(arm[kept]))
    _check(source, angle, turn)
    every = slice(None, None, math.ceil(turn / _MOST_FRAMES_A_TURN))
    time, place, angle = time[kept][every], smooth[kept][every], angle[every]
    return Recording(
        tracks=Tracks(time, angle[None] - angle[0], place.real[None], place.imag[None]),
        direction=direction,
        resolution=_jitter(path.place, frequency * interval),
        method="path",
        time_unit="",
        length_unit="",
        notes=tuple(notes),
    )


def _frequency(source: str, path: TipPath) -> tuple[float, list[str]]:
    """The strongest circle in the tip's velocity. In its place, that of a meandering centre can be stronger."""
    interval = float(np.median(np.diff(path.time)))
    count = 1 + round(path.duration / interval)
    place = path.at(np.linspace(path.time[0], path.time[-1], count))
    circling = detrend(place - place[0])
    if min(circling.real.std(), circling.imag.std()) <= 1e-6 * np.abs(place - place[0]).max():
        raise _no_spiral(source, "the tip does not go round")
    size = 8 * count if count < 10**5 else count
    power = np.abs(np.fft.fft(circling * np.hanning(count), size)) ** 2
    frequencies = 2 * np.pi * np.fft.fftfreq(size, path.duration / (count - 1))
    clear = (power - 15 * np.median(power)).clip(0) * frequencies**2  # less the floor of the tip's own jitter
    if not clear.any():
        raise _no_spiral(source, "the tip's path has no rhythm")
    best = float(frequencies[clear.argmax()])
    opposed = clear[frequencies * best < 0].max() > 0.5 * clear.max()
    doubt = "The tip moves to and fro more than round, so its direction is in doubt. A movie of it would settle that."
    return best, [doubt] * bool(opposed)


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
        raise _no_spiral(source, "the tip wanders and does not turn one way")
    check_frame_rate(source, turn)
    if turns < 1:
        raise InputError(f"the tip in {source} makes less than one whole turn: too few to measure. Record for longer.")


def _no_spiral(source: str, why: str) -> InputError:
    return InputError(f"there is no spiral in {source}: {why}. Check that its columns are time, x and y.")
