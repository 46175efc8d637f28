"""These control variates also use what the spiral was doing when each kick of the noise came.

A kick's effect on the phase depends on the spiral's state, which shows in its recent speed and in the way that its tip
moves. White noise is independent of all that came before it, so its product with any such measure has mean 0.
"""

from collections.abc import Iterator

import numpy as np

import rdnoise as rd

from .control_variates import ControlVariates, delays

_SPANS_PER_TURN = 7
_SPANS = 5
_FIRST_LAGS, _LAGS = 3, 13


class StateVariates(ControlVariates):
    """As control-variates, with the noise weighted by the spiral's recent motion."""

    name = "state-variates"

    def _most_products(self, stretches: float) -> float:
        """The first dozen products explain the most, and so pay with fewer stretches than the others do."""
        return min(stretches / 4, 10 + stretches / 14)

    def _products(self, noise: np.ndarray, tracks: rd.Tracks, turn: int) -> Iterator[np.ndarray]:
        span = max(1, round(turn / _SPANS_PER_TURN))
        recent = (np.sum(delays(each, range(1, 1 + span)), axis=0) for each in _motions(tracks))
        by_motion = [delays(_saturated(each), range(0, _SPANS * span, span)) for each in recent]
        earlier = [each for alike in zip(*by_motion, strict=True) for each in alike]
        motions, kicks = earlier[: len(by_motion)], delays(noise, range(1, 1 + _LAGS))
        squares = noise**2 - 1
        yield squares
        yield from (noise * each for each in (*kicks[:_FIRST_LAGS], *earlier))
        state = [*earlier[: 3 * len(motions)], *kicks[:2]]
        for index, first in enumerate(state):
            weighted = noise * first
            yield from (weighted * second for second in state[: index + 1])
        yield from (squares * each for each in (*motions, *kicks[:2]))
        yield from (noise * each for each in kicks[_FIRST_LAGS:])


def _motions(tracks: rd.Tracks) -> list[np.ndarray]:
    """Return the turn in each frame, and the two parts of the tip's move as the turning spiral sees it."""
    moves = np.nan_to_num(np.diff(tracks.tip_x + 1j * tracks.tip_y))  # about a scar there is no tip
    # The angle counts in the spiral's own direction. Seen from the frame that turns that way, the tip's move is steady.
    either_way = (moves * np.exp(sign * 1j * tracks.angle[:, :-1]) for sign in (-1, 1))
    seen = max(either_way, key=lambda each: abs(each.mean()))
    return [np.diff(tracks.angle), seen.real, seen.imag]


def _saturated(series: np.ndarray) -> np.ndarray:
    """Return a series that levels off, or else the rare jumps under strong noise would rule the fit.

    Its scale comes from all frames of all runs, so one kick has next to no bearing on that.
    """
    low, middle, high = np.percentile(series, [5, 50, 95])
    return np.asarray(np.tanh((series - middle) / (high - low or 1)))
