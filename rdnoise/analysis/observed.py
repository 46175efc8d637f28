"""This module averages an observable's values over the frames of a run, and over the runs of a level."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..interfaces.estimator import Estimate
from ..interfaces.fate import Fate
from ..interfaces.observable import ObservableFacts
from ..runtime.arrays import Array

if TYPE_CHECKING:
    from ..storage.store import Store

_BLOCKS = 6
_PADDING = 64
_MIN_CYCLES = 2

_AT_REST = 0.01
"""A series has come to rest if its last cycle spans less than this share of its whole range."""


class ArrayEstimate(NamedTuple):
    """An array estimate holds an array's mean `value` over some runs, and the standard error of each entry."""

    value: Array
    stderr: Array

    @classmethod
    def of_mean(cls, samples: Array) -> "ArrayEstimate":
        """Return the mean along the first axis, in which NaN stands for a missing sample."""
        known = np.ma.masked_invalid(samples)
        error = known.std(axis=0, ddof=1) / np.sqrt(known.count(axis=0).clip(1))
        return cls(known.mean(axis=0).filled(np.nan), error.filled(np.nan))


def of_a_run(series: Array, facts: ObservableFacts) -> Estimate:
    """Return a run's last value or dominant frequency, or else its second half's mean with an error from blocks."""
    if facts.get("cumulative"):
        return Estimate(float(series[-1]))
    if "interval" in facts:
        return Estimate(dominant_frequency(series, facts["interval"]))
    late = series[len(series) // 2 :]
    late = late[np.isfinite(late)]
    if not len(late):
        return Estimate()
    blocks = np.array([block.mean() for block in np.array_split(late, min(_BLOCKS, len(late)))])
    return Estimate(float(late.mean()), Estimate.of_mean(blocks).stderr)


def late_spectrum(series: Array, interval: float) -> tuple[Array, Array]:
    """Return frequencies in cycles per unit of time, and the power at each in the second half of a run's series."""
    late = series[len(series) // 2 :]
    known = np.isfinite(late)
    deviations = np.where(known, late - late[known].mean(), 0) if known.any() else np.zeros(len(late))
    length = _PADDING * len(late)
    return np.fft.rfftfreq(length, interval), np.abs(np.fft.rfft(np.hanning(len(late)) * deviations, length)) ** 2


def dominant_frequency(series: Array, interval: float) -> float:
    """Return where the `late_spectrum` peaks, or NaN if the series has come to rest or has too few cycles."""
    frequencies, power = late_spectrum(series, interval)
    if (peak := int(power.argmax())) < _MIN_CYCLES * _PADDING:
        return math.nan
    last_cycle = series[-math.ceil(1 / frequencies[peak] / interval) :]
    whole, last = (np.ptp(each[np.isfinite(each)]) if np.isfinite(each).any() else 0 for each in (series, last_cycle))
    return float(frequencies[peak]) if last > _AT_REST * whole else math.nan


def observed_to_the_end(store: "Store", sigma: float, runs: int) -> dict[str, Array]:
    """Return each observable's values at one level, run by run, with NaN for a run that was not observed to its end."""
    series = store.observed(sigma, runs)
    if not series:
        return {}
    status = store.status(sigma, runs)
    counts = status == Fate.KEPT
    if store.attributes["identity"].get("keep_going") or "all_spirals" in store.attributes:
        counts = (status != Fate.DIVERGED) & (store.if_known("diverged_later", sigma, runs) == 0)
    return {name: np.where(counts, values.T, math.nan).T.copy() for name, values in series.items()}


def sparse(series: Mapping[str, Array], facts: Mapping[str, ObservableFacts]) -> list[str]:
    """Return the observables that have a mean, but a value in under half of the frames [run, time] that count."""
    averaged = {name: values for name, values in series.items() if not facts[name].keys() & {"cumulative", "interval"}}
    late = {name: np.isfinite(values[:, values.shape[1] // 2 :]) for name, values in averaged.items()}
    counts = np.any([np.isfinite(values).any(axis=1) for values in series.values()], axis=0)
    return [name for name, has_a_value in late.items() if has_a_value.any() and has_a_value[counts].mean() < 0.5]


def arrays_as_json(arrays: Mapping[str, ArrayEstimate], facts: Mapping[str, ObservableFacts]) -> dict[str, Any]:
    """Return the entry `observed_arrays` of a JSON document, if any. A map is too large, and gives only its shape."""
    documents: dict[str, dict[str, Any]] = {name: {"shape": each.value.shape} for name, each in arrays.items()}
    for name, (value, stderr) in arrays.items():
        if value.ndim == 1:
            documents[name] |= {"axes": facts[name]["axes"], "value": value.tolist(), "stderr": stderr.tolist()}
    return {"observed_arrays": documents} if documents else {}
