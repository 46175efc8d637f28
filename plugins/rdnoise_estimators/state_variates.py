"""These control variates also use what the spiral was doing when each kick of the noise came.

A kick's effect on the phase depends on the spiral's state, which shows in its recent speed and in the way that its tip
moves. White noise is independent of all that came before it, so its product with any such measure has mean 0.
"""

import itertools
from collections.abc import Iterator

import numpy as np

import rdnoise as rd

from .control_variates import ControlVariates, delayed

_SPANS_PER_TURN = 7
_SPANS = 5
_NOISE_LAGS = 3


class StateVariates(ControlVariates):
    """As control-variates, with the noise weighted by the spiral's recent motion."""

    name = "state-variates"

    def _products(self, noise: np.ndarray, tracks: rd.Tracks, turn: int) -> Iterator[np.ndarray]:
        span = max(1, round(turn / _SPANS_PER_TURN))
        recent = (np.sum([delayed(each, 1 + lag) for lag in range(span)], axis=0) for each in _motions(tracks))
        motions = [_standardised(each) for each in recent]
        yield noise**2 - 1
        for lag in range(1, 1 + _NOISE_LAGS):
            yield noise * delayed(noise, lag)
        for earlier, motion in itertools.product(range(_SPANS), motions):
            yield noise * delayed(motion, earlier * span)
        for first, second in itertools.combinations_with_replacement(motions, 2):
            yield noise * first * second


def _motions(tracks: rd.Tracks) -> list[np.ndarray]:
    """Return the turn in each frame, and the two parts of the tip's move as the turning spiral sees it."""
    moves = np.nan_to_num(np.diff(tracks.tip_x + 1j * tracks.tip_y))  # about a scar there is no tip
    # The angle counts in the spiral's own direction. Seen from the frame that turns that way, the tip's move is steady.
    either_way = (moves * np.exp(sign * 1j * tracks.angle[:, :-1]) for sign in (-1, 1))
    seen = max(either_way, key=lambda each: abs(each.mean()))
    return [np.diff(tracks.angle), seen.real, seen.imag]


def _standardised(series: np.ndarray) -> np.ndarray:
    """Standardise a series to keep the fit well conditioned. No prediction changes, as the noise is a variate too."""
    return np.asarray((series - series.mean()) / (series.std() or 1))
