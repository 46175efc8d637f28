"""The estimator of Kamphuis et al., arXiv:2511.21710, fits a line to the second half of each run."""

import math
from collections.abc import Set

import numpy as np

import rdnoise as rd

from .diffusion import diffusions

_TARGET_BLOCKS = 8
_MIN_BLOCKS = 3


class SecondHalf(rd.Estimator):
    """The paper's estimator: the slope of the angle over the second half of each run."""

    name = "second-half"
    priority = 10

    @classmethod
    def supported_features(cls) -> Set[str]:
        # The fit needs no tip, which a spiral about a scar lacks, and no steady rotation.
        return super().supported_features() | {"tissue", "stimulus", "timed", "all-spirals", "slab"}

    def estimate(self, tracks: rd.Tracks) -> dict[str, rd.Estimate]:
        speeds = self.speeds(tracks)
        # The angle is a random walk, so a fit's residuals would understate the error.
        omega = rd.Estimate.of_mean(speeds)
        if len(speeds) == 1:
            time, angle = _late(tracks)
            omega = rd.Estimate(omega.value, _error_from_blocks(time, angle[0], omega.value))
        return {"omega": omega, **diffusions(tracks, omega.value)}

    def speeds(self, tracks: rd.Tracks) -> np.ndarray:
        time, angle = _late(tracks)
        return np.asarray(np.polyfit(time - time[0], angle.T, deg=1)[0])


def _late(tracks: rd.Tracks) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and the angles that are fitted."""
    late = tracks.settled | (tracks.time >= (tracks.time[0] + tracks.time[-1]) / 2)
    return tracks.time[late], tracks.angle[:, late]


def _error_from_blocks(time: np.ndarray, angle: np.ndarray, omega: float) -> float:
    """Return the error of one track's slope, from the spread between blocks of whole turns."""
    turns = math.floor(abs(omega) * (time[-1] - time[0]) / (2 * math.pi))
    if turns < _MIN_BLOCKS:
        return math.nan
    turns_per_block = max(1, turns // _TARGET_BLOCKS)
    block_time = turns_per_block * 2 * math.pi / abs(omega)
    edges = np.interp(time[0] + block_time * np.arange(turns // turns_per_block + 1), time, angle)
    # A line fitted to a random walk has 6/5 the variance of the line through its ends.
    return math.sqrt(6 / 5 * np.var(np.diff(edges), ddof=1) / block_time / (time[-1] - time[0]))
