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
    """A value and its standard error. Either is NaN where the data cannot give it."""

    value: float = math.nan
    stderr: float = math.nan

    @classmethod
    def of_mean(cls, samples: Array) -> Self:
        """The mean of independent samples."""
        count = len(samples)
        if count == 0:
            return cls()
        spread = float(np.std(samples, ddof=1)) if count > 1 else math.nan
        return cls(float(np.mean(samples)), spread / math.sqrt(count))

    @classmethod
    def from_dict(cls, document: Mapping[str, float | None]) -> Self:
        """The estimate in a JSON document, where None stands for NaN."""
        return cls(**{name: value for name, value in document.items() if value is not None})

    def __str__(self) -> str:
        """The error to two digits, and the value to the same place."""
        if math.isnan(self.value):
            return "none"
        if not self.stderr > 1e-13 * abs(self.value):  # an error below that is rounding
            return f"{self.value:.5g}"
        places = 1 - math.floor(math.log10(self.stderr))
        if not -4 <= places <= 9:
            return f"{self.value:.10g} ± {self.stderr:.2g}" if places > 0 else f"{self.value:.3g} ± {self.stderr:.2g}"
        shown = max(places, 0)
        return f"{round(self.value, places):.{shown}f} ± {round(self.stderr, places):.{shown}f}"


@dataclass(frozen=True)
class Tracks:
    """Runs on one evenly spaced `time` axis. The other arrays are [run, time]."""

    time: Array

    angle: Array
    """Radians turned, in the spiral's own direction."""

    tip_x: Array
    tip_y: Array
    """With the feature `tissue`, the tip is NaN while the spiral turns about a scar."""

    noise: Array | None = None
    """For noise that is uniform in space, the sum of ξ·√dt over the steps since the frame before."""

    memory: float = 0.0
    """The noise's correlation time: 0 if it is white, infinite if it is frozen."""

    settled: bool = False
    """Whether the start-up transient has been cut off, so that all frames may be used."""

    predicted: Array | None = None
    """If the estimator `uses_predictions`: the angle that a run's own noise should add, beyond the mean."""

    def while_tracked(self) -> Self:
        """The frames before any run was lost."""
        return self.frames(slice(int(np.isfinite(self.angle).all(axis=0).sum())))

    def of_runs(self, chosen: Array | slice) -> Self:
        """Some of the runs."""
        return replace(self, **{name: array[chosen] for name, array in vars(self).items() if np.ndim(array) == 2})

    def frames(self, part: slice) -> Self:
        """The same runs over a part of the time."""
        return replace(self, **{name: array[..., part] for name, array in vars(self).items() if np.ndim(array)})


class Estimator(Plugin):
    """A way from the tracks of one noise level to numbers."""

    kind = "estimator"

    uses_predictions: ClassVar[bool] = False
    """Whether a study should have a predictor work out `Tracks.predicted` for it."""

    @abstractmethod
    def estimate(self, tracks: Tracks) -> Mapping[str, Estimate]:
        """The estimates by name. They must include `omega`, the mean angular speed.

        Errors come from the spread between runs or, for a single track, between blocks of whole turns.
        """

    def speeds(self, tracks: Tracks) -> Array:
        """Each run's own speed. Their mean should be the estimate of `omega`."""
        alone = (tracks.of_runs(slice(run, run + 1)) for run in range(len(tracks.angle)))
        return np.array([self.estimate(each)["omega"].value for each in alone])

    def remark(self, tracks: Tracks) -> str | None:
        """What a reader should know of how it treats these tracks."""
        return None
