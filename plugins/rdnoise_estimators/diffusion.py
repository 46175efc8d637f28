"""This module estimates how fast the phase and the centre of rotation diffuse, and how fast the centre drifts.

All three come from the moves from one turn to the next. A diffusion is the sum of their covariances over all lags.
"""

import math

import numpy as np

import rdnoise as rd

_ONSET_TURNS = 1  # the start of a run that is left out
_MIN_TURNS = 8

_SUMMED_LAGS = 3
"""From this lag on, in turns, the covariances are those of the spiral's slowest mode, and form a geometric series."""

_SLOWEST_DECAY = 0.85
"""Motion that keeps more than this share of its covariance in each turn is steady, and is no decaying mode."""

_NAMES = "phase_diffusion", "tip_diffusion", "drift_speed"


def diffusions(tracks: rd.Tracks, omega: float) -> dict[str, rd.Estimate]:
    """Return the growth rates of Var Θ and of the centre's mean square distance from its drift, and the drift speed.

    The estimates need 8 turns and 2 runs.
    """
    interval = tracks.time[1] - tracks.time[0]
    runs, frames = tracks.angle.shape
    if runs < 2 or not frames * interval * abs(omega) >= _MIN_TURNS * 2 * math.pi:
        return dict.fromkeys(_NAMES, rd.Estimate())
    turn = max(1, round(2 * math.pi / abs(omega) / interval))
    turns, moves = _moves(tracks.angle, turn), _moves(tracks.tip_x + 1j * tracks.tip_y, turn)
    found = [_diffusion_per_turn(turns, turn), rd.Estimate(), rd.Estimate()]
    if np.isfinite(moves).all():  # about a scar there is no tip
        found[1:] = _diffusion_per_turn(moves, turn), _drift(moves, turn)
    period = turn * interval
    return {
        name: rd.Estimate(each.value / period, each.stderr / period) for name, each in zip(_NAMES, found, strict=True)
    }


def _moves(series: np.ndarray, turn: int) -> np.ndarray:
    """Return the change [run, frame] in `turn` frames of the mean over a turn, which takes out the tip's circle."""
    sums = np.cumsum(series[:, _ONSET_TURNS * turn :], axis=1)
    means = (sums[:, turn:] - sums[:, :-turn]) / turn
    return np.asarray(means[:, turn:] - means[:, :-turn])


def _covariance(moves: np.ndarray, lag: int) -> np.ndarray:
    """Return each run's covariance between moves that lie `lag` frames apart."""
    return np.asarray(np.mean(moves[:, lag:] * moves[:, : moves.shape[1] - lag].conj(), axis=1))


def _diffusion_per_turn(moves: np.ndarray, turn: int) -> rd.Estimate:
    """Return the growth of the mean square displacement in a turn, apart from any steady motion."""
    runs, frames = moves.shape
    moves = moves - moves.mean(axis=0)
    factor = runs / (runs - 1)
    if np.iscomplexobj(moves) and _is_steady(moves, turn):
        heading = _heading(moves)
        moves = moves - np.outer(moves @ heading.conj() / frames, heading)
        # The fitted motion takes its share of each covariance with it.
        growths = (_covariance(moves, 0) + 2 * _covariance(moves, turn)).real / (1 - 3 * turn / frames)
        return rd.Estimate.of_mean(factor * growths)
    covariances = np.array([_covariance(moves, lag * turn) for lag in range(_SUMMED_LAGS + 2)])
    total = covariances.sum(axis=1, keepdims=True)
    by_chance = float(covariances[2:-1].var(axis=1, ddof=1).sum()) / runs
    without_each = _summed((total - covariances) / (runs - 1), by_chance)  # the jackknife
    growth = float(_summed(total / runs, by_chance)[0])
    return rd.Estimate(factor * growth, factor * math.sqrt((runs - 1) * without_each.var()))


def _summed(covariances: np.ndarray, by_chance: float) -> np.ndarray:
    """Sum the covariances over all lags, from the first few [lag, sample]. Jitter cancels between the first two.

    Covariances whose squares are as small as `by_chance` show no mode, and their series is then cut short.
    """
    earlier, later = covariances[2:-1], covariances[3:]
    ratio = (later * earlier.conj()).sum(axis=0) / ((np.abs(earlier) ** 2).sum(axis=0) + 2 * by_chance + 1e-300)
    ratio = ratio / np.maximum(1, np.abs(ratio) / _SLOWEST_DECAY)
    rest = covariances[1:_SUMMED_LAGS].sum(axis=0) + covariances[_SUMMED_LAGS] / (1 - ratio)
    return np.asarray((covariances[0] + 2 * rest).real)


def _is_steady(moves: np.ndarray, turn: int) -> bool:
    """Return whether runs still move as they did half a run before, as when they drift or meander."""
    lag = moves.shape[1] // 2
    far = _covariance(moves, lag)
    is_clear = abs(far.mean()) > 3 * far.std(ddof=1) / math.sqrt(len(far))
    return bool(is_clear and abs(far.mean()) > _SLOWEST_DECAY ** (lag / turn) * _covariance(moves, 0).real.mean())


def _heading(moves: np.ndarray) -> np.ndarray:
    """Return a steady motion's heading in each frame, relative to the first frame, as a complex number of size 1."""
    frames = moves.shape[1]
    power = sum(np.abs(np.fft.fft(each, 64 * frames)) ** 2 for each in moves)
    return np.asarray(np.exp(2j * math.pi * np.fft.fftfreq(64 * frames)[np.argmax(power)] * np.arange(frames)))


def _drift(moves: np.ndarray, turn: int) -> rd.Estimate:
    """Return how far a run's centre drifts in a turn, along a line or a circle, or 0 if no drift is seen."""
    if _is_steady(moves, turn):
        return rd.Estimate.of_mean(np.abs(moves @ _heading(moves).conj()) / moves.shape[1])
    # Random moves that lie far apart are independent, and so add nothing to the square of a drift.
    square = rd.Estimate.of_mean(_covariance(moves, moves.shape[1] // 2).real)
    return rd.Estimate(0.0, math.sqrt(max(square.value, 0) + square.stderr) / 2)
