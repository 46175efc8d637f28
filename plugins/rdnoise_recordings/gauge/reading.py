"""Read from a centre's walk how much noise acts on a spiral, or say why the walk does not show that.

Weak noise shifts the speed and spreads the centre, both as σ². So the centre's diffusion is a gauge of the noise, in
which the shift is linear. Moves of one turn give that diffusion twice as precisely as the longer moves of
`Walk.diffusion`, but they hold the camera's jitter too. A third difference sees mostly jitter, and takes it out.
"""

import math
from typing import NamedTuple

import numpy as np

from rdnoise import Array, Estimate

from ..movies.rhythm import WINDOW_TURNS
from ..wandering import IN_A_TURN, Walk

_TURNS_IN_A_BLOCK = 5
_FINE = 4  # points between two means, for the filters' gains

_SMOOTH = 0.13
"""A path with less than this share of a random walk's quick moves is carried along, and not shaken."""

_CONFINED = 0.3
"""A centre is held in place if its diffusion over many turns is surely less than this share of that over one."""

ADRIFT = "drifts steadily"
CURVED = "follows a curve, as in meander or under frozen noise"
SMOOTH = "moves smoothly, as under frozen or slow noise"
PINNED = "stays near one place, as if it were pinned or felt no noise"


class Gauge(NamedTuple):
    """A gauge holds the centre's `diffusion` over one turn, and the `flaw` that spoils it, if any."""

    diffusion: Estimate
    flaw: str | None


def read_gauge(walk: Walk, resolution: float, is_blurred: bool) -> Gauge:
    """Read a walk. The path of a movie's core `is_blurred` by the window that gives the phase, and so is its jitter."""
    slow, quick = (np.abs(np.convolve(walk.means, taps, "valid")) ** 2 for taps in _differences(1))
    (slow_jitter, slow_walk), (quick_jitter, quick_walk) = _gains(is_blurred)
    (_, sharp_slow), (_, sharp_quick) = _gains(False)
    share = slow_jitter / quick_jitter
    # A core wanders so slowly that the window hardly hides any of it, so the scale is that of an unblurred path.
    scale = slow_walk / (slow_walk - share * quick_walk) / sharp_slow / walk.period
    local = (slow[1:-1] - share * quick) * scale / (1 - 1 / walk.turns)  # the fitted velocity took that much
    blocks = np.array_split(local, len(local) // (_TURNS_IN_A_BLOCK * IN_A_TURN))
    diffusion = Estimate(float(local.mean()), Estimate.of_mean(np.array([each.mean() for each in blocks])).stderr)

    flaw = None
    if walk.drift(resolution):
        flaw = ADRIFT
    elif walk.follows_a_curve:
        flaw = CURVED
    elif quick.mean() / sharp_quick < _SMOOTH * slow.mean() / sharp_slow:
        flaw = SMOOTH
    elif walk.diffusion.value + 2 * walk.diffusion.stderr < _CONFINED * diffusion.value:
        flaw = PINNED
    return Gauge(diffusion, flaw)


def _differences(points: int) -> tuple[Array, Array]:
    """Return the taps of a move over one turn, and of a third difference over half turns, at so many points a mean."""
    half_a_turn = np.eye(1, points * IN_A_TURN // 2)[0]
    slow, quick = (np.trim_zeros(np.kron(weights, half_a_turn)) for weights in ([1, 0, -1], [1, -3, 3, -1]))
    return slow, quick


def _gains(is_blurred: bool) -> list[tuple[float, float]]:
    """Return each difference's mean square for white jitter, and for a random walk that spreads by 1 in a turn."""
    turn = _FINE * IN_A_TURN
    window = np.ones(turn)
    if is_blurred:
        window = np.convolve(window, np.hanning(WINDOW_TURNS * turn + 1))
    filters = (np.convolve(window / window.sum(), taps) for taps in _differences(_FINE))
    return [(math.fsum(each**2), math.fsum(each.cumsum() ** 2) / turn) for each in filters]
