"""This module reads the runs behind a study's result, for figures and tables."""

from collections.abc import Iterator

import numpy as np

from ..equations.grid import Section
from ..equations.tissue import Tissue
from ..interfaces.fate import Fate
from ..runtime.arrays import Array
from ..storage.quantities import QUANTITIES
from ..storage.stored_medium import stored_stimuli, stored_tissue
from .observed import ArrayEstimate, observed_to_the_end
from .results.level import Level
from .results.study import Result


class StoredRuns:
    """This class reads the runs behind a study's `result` from the store. A level of None means no noise."""

    def __init__(self, result: Result) -> None:
        self.result = result
        from ..storage.store import Store  # this loads zarr, which a report of one run does not need

        self._store = Store(result._absolute_store)
        self.time = self._store.complete("time")
        self.time_unit = result.attributes["model"]["time_unit"]
        self.length_unit = result.attributes["model"]["length_unit"]
        self.field_unit = result.attributes["model"].get("field_unit", "")
        self.section = Section(result.attributes["spiral"].get("section", Section.LAYER))
        self.stimuli = stored_stimuli(self._store)
        self.speed_unit = f"rad/{self.time_unit or 'time'}"

    def status(self, level: Level) -> Array:
        """Return the `Fate` of each of the level's runs, as a number."""
        return self._store.status(level.sigma, self.result.runs_counted)

    def numbers(self, level: Level, name: str) -> Array:
        """Return a stored quantity such as `lost_at` for each of the level's runs, with NaN where there is none."""
        return self._store.if_known(name, level.sigma, self.result.runs_counted)

    def counted(self, level: Level) -> dict[str, Array]:
        """Return the `numbers` of each quantity that the level's `counts` are made from."""
        return {each.name: self.numbers(level, each.name) for each in QUANTITIES if each.count}

    def tissue(self, run: int | None = None) -> Tissue:
        """Return one run's tissue, or with None the tissue that all runs share. A slab gives its section."""
        return stored_tissue(self._store, run).section(self.section)

    def fields(self, level: Level | None) -> Array:
        """Return the last frame [variable, y, x] of the level's first run, or with None the starting spiral."""
        if level is None:
            return self._store.complete("start")
        fields = self._store.read("last_frame", self._store.sigmas.index(level.sigma))
        if self.status(level)[0] == Fate.KEPT and np.isnan(fields).all():
            raise self._store.damaged("last_frame")
        return self.section.of_a_slab(fields) if fields.ndim == 4 else fields

    def path(self, level: Level | None, run: int = 0) -> Array:
        """Return the path [xy, time] of one run's tip, to a fraction of a cell if the store has that precision."""
        return self._store.path_of(level.sigma, run) if level else self._store.reference_path()[:, : len(self.time)]

    def lags(self) -> Iterator[tuple[Level, Array, Array]]:
        """Yield each level that kept a run, with the mean and the standard deviation of Θ − ω0·t over the kept runs."""
        for level in self.result.levels:
            if len(kept := np.flatnonzero(np.isfinite(level.speeds))):
                lag = self._store.tracks(level.sigma, kept).angle - self.result.omega0 * self.time
                spread = lag.std(axis=0, ddof=1) if len(lag) > 1 else np.full(len(self.time), np.nan)
                yield level, lag.mean(axis=0), spread

    def courses(self, level: Level) -> dict[str, ArrayEstimate]:
        """Return the mean over the level's runs at each time, for each observable that is a number."""
        observed = observed_to_the_end(self._store, level.sigma, self.result.runs_counted)
        return {name: ArrayEstimate.of_mean(observed[name]) for name in level.observed}

    def series(self, level: Level, name: str) -> Array:
        """Return an observable's values [run, time], with NaN for a run that was not observed to its end."""
        return observed_to_the_end(self._store, level.sigma, self.result.runs_counted)[name]

    def probes(self, level: Level, run: int = 0) -> tuple[Array, Array]:
        """Return the times of the probes' samples, and the first variable [probe, time] in one run."""
        return self._store.complete("probe_time"), self._store.read(
            "probes", self._store.sigmas.index(level.sigma), run
        )

    def filament(self, level: Level, name: str) -> ArrayEstimate:
        """Return the mean over a level's runs of its filaments' count, length or roughness at each time, or NaN."""
        runs = self._store.read(
            f"filament_{name}", self._store.sigmas.index(level.sigma), slice(len(self.status(level)))
        )
        return ArrayEstimate.of_mean(runs[self.status(level) != Fate.PENDING])
