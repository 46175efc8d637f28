"""From an observable's value in each frame to one for a run, and for a level."""

import math
from collections.abc import Mapping

import numpy as np

from ..interfaces.estimator import Estimate
from ..interfaces.fate import Fate
from ..runtime.arrays import Array
from ..storage.store import Store

_BLOCKS = 6


def late_mean(series: Array) -> Estimate:
    """The mean of the values in the second half of one run, with an error from the spread between blocks of them."""
    late = series[len(series) // 2 :]
    late = late[np.isfinite(late)]
    if not len(late):
        return Estimate()
    blocks = np.array([block.mean() for block in np.array_split(late, min(_BLOCKS, len(late)))])
    return Estimate(float(late.mean()), Estimate.of_mean(blocks).stderr)


def observed_to_the_end(store: Store, sigma: float, runs: int) -> dict[str, Array]:
    """Each observable's values [run, time] at one level. They are NaN in a run that was not observed to its end."""
    series = store.observed(sigma, runs)
    if not series:
        return {}
    status = store.status(sigma, runs)
    counts = status == Fate.KEPT
    if store.attributes["identity"].get("keep_going"):
        counts = (status != Fate.DIVERGED) & (store.if_known("diverged_later", sigma, runs) == 0)
    return {name: np.where(counts[:, None], values, math.nan) for name, values in series.items()}


def sparse(series: Mapping[str, Array]) -> list[str]:
    """The observables that have a mean, but a value in under half of the frames [run, time] that count for it."""
    late = {name: np.isfinite(values[:, values.shape[1] // 2 :]) for name, values in series.items()}
    counts = np.any([np.isfinite(values).any(axis=1) for values in series.values()], axis=0)
    return [name for name, has_a_value in late.items() if has_a_value.any() and has_a_value[counts].mean() < 0.5]
