"""A study's result together with the runs behind it, as its figures and sheets need them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..analysis.results.study import Level, Result
from ..interfaces.estimator import Tracks
from ..interfaces.fate import Fate
from ..runtime.arrays import Array
from ..storage.store import Store

_MAX_PANELS = 4


class StudyData:
    """A result with its open store."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self.store = Store(result._absolute_store)
        self.time = self.store.complete("time")
        self.time_unit = result.attributes["model"]["time_unit"]
        self.length_unit = result.attributes["model"]["length_unit"]
        self.speed_unit = f"rad/{self.time_unit or 'time'}"

    def status(self, level: Level) -> Array:
        """The fate of each of the level's runs."""
        return self.store.status(level.sigma, self.result._runs)

    def anchored(self, level: Level) -> Array:
        """Whether each of the level's runs ended anchored."""
        status = self.status(level)
        if not self.store.is_tissue:
            return np.zeros(len(status), bool)
        stored = self.store.read("anchored", self.store.sigmas.index(level.sigma), slice(len(status)))
        return np.asarray((stored == 1) & (status == Fate.KEPT))

    def tracks(self, level: Level) -> Tracks:
        """The tracks of the level's kept runs."""
        return self.store.tracks(level.sigma, np.flatnonzero(self.status(level) == Fate.KEPT))

    def lags(self) -> Iterator[tuple[Level, Array, Array]]:
        """The mean and the standard deviation of ΔΘ(t), at each level that kept a run."""
        for level in self.result.levels:
            if level.runs > level.lost:
                lag = self.tracks(level).angle - self.result.omega0 * self.time
                spread = lag.std(axis=0, ddof=1) if len(lag) > 1 else np.full(len(self.time), np.nan)
                yield level, lag.mean(axis=0), spread

    def some_levels(self) -> Sequence[Level]:
        """As many evenly spaced levels as fit in a row of panels, with the highest among them."""
        levels = [level for level in self.result.levels if level.runs and (level.sigma or self.store.has_patterns)]
        stride = max(1, math.ceil(len(levels) / _MAX_PANELS))
        return levels[(len(levels) - 1) % stride :: stride]
