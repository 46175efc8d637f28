"""An estimator turns tracks into named estimates, each with a standard error."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from ..runtime.arrays import Array
from .plugin import Plugin


@dataclass(frozen=True)
class Estimate:
    """An estimate is a value with its standard error. Either is NaN where the data do not determine it."""

    value: float = math.nan
    stderr: float = math.nan

    @classmethod
    def of_mean(cls, samples: Array) -> Self:
        """Estimate the mean from independent samples."""
        count = len(samples)
        if count == 0:
            return cls()
        spread = float(np.std(samples, ddof=1)) if count > 1 else math.nan
        return cls(float(np.mean(samples)), spread / math.sqrt(count))

    @classmethod
    def from_dict(cls, document: Mapping[str, float | None]) -> Self:
        """Read an estimate from a JSON document, where None stands for NaN."""
        return cls(**{name: value for name, value in document.items() if value is not None})

    def __str__(self) -> str:
        """Show the error to two digits, and the value to the same decimal place."""
        if math.isnan(self.value):
            return "none"
        if not self.stderr > 1e-13 * abs(self.value):  # a smaller error is only rounding
            return f"{self.value:.5g}"
        places = 1 - math.floor(math.log10(self.stderr))
        if not -4 <= places <= 9:
            return f"{self.value:.10g} ± {self.stderr:.2g}" if places > 0 else f"{self.value:.3g} ± {self.stderr:.2g}"
        shown = max(places, 0)
        return f"{round(self.value, places):.{shown}f} ± {round(self.stderr, places):.{shown}f}"


@dataclass(frozen=True)
class Tracks:
    """Tracks hold runs on a shared, evenly spaced `time` axis. The other arrays are indexed [run, time]."""

    time: Array

    angle: Array
    """The angle counts the radians turned in the spiral's own direction."""

    tip_x: Array
    tip_y: Array
    """With the feature `tissue`, the tip is NaN while the spiral turns about a scar."""

    noise: Array | None = None
    """For noise that is uniform in space, each entry sums ξ·√dt over the steps since the previous frame."""

    memory: float = 0.0
    """The memory is the noise's correlation time: 0 for white noise, and infinite for frozen noise."""

    settled: bool = False
    """Settled tracks have had the start-up transient cut off, so all their frames may be used."""

    predicted: Array | None = None
    """An estimator that `uses_predictions` gets the angle that each run's own noise should add to the mean."""

    def while_tracked(self) -> Self:
        """Return the frames before any run was lost."""
        return self.frames(slice(int(np.isfinite(self.angle).all(axis=0).sum())))

    def of_runs(self, chosen: Array | slice) -> Self:
        """Return the tracks of the `chosen` runs."""
        return replace(self, **{name: array[chosen] for name, array in vars(self).items() if np.ndim(array) == 2})

    def frames(self, part: slice) -> Self:
        """Return the same runs over a part of the time."""
        return replace(self, **{name: array[..., part] for name, array in vars(self).items() if np.ndim(array)})


class Estimator(Plugin):
    """An estimator turns the tracks of one noise level into numbers."""

    kind = "estimator"

    uses_predictions: ClassVar[bool] = False
    """If this is true, a study has a predictor compute `Tracks.predicted` for the estimator."""

    @abstractmethod
    def estimate(self, tracks: Tracks) -> Mapping[str, Estimate]:
        """Return the estimates by name. They must include `omega`, the mean angular speed.

        Errors come from the spread between runs or, for a single track, between blocks of whole turns.
        """

    def speeds(self, tracks: Tracks) -> Array:
        """Return each run's own speed. The mean of the speeds should be the estimate of `omega`."""
        alone = (tracks.of_runs(slice(run, run + 1)) for run in range(len(tracks.angle)))
        return np.array([self.estimate(each)["omega"].value for each in alone])

    def remark(self, tracks: Tracks) -> str | None:
        """Return what a reader should know about how the estimator treats these tracks, or None."""
        return None
