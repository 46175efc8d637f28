"""This estimator subtracts from each run's speed the part that the run's own noise explains.

Under temporal noise, most of the spread between runs comes from how much of its noise each run happened to get
in step with the spiral's own oscillations. This share shows in the products of the noise with itself at a lag, whose
means are known. Their coefficients are learnt from stretches of the *other* runs, so what is subtracted from a
run has mean 0 exactly, however poor the fit: the estimate is unbiased, and its error is the plain spread.
"""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

import rdnoise as rd

from .second_half import SecondHalf

_ONSET_TURNS = 2  # the start of a run that is left out
_STRETCH_TURNS = 6  # the length of the stretches from which the coefficients are learnt
_MAX_LAG_TURNS = 2.5
_MAX_STRETCHES = 200  # in one run
_MAX_GROUPS = 32  # of runs that share their coefficients


class ControlVariates(SecondHalf):
    """The whole run but its onset, less what its own temporal noise explains."""

    name = "control-variates"
    priority = 0

    def speeds(self, tracks: rd.Tracks) -> np.ndarray:
        turn = _frames_per_turn(tracks)
        if _obstacle(tracks, turn):
            return super().speeds(tracks)
        interval = tracks.time[1] - tracks.time[0]
        onset = _onset_frames(tracks, turn)
        rates = np.diff(tracks.angle)[:, onset:] / interval
        # Ramps of a turn at both ends average out the angle's bounded oscillation.
        frames = np.arange(1, 1 + rates.shape[1])
        run_window = np.minimum(np.minimum(frames, frames[::-1]), turn)[:, None].astype(float)
        run_window /= run_window.sum()
        speeds = (rates @ run_window)[:, 0]
        if tracks.noise is not None:
            noise = tracks.noise[:, 1:] / math.sqrt(interval)
            independent_stretches = (len(rates) - 1) * rates.shape[1] / (_STRETCH_TURNS * turn / 2)
            most = int(self._most_products(independent_stretches))
            # The products' means are known only for white noise.
            products = () if tracks.memory else itertools.islice(self._products(noise, tracks, turn), most)
            speeds -= _explained(rates, itertools.chain([noise], products), turn, run_window)
        return np.asarray(speeds)

    def _most_products(self, stretches: float) -> float:
        """Return how many coefficients are worth learning from so many independent stretches."""
        return stretches / 6

    def _products(self, noise: np.ndarray, tracks: rd.Tracks, turn: int) -> Iterator[np.ndarray]:
        """Yield series [run, frame] with mean 0, the most useful first. The white `noise` has variance 1."""
        yield noise**2 - 1
        yield from (noise * each for each in delays(noise, range(1, round(_MAX_LAG_TURNS * turn))))

    def remark(self, tracks: rd.Tracks) -> str | None:
        if obstacle := _obstacle(tracks, _frames_per_turn(tracks)):
            return f"{self.name} gives the result of second-half here, because {obstacle}."
        if tracks.noise is None or tracks.memory:
            return "Control variates need white temporal noise. Here it gains only by using more of each run."
        return None


def delays(series: np.ndarray, lags: range) -> list[np.ndarray]:
    """Return views of `series` [run, frame] delayed by each of these numbers of frames, with 0 before its start."""
    padded = np.pad(series, ((0, 0), (lags.stop, 0)))
    return [padded[:, lags.stop - lag :][:, : series.shape[1]] for lag in lags]


def _frames_per_turn(tracks: rd.Tracks) -> int:
    omega = SecondHalf().speeds(tracks).mean()
    angle_per_frame = abs(omega) * float(tracks.time[1] - tracks.time[0])
    return max(1, round(2 * math.pi / max(angle_per_frame, 1e-9)))


def _onset_frames(tracks: rd.Tracks, turn: int) -> int:
    """Return the number of frames before the noise has its full effect, where a turn takes `turn` frames."""
    return _ONSET_TURNS * turn + math.ceil(3 * tracks.memory / float(tracks.time[1] - tracks.time[0]))


def _obstacle(tracks: rd.Tracks, turn: int) -> str | None:
    """Return why control variates cannot be used on these tracks, or None if they can."""
    if tracks.memory == math.inf:
        return "frozen noise takes long to capture the spiral, and leaves no variate"
    if len(tracks.angle) < 2:
        return "it needs two runs or more"
    if len(tracks.time) < max(2 * _onset_frames(tracks, turn), (_ONSET_TURNS + _STRETCH_TURNS + 1) * turn):
        return "the runs are too short beside the noise's onset"
    return None


def _explained(rates: np.ndarray, series: Iterable[np.ndarray], turn: int, run_window: np.ndarray) -> np.ndarray:
    """Return the part of each run's mean rate that the other runs predict from its `series` of mean 0.

    `rates` is [run, frame], and `run_window` [frame, 1] holds the weights of its mean.
    """
    frames = rates.shape[1]
    stretches = _smooth_windows(frames, _STRETCH_TURNS * turn)
    weights = np.hstack([run_window, stretches])
    variates = [each[:, -frames:] @ weights for each in series]
    table = np.stack([*variates, np.ones_like(variates[0])], axis=-1)  # [run, window, regressor]
    whole_run = table[:, 0, :-1]
    design = table[:, 1:]
    observed = rates @ stretches

    # Each group's coefficients solve the normal equations of all runs, less the group's own terms.
    groups = np.arange(len(rates)) % _MAX_GROUPS
    members = [groups == group for group in np.unique(groups)]
    rows = [(design[each].reshape(-1, design.shape[2]), observed[each].reshape(-1, 1)) for each in members]
    squares, products = np.array([x.T @ x for x, _ in rows]), np.array([x.T @ y for x, y in rows])
    coefficients = np.linalg.pinv(squares.sum(axis=0) - squares, hermitian=True) @ (products.sum(axis=0) - products)
    return np.asarray(np.sum(whole_run * coefficients[groups, :-1, 0], axis=1))


def _smooth_windows(frames: int, length: int) -> np.ndarray:
    """Return overlapping smooth windows [frame, window] of at least `length` frames, each of which sums to 1."""
    count = min(math.ceil(4 * (frames - length) / length) + 1, _MAX_STRETCHES)
    length = max(length, 4 * frames // (count + 3))
    starts = np.linspace(0, frames - length, count)
    windows = np.sin(np.pi * np.clip((np.arange(frames)[:, None] + 0.5 - starts) / length, 0, 1)) ** 2
    return np.asarray(windows / windows.sum(axis=0))
