"""An estimator that takes out of each run's speed what its own noise explains.

Under temporal noise, most of the spread between runs comes from how much of its noise each run happened to get
in step with the spiral's own rhythms. That shows in the products of the noise with itself at a lag, whose
means are known. Their coefficients are learnt from stretches of the *other* runs, so what is subtracted from a
run has mean 0 exactly, however poor the fit: the estimate is unbiased, and its error is the plain spread.
"""

import math

import numpy as np

import rdnoise as rd

from .diffusion import diffusions
from .second_half import SecondHalf

_ONSET, _STRETCH, _LONGEST_LAG = 2, 6, 2.5  # in turns
_STRETCHES_PER_REGRESSOR = 6


class ControlVariates(rd.Estimator):
    """The whole run but its onset, less what its own temporal noise explains."""

    name = "control-variates"

    def estimate(self, tracks: rd.Tracks) -> dict[str, rd.Estimate]:
        plain = SecondHalf().estimate(tracks)
        turn = _frames_per_turn(tracks, plain["omega"].value)
        if _obstacle(tracks, turn):
            return plain
        interval = tracks.time[1] - tracks.time[0]
        onset = _onset_frames(tracks, turn)
        rates = np.diff(tracks.angle)[:, onset:] / interval
        # Ramps of a turn at both ends average out the angle's bounded wobble.
        frames = np.arange(1, 1 + rates.shape[1])
        whole = np.minimum(np.minimum(frames, frames[::-1]), turn)[:, None].astype(float)
        whole /= whole.sum()
        speeds = (rates @ whole)[:, 0]
        if tracks.noise is not None:
            speeds -= _explained_by_noise(rates, tracks, turn, whole)
        omega = rd.Estimate.of_mean(speeds)
        return {"omega": omega, **diffusions(tracks, omega.value)}

    def remark(self, tracks: rd.Tracks) -> str | None:
        if obstacle := _obstacle(tracks, _frames_per_turn(tracks, SecondHalf().estimate(tracks)["omega"].value)):
            return f"control-variates gives the result of second-half here, because {obstacle}."
        if tracks.noise is None or tracks.memory:
            return "Control variates need white temporal noise. Here it gains only by using more of each run."
        return None


def _frames_per_turn(tracks: rd.Tracks, omega: float) -> int:
    turned = abs(omega) * float(tracks.time[1] - tracks.time[0])
    return max(1, round(2 * math.pi / max(turned, 1e-9)))


def _onset_frames(tracks: rd.Tracks, turn: int) -> int:
    return _ONSET * turn + math.ceil(3 * tracks.memory / float(tracks.time[1] - tracks.time[0]))


def _obstacle(tracks: rd.Tracks, turn: int) -> str | None:
    if tracks.memory == math.inf:
        return "frozen noise takes long to capture the spiral, and leaves no variate"
    if len(tracks.angle) < 2:
        return "it needs two runs or more"
    if len(tracks.time) < max(2 * _onset_frames(tracks, turn), (_ONSET + _STRETCH + 1) * turn):
        return "the runs are too short beside the noise's onset"
    return None


def _explained_by_noise(rates: np.ndarray, tracks: rd.Tracks, turn: int, whole: np.ndarray) -> np.ndarray:
    """The part of each run's mean rate that the other runs predict from its noise."""
    assert tracks.noise is not None
    runs, frames = rates.shape
    stretches = _smooth_windows(frames, _STRETCH * turn)
    independent = (runs - 1) * frames / (_STRETCH * turn / 2)
    lags = min(round(_LONGEST_LAG * turn), int(independent / _STRETCHES_PER_REGRESSOR)) if not tracks.memory else 0

    noise = tracks.noise[:, 1:] / math.sqrt(tracks.time[1] - tracks.time[0])
    weights = np.hstack([whole, stretches])
    variates = [noise[:, -frames:] @ weights]
    for lag in range(lags):
        earlier = np.pad(noise, ((0, 0), (lag, 0)))[:, : noise.shape[1]]
        variates.append((noise * earlier - (lag == 0))[:, -frames:] @ weights)
    table = np.stack([*variates, np.ones_like(variates[0])], axis=-1)  # [run, window, regressor]
    own, design, observed = table[:, 0, :-1], table[:, 1:], rates @ stretches

    squares, products = design.mT @ design, design.mT @ observed[..., None]
    coefficients = np.linalg.pinv(squares.sum(axis=0) - squares, hermitian=True) @ (products.sum(axis=0) - products)
    return np.asarray(np.sum(own * coefficients[:, :-1, 0], axis=1))


def _smooth_windows(frames: int, length: int) -> np.ndarray:
    """Overlapping smooth windows [frame, window], each of sum 1."""
    count = min(math.ceil(4 * (frames - length) / length) + 1, 200)
    length = max(length, 4 * frames // (count + 3))
    starts = np.linspace(0, frames - length, count)
    windows = np.sin(np.pi * np.clip((np.arange(frames)[:, None] + 0.5 - starts) / length, 0, 1)) ** 2
    return np.asarray(windows / windows.sum(axis=0))
