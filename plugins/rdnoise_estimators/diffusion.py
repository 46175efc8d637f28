"""How fast the phase and the centre of rotation wander."""

import math

import numpy as np

import rdnoise as rd

_ONSET, _SHORTEST = 2, 2  # in turns
_LAGS_IN_A_RUN = 6


def diffusions(tracks: rd.Tracks, omega: float) -> dict[str, rd.Estimate]:
    """The growth rates of Var Θ and of the centre's mean square displacement. They need 8 turns and 2 runs."""
    interval = tracks.time[1] - tracks.time[0]
    turn = 2 * math.pi / abs(omega) / interval if omega else math.inf
    runs, frames = tracks.angle.shape
    if runs < 2 or frames < (_ONSET + 2 * _SHORTEST + 2) * turn:
        return {"phase_diffusion": rd.Estimate(), "tip_diffusion": rd.Estimate()}
    frames_per_turn = max(1, round(turn))
    phase, x, y = (
        _variance_growth(series, frames_per_turn) / interval for series in (tracks.angle, tracks.tip_x, tracks.tip_y)
    )
    return {"phase_diffusion": rd.Estimate.of_mean(phase), "tip_diffusion": rd.Estimate.of_mean(x + y)}


def _variance_growth(series: np.ndarray, turn: int) -> np.ndarray:
    """Each run's share of the growth of the ensemble's variance, per frame.

    A mean over one turn takes out the tip's circle. The difference of two lags takes out what is bounded,
    such as the tracker's jitter, and leaves what keeps growing.
    """
    sums = np.cumsum(series[:, _ONSET * turn :], axis=1)
    smooth = (sums[:, turn:] - sums[:, :-turn]) / turn
    smooth -= smooth.mean(axis=0)
    # A spiral's own modes take some turns to die away, so the lags are as long as the runs allow.
    lag = max(_SHORTEST, smooth.shape[1] // turn // _LAGS_IN_A_RUN) * turn
    short, long = (np.mean((smooth[:, each:] - smooth[:, :-each]) ** 2, axis=1) for each in (lag, 2 * lag))
    return np.asarray((long - short) / lag * len(series) / (len(series) - 1))
