"""A level holds what a study has found at one strength of the noise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...interfaces.estimator import Estimate
from ...interfaces.fate import Fate
from ...runtime.time_units import period_stderr
from ..lifetimes import Lifetimes
from ..observed import ArrayEstimate
from ..outcomes import share_interval
from ..probes import ProbeEstimates


@dataclass(frozen=True)
class Level:
    """A level is one strength of noise. `runs` counts all finished runs, and the estimates use only the kept runs."""

    sigma: float
    omega: float
    stderr: float
    runs: int

    fates: Mapping[str, int]
    """The fates count how many runs were lost in each way."""

    unclear: float
    """The tracker was in doubt in this share of the frames."""

    estimates: Mapping[str, Estimate]
    """The estimator gave these further estimates.

    Diffusions are per σ² and unit of time, and the tip's diffusion is about its drift, which has the `drift_speed`.
    With fibrosis and noise, `shift` is the mean change of speed within a pattern.
    """

    remark: str | None
    """The estimator's remark says how it treated these runs."""

    speeds: tuple[float, ...] = field(default=(), repr=False, compare=False)
    """Each run has its own speed here, which is NaN if the run was lost or is not yet made."""

    counts: Mapping[str, int | None] = field(default_factory=dict)
    """The counts say how many kept runs were anchored, fragmented and so on. A count that no run recorded is None."""

    omega_anchored: Estimate | None = None
    """This is the mean speed of the anchored runs, if there are any."""

    omega_free: Estimate | None = None
    """This is the mean speed of the kept runs that were not anchored, if any. `omega` is the mean of both kinds."""

    _sparse: tuple[str, ...] = field(default=(), repr=False, compare=False)
    """These observables have a value in few of the frames."""

    lifetimes: Lifetimes = field(default_factory=Lifetimes, repr=False, compare=False)

    observed: Mapping[str, Estimate] = field(default_factory=dict)
    """This is each observable's mean over the runs that were observed to the end."""

    observed_by_run: Mapping[str, tuple[float, ...]] = field(default_factory=dict, repr=False, compare=False)
    """This is each observable's mean over the second half of each run, or NaN."""

    observed_arrays: Mapping[str, ArrayEstimate] = field(default_factory=dict, repr=False, compare=False)
    """Each observable that is an array has its mean here, over the runs that were observed to the end."""

    diverged_later: int = 0
    """This many runs went on past the loss of their spiral, and then diverged."""

    anchoring: Lifetimes = field(default_factory=Lifetimes, repr=False, compare=False)
    """Of the spirals that were ever anchored, these are the times at which they left, or up to which they stayed."""

    spirals_left: Estimate = field(default_factory=Estimate)
    """This is the mean number of spirals at the end, in runs that follow every spiral."""

    filament: Mapping[str, Estimate] = field(default_factory=dict)
    """In a slab, these are the filaments' `count`, `length` and `roughness`, in the second half of the kept runs."""

    probes: tuple[ProbeEstimates, ...] = ()
    _began_with_spirals: bool = field(default=True, repr=False, compare=False)

    @property
    def timed(self) -> int:
        """This many runs have a speed."""
        return int(np.isfinite(self.speeds).sum())

    @property
    def _ended_and_judged(self) -> tuple[int, int]:
        diverged = self.fates.get(Fate.DIVERGED.words, 0)
        return self.lost - diverged, (self.runs - diverged) * self._began_with_spirals

    @property
    def share_ended(self) -> Estimate:
        """This share of the runs that did not diverge lost their spiral."""
        ended, judged = self._ended_and_judged
        return Estimate.of_mean(np.arange(judged) < ended)

    @property
    def share_ended_interval(self) -> tuple[float, float]:
        """This is the 95% interval of that share."""
        return share_interval(*self._ended_and_judged)

    @property
    def median_time_anchored(self) -> float:
        """This is the time by which half the anchored spirals had left their scar, or NaN if most stayed."""
        return self.anchoring.median

    @property
    def anchored(self) -> int:
        """This many of the kept runs ended with a whole turn about one scar or patch of fibrosis."""
        return self.counts.get("anchored") or 0

    @property
    def fragmented(self) -> int:
        """In this many of the kept runs the waves broke, with tips that lasted, while the rotor went on."""
        return self.counts.get("fragmented") or 0

    @property
    def slipped(self) -> int | None:
        """In this many kept runs the tracker miscounted the turns seen at fixed points. None means unchecked."""
        return self.counts.get("slipped")

    @property
    def crowded(self) -> int:
        """This many of the kept runs had other tips beside their own for much of the time."""
        return self.counts.get("crowded") or 0

    @property
    def median_lifetime(self) -> float:
        """The median lifetime is the time by which half the runs were lost, or NaN if most lasted."""
        return self.lifetimes.median

    @property
    def median_lifetime_interval(self) -> tuple[float, float]:
        """This is the 95% interval of the median lifetime."""
        return self.lifetimes.median_interval

    @property
    def loss_rate(self) -> Estimate:
        """The loss rate is the number of losses per unit of time, for one spiral."""
        return self.lifetimes.rate

    @property
    def loss_rate_interval(self) -> tuple[float, float]:
        """This is the 95% interval of the loss rate."""
        return self.lifetimes.rate_interval

    @property
    def period(self) -> float:
        """The period is the time of one turn, 2π/Ω."""
        return 2 * math.pi / self.omega if self.omega else math.nan

    @property
    def period_stderr(self) -> float:
        """This is the standard error of the period."""
        return period_stderr(self.omega, self.stderr)

    @property
    def lost(self) -> int:
        """This many runs lost their spiral."""
        return sum(self.fates.values())
