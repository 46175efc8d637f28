"""This estimator subtracts from each run's speed what the theory predicts from the run's own noise.

The prediction has mean 0. Its coefficient is learnt from the other runs, so a poor prediction does no harm.

Under a frozen field, the theory follows the centre through each run's own field. Under white temporal noise, it applies
χ's kernel to the run's noise. The error bar leaves out the error of the predicted mean, which is about 1% of the shift.
"""

import numpy as np

import rdnoise as rd

from .second_half import SecondHalf

_MIN_RUNS = 6


class TheoryVariates(SecondHalf):
    """The second half of each run, less what the theory predicts from its own noise."""

    name = "theory-variates"
    priority = 0
    uses_predictions = True

    def estimate(self, tracks: rd.Tracks) -> dict[str, rd.Estimate]:
        estimates = super().estimate(tracks)
        if (variates := _variates(tracks)) is not None:
            correlation = np.corrcoef(variates, super().speeds(tracks))[0, 1]
            error = (1 - correlation**2) / np.sqrt(len(variates) - 1)
            estimates["correlation_with_theory"] = rd.Estimate(correlation, error)
        return estimates

    def speeds(self, tracks: rd.Tracks) -> np.ndarray:
        speeds = super().speeds(tracks)
        if (variates := _variates(tracks)) is None:
            return speeds
        x, y = variates - variates.mean(), speeds - speeds.mean()
        own = len(x) / (len(x) - 1)  # how much of a run's own term leaves the centred sums with it
        coefficients = (x @ y - own * x * y) / (x @ x - own * x * x)
        return np.asarray(speeds - coefficients * variates)

    def remark(self, tracks: rd.Tracks) -> str | None:
        if tracks.predicted is None:
            return (
                f"{self.name} gives the result of second-half here. It needs a rigid spiral under one frozen field or "
                "white temporal noise, and a study that was run with this estimator."
            )
        return None if len(tracks.angle) >= _MIN_RUNS else f"With under {_MIN_RUNS} runs, {self.name} is second-half."


def _variates(tracks: rd.Tracks) -> np.ndarray | None:
    if tracks.predicted is None or len(tracks.angle) < _MIN_RUNS:
        return None
    variates = (tracks.predicted[:, -1] - tracks.predicted[:, 0]) / (tracks.time[-1] - tracks.time[0])
    return variates if variates.std() > 0 and tracks.angle[:, -1].std() > 0 else None
