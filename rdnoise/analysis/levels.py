"""This module computes each level's estimates from the runs in a store."""

import collections
import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..equations.timed.stimulus import calm_from
from ..interfaces.estimator import Estimate, Estimator, Tracks
from ..interfaces.fate import Fate
from ..loading.discovery import COLUMNS
from ..runtime.arrays import Array
from ..storage.migrations import is_from_0_2
from ..storage.quantities import FILAMENT_MEASURES, QUANTITIES
from ..storage.stored_medium import stored_stimuli
from .lifetimes import Lifetimes
from .observed import ArrayEstimate, observed_to_the_end, of_a_run, sparse
from .probes import Probe, ProbeEstimates
from .results.level import Level
from .rounding import without_rounding

if TYPE_CHECKING:
    from ..storage.store import Store


@dataclass(frozen=True)
class Levels:
    """This class applies one estimator to the first `runs` runs of each level in a store."""

    store: "Store"
    runs: int
    estimator: Estimator

    def kept(self, sigma: float) -> Array:
        return np.flatnonzero(self.store.status(sigma, self.runs) == Fate.KEPT)

    def timed(self, sigma: float) -> Array:
        """Return the kept runs whose first spiral has a speed of its own."""
        kept = self.kept(sigma)
        if "all_spirals" in self.store.attributes:
            return np.asarray(kept[self.store.of_kept_runs("timed", sigma, kept) == 1])
        return kept

    def _tracks(self, sigma: float, runs: Array) -> Tracks:
        """Return the tracks from the last pulse on, since a shock resets the phase."""
        tracks = self.store.tracks(sigma, runs)
        since = calm_from((pulses for pulses, _ in stored_stimuli(self.store)), tracks.time[-1])
        return tracks.frames(slice(int(np.searchsorted(tracks.time, since)), None)) if since else tracks

    def level(self, sigma: float, wobble: Array | float = 0.0) -> Level:
        """Return the estimates of one level. `wobble` is a part of every run's angle that is not due to noise."""
        store = self.store
        status = store.status(sigma, self.runs)
        lost_at = store.if_known("lost_at", sigma, self.runs)
        duration = float(store.complete("time")[-1])
        observed = observed_to_the_end(store, sigma, self.runs)
        facts = store.attributes.get("observables", {})
        series = {name: values for name, values in observed.items() if "axes" not in facts[name]}
        by_run = {name: np.array([of_a_run(each, facts[name]).value for each in runs]) for name, runs in series.items()}
        arrays = {name: ArrayEstimate.of_mean(runs) for name, runs in observed.items() if name not in series}
        unpinned_at, anchored, left = (
            store.if_known(name, sigma, self.runs) for name in ("unpinned_at", "anchored", "spirals_left")
        )
        has_left = np.isfinite(unpinned_at)
        # A shock may end a spiral long before the run diverges, and then that time is no lifetime.
        is_lost = (status > Fate.KEPT) & ((status != Fate.DIVERGED) | ("all_spirals" not in store.attributes))
        return replace(
            self._speeds(sigma, status, wobble),
            anchoring=Lifetimes(tuple(unpinned_at[has_left].tolist()), (duration,) * np.sum(anchored[~has_left] == 1)),
            spirals_left=Estimate.of_mean(left[np.isfinite(left) & (status != Fate.DIVERGED)]),
            probes=self._probes(sigma, status),
            filament={name: self._late_mean(f"filament_{name}", sigma) for name in FILAMENT_MEASURES}
            if "thickness" in store.attributes["study"]
            else {},
            _began_with_spirals=store.attributes["spiral"].get("count", 1) > 0,
            lifetimes=Lifetimes(tuple(lost_at[is_lost].tolist()), (duration,) * len(self.kept(sigma))),
            counts={each.count: self._count(each.name, sigma) for each in QUANTITIES if each.count},
            observed={name: Estimate.of_mean(values[np.isfinite(values)]) for name, values in by_run.items()},
            observed_by_run={name: tuple(values.tolist()) for name, values in by_run.items()},
            observed_arrays=arrays,
            _sparse=tuple(sparse(series, facts)),
            diverged_later=int(np.nansum(store.if_known("diverged_later", sigma, self.runs))),
        )

    def _late_mean(self, name: str, sigma: float) -> Estimate:
        """Return the mean over the kept runs of a series' mean in their second half."""
        series = self.store.of_kept_runs(name, sigma, self.kept(sigma))
        means = ArrayEstimate.of_mean(series[:, series.shape[1] // 2 :].T).value
        return Estimate.of_mean(means[np.isfinite(means)])

    def _probes(self, sigma: float, status: Array) -> tuple[ProbeEstimates, ...]:
        """Return each probe's means over the runs that went on to their end."""
        store = self.store
        if "probes" not in store.attributes:
            return ()
        to_the_end = np.flatnonzero((status != Fate.PENDING) & (status != Fate.DIVERGED))
        series = store.read("probes", store.sigmas.index(sigma), slice(len(status)))[to_the_end]
        series = series[np.isfinite(series).all(axis=(1, 2))]
        time, spiral = store.complete("probe_time"), store.attributes["spiral"]
        heights = (series - spiral["levels"][0]) / spiral["spans"][0]
        return tuple(
            ProbeEstimates.of(at, [Probe.of(at, time, run) for run in heights[:, index]])
            for index, at in enumerate(store.attributes["probes"]["at"])
        )

    def _count(self, name: str, sigma: float) -> int | None:
        """Count the kept runs of a level in which this quantity is at least 1 in size. Return None if none has it."""
        values = self.store.if_known(name, sigma, self.runs)[self.kept(sigma)]
        return None if np.isnan(values).all() else int(np.sum(np.abs(values) >= 1))

    def _speeds(self, sigma: float, status: Array, wobble: Array | float) -> Level:
        store = self.store
        fates = dict(collections.Counter(Fate(code).words for code in np.sort(status[status > Fate.KEPT])))
        kept = self.timed(sigma)
        speeds = np.full(len(status), np.nan)
        finished = int(np.count_nonzero(status))
        if not len(kept):
            return Level(sigma, math.nan, math.nan, finished, fates, 0.0, {}, None, tuple(speeds.tolist()))

        tracks = self._tracks(sigma, kept)
        tracks = replace(tracks, angle=tracks.angle - wobble, noise=tracks.noise if sigma else None)
        if not is_from_0_2(store.attributes):
            tracks = without_slips(tracks, store.if_known("slipped", sigma, self.runs)[kept])
        if self.estimator.uses_predictions:
            predicted = store.if_known("predicted", sigma, self.runs)[kept]
            if np.isfinite(predicted).all():
                tracks = replace(tracks, predicted=np.outer(predicted, tracks.time))
        estimates = dict(self.estimator.estimate(tracks))
        omega = _between_runs(estimates.pop("omega", Estimate()), tracks)
        estimates = {
            f"estimator_{name}" if name.removesuffix("_stderr") in COLUMNS else name: each
            for name, each in estimates.items()
        }
        speeds[kept] = self.estimator.speeds(tracks)
        # Frozen noise and fibrosis pin a spiral, so the runs part in proportion to time, which is not diffusion.
        diffuses = sigma > 0 and store.memory < math.inf and not store.has_twins
        # A diffusion is rounding error if it is tiny beside the rate that spreads the runs by 0.001 radians or cells.
        least_spreads = {"phase_diffusion": 1e-3, "tip_diffusion": 1e-3 * store.attributes["study"]["dx"]}
        for name in estimates.keys() & least_spreads.keys():
            rate = without_rounding(estimates[name], least_spreads[name] ** 2 / tracks.time[-1])
            estimates[name] = Estimate(rate.value / sigma**2, rate.stderr / sigma**2) if diffuses else Estimate()
        by_kind: dict[str, Any] = {"omega_free": omega}
        if store.is_tissue:
            anchored = store.of_kept_runs("anchored", sigma, kept) > 0
            kinds = {"omega_anchored": anchored, "omega_free": ~anchored}
            by_kind = {name: Estimate.of_mean(speeds[kept][among]) for name, among in kinds.items() if among.any()}
        return Level(
            sigma,
            omega.value,
            omega.stderr,
            finished,
            fates,
            unclear=float(store.of_kept_runs("unclear", sigma, kept).mean()),
            estimates=estimates,
            remark=self.estimator.remark(tracks) if sigma else None,
            speeds=tuple(speeds.tolist()),
            **by_kind,
        )

    def step_error(self, sigma: float, omega0: float) -> float:
        """Return the most that the time step may add to (Ω − ω0)/σ².

        If noise spreads the phase at the rate D, an Euler step that turns by ω0·dt loses ω0·dt·D/2 of the speed, which
        is exact for Ginzburg–Landau. The bound is twice that loss, and of the next order for the split scheme.
        """
        store = self.store
        kept = np.intersect1d(self.timed(sigma), self.timed(0.0)) if store.has_twins else self.timed(sigma)
        if store.memory == math.inf or len(kept) < 2:
            return 0.0
        tracks = store.tracks(sigma, kept)
        turned = tracks.angle[:, -1] - (store.tracks(0.0, kept).angle[:, -1] if store.has_twins else 0)
        study = store.attributes["study"]
        order = 2 if study.get("scheme") == "split" else 1
        return float((omega0 * study["dt"]) ** order * turned.var(ddof=1) / tracks.time[-1] / sigma**2)

    def shifts_within_patterns(self, sigma: float, omega0: float) -> tuple[Estimate, Array]:
        """Return the mean change of speed from a pattern's run with no noise, and each pattern's change or NaN."""
        both = np.intersect1d(self.timed(0.0), self.timed(sigma))
        shifts = np.full(min(self.runs, self.store.length("run")), np.nan)
        if not len(both):
            return Estimate(), shifts
        noisy, quiet = (self._tracks(each, both) for each in (sigma, 0.0))
        # An estimator expects a spiral that turns, so each pattern is given the same speed with no noise.
        tracks = replace(noisy, angle=noisy.angle - quiet.angle + omega0 * noisy.time)
        omega = _between_runs(self.estimator.estimate(tracks)["omega"], tracks)
        shifts[both] = self.estimator.speeds(tracks) - omega0
        return replace(omega, value=omega.value - omega0), shifts


def without_slips(tracks: Tracks, slipped: Array) -> Tracks:
    """Subtract the whole turns that the tracker miscounted. They are spread evenly, since their times are unknown."""
    turns = np.outer(np.nan_to_num(slipped), tracks.time / tracks.time[-1])
    return replace(tracks, angle=tracks.angle - 2 * math.pi * turns)


def _between_runs(omega: Estimate, tracks: Tracks) -> Estimate:
    if len(tracks.angle) == 1:  # one run says nothing of the spread between runs
        return replace(omega, stderr=math.nan)
    if np.all(tracks.angle == tracks.angle[0]):  # what is left of the spread is rounding
        return replace(omega, stderr=0.0)
    return omega


def correlation_of_means(samples: Array) -> Array:
    """Return the correlation between the means of the rows of `samples` [level, pattern], with NaN for gaps."""
    deviations = np.nan_to_num(samples - np.nanmean(samples, axis=1, keepdims=True))
    lengths = np.linalg.norm(deviations, axis=1, keepdims=True)
    directions = deviations / np.where(lengths > 0, lengths, 1)
    correlation: Array = directions @ directions.T
    np.fill_diagonal(correlation, 1)
    return correlation
