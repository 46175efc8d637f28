"""Estimates how fast the phase and the centre of rotation diffuse."""

import math

import numpy as np

import rdnoise as rd

_ONSET_TURNS = 2  # the start of a run that is left out
_MIN_LAG_TURNS = 2
_LAGS_PER_RUN = 6


def diffusions(tracks: rd.Tracks, omega: float) -> dict[str, rd.Estimate]:
    """The growth rates of Var Θ and of the centre's mean square displacement. They need 8 turns and 2 runs."""
    interval = tracks.time[1] - tracks.time[0]
    turn = 2 * math.pi / abs(omega) / interval if omega else math.inf
    runs, frames = tracks.angle.shape
    if runs < 2 or frames < (_ONSET_TURNS + 2 * _MIN_LAG_TURNS + 2) * turn:
        return {"phase_diffusion": rd.Estimate(), "tip_diffusion": rd.Estimate()}
    frames_per_turn = max(1, round(turn))
    phase = _variance_growth(tracks.angle, frames_per_turn) / interval
    x = _variance_growth(tracks.tip_x, frames_per_turn) / interval
    y = _variance_growth(tracks.tip_y, frames_per_turn) / interval
    return {"phase_diffusion": rd.Estimate.of_mean(phase), "tip_diffusion": rd.Estimate.of_mean(x + y)}


def _variance_growth(series: np.ndarray, turn: int) -> np.ndarray:
    """Each run's share of the growth of the ensemble's variance per frame, where a turn takes `turn` frames.

    A mean over one turn takes out the tip's circle. The difference of two lags takes out what is bounded,
    such as the tracker's jitter, and leaves what keeps growing.
    """
    sums = np.cumsum(series[:, _ONSET_TURNS * turn :], axis=1)
    smooth = (sums[:, turn:] - sums[:, :-turn]) / turn
    smooth -= smooth.mean(axis=0)
    # A spiral's own modes take some turns to die away, so the lags are as long as the runs allow.
    lag = max(_MIN_LAG_TURNS, smooth.shape[1] // turn // _LAGS_PER_RUN) * turn
    growth = (_mean_square_change(smooth, 2 * lag) - _mean_square_change(smooth, lag)) / lag
    runs = len(series)
    return np.asarray(growth * runs / (runs - 1))


def _mean_square_change(series: np.ndarray, lag: int) -> np.ndarray:
    """Each run's mean square change of `series` [run, frame] over `lag` frames."""
    return np.asarray(np.mean((series[:, lag:] - series[:, :-lag]) ** 2, axis=1))
