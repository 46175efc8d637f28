"""These checks test an estimator on random walks whose mean speed is known."""

import math

import numpy as np

from ..interfaces.estimator import Estimator, Tracks
from .require import require

_OMEGA = 2.0
_INTERVAL = 0.25
_FRAMES = 401
_TRIALS = 150


def _random_walks(random: np.random.Generator, runs: int) -> Tracks:
    """Return tracks whose angle is driven equally by the recorded noise and by noise that is not recorded."""
    time = _INTERVAL * np.arange(_FRAMES)
    steps = math.sqrt(_INTERVAL) * random.standard_normal((2, runs, _FRAMES))
    steps[..., 0] = 0
    noise, hidden = steps
    angle = _OMEGA * time + 0.1 * np.cumsum(noise + hidden, axis=1)
    tracks = Tracks(time, angle, np.cos(angle), np.sin(angle), noise)
    for array in (time, angle, noise):
        array.flags.writeable = False
    return tracks


def _check_bias_and_error(estimator: type[Estimator], runs: int) -> None:
    random = np.random.default_rng(runs)
    estimates = [estimator().estimate(_random_walks(random, runs))["omega"] for _ in range(_TRIALS)]
    values, errors = np.array([(estimate.value, estimate.stderr) for estimate in estimates]).T
    spread = values.std(ddof=1)
    bias = values.mean() - _OMEGA
    require(abs(bias) < 4 * spread / math.sqrt(_TRIALS), f"omega is off by {bias:.2g} on average.")
    # The spread of n values is itself uncertain by 1/√(2n), and the mean of the errors by less.
    ratio = math.sqrt(np.mean(errors**2)) / spread
    require(abs(ratio - 1) < 5 / math.sqrt(2 * _TRIALS), f"its standard error is {ratio:.2f} times the true one.")


def gives_the_speed_of_a_steady_track(estimator: type[Estimator]) -> None:
    for frames in (30, _FRAMES):
        time = _INTERVAL * np.arange(frames)
        angle = np.tile(_OMEGA * time, (3, 1))
        omega = estimator().estimate(Tracks(time, angle, np.cos(angle), np.sin(angle)))["omega"].value
        require(math.isclose(omega, _OMEGA), f"omega is {omega}, not {_OMEGA}.")


def is_unbiased_and_honest_for_an_ensemble(estimator: type[Estimator]) -> None:
    _check_bias_and_error(estimator, runs=12)


def is_unbiased_and_honest_for_one_track(estimator: type[Estimator]) -> None:
    _check_bias_and_error(estimator, runs=1)
