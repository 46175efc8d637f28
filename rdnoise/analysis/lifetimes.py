"""This module estimates how long spirals last. A run that outlasts its study counts as censored at the study's end."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ..interfaces.estimator import Estimate
from ..runtime.arrays import Array
from ..runtime.quiet import ignoring_warnings
from .confidence import CONFIDENCE

_TAIL = (1 - CONFIDENCE) / 2


class Survival(NamedTuple):
    """A survival curve is the share of runs that last beyond each `time` until the next, with its 95% band."""

    time: Array
    share: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Lifetimes:
    """Lifetimes are the times at which some runs were `lost`, and the times up to which the others `lasted`."""

    lost: tuple[float, ...] = ()
    lasted: tuple[float, ...] = ()

    @property
    def known(self) -> bool:
        """The lifetimes are known if there are runs and each has its time. Leaving out a lost run would bias them."""
        return bool(self.lost or self.lasted) and not np.isnan(self.lost).any()

    @functools.cached_property
    def survival(self) -> Survival:
        """The curve is Kaplan and Meier's. Its band is Greenwood's, on the log-log scale, and is exact at 0 and 1."""
        if not self.known:
            return Survival(*np.empty((4, 0)))
        sure = _TAIL ** (1 / (len(self.lost) + len(self.lasted)))
        rows = [(0.0, 1.0, sure, 1.0)]
        if not self.lost:
            return Survival(*np.array([*rows, (max(self.lasted), 1.0, sure, 1.0)]).T)
        from scipy.stats import CensoredData, ecdf  # they take half a second to load

        curve = ecdf(CensoredData(self.lost, right=self.lasted)).sf
        with ignoring_warnings():  # that the band is undefined at 0 and 1
            band = curve.confidence_interval(CONFIDENCE, method="log-log")
        share = curve.probabilities
        low = np.where(share == 1, sure, np.nan_to_num(band.low.probabilities))
        high = np.where(share == 0, 1 - sure, np.nan_to_num(band.high.probabilities, nan=1))
        return Survival(*np.array([*rows, *zip(curve.quantiles, share, low, high, strict=True)]).T)

    @property
    def median(self) -> float:
        """The median is the time by which half the runs were lost, or NaN if most lasted."""
        return self._time_of_half(self.survival.share)

    @property
    def median_interval(self) -> tuple[float, float]:
        """The median's interval ends where the band's edges pass a half. An end that lies beyond the study is NaN."""
        return self._time_of_half(self.survival.low), self._time_of_half(self.survival.high)

    def _time_of_half(self, share: Array) -> float:
        return float(next(iter(self.survival.time[share <= 0.5 + 1e-12]), math.nan))

    @property
    def rate(self) -> Estimate:
        """The rate is the number of losses per unit of watched time. With no loss, its error is that of one loss."""
        count = len(self.lost)
        return Estimate(count / self._watched, math.sqrt(max(count, 1)) / self._watched)

    @property
    def rate_interval(self) -> tuple[float, float]:
        """The rate's confidence interval is Garwood's, for a Poisson count."""
        count = len(self.lost)
        low = scipy.special.gammaincinv(count, _TAIL) if count else 0.0
        return float(low / self._watched), float(scipy.special.gammaincinv(count + 1, 1 - _TAIL) / self._watched)

    @property
    def _watched(self) -> float:
        return (sum(self.lost) + sum(self.lasted)) or math.nan
