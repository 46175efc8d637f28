"""These rules decide whether a finding agrees with a claim, differs from it, or leaves it undecided."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import rdnoise as rd

AGREES = "agrees"
DIFFERS = "differs"
UNDECIDED = "undecided"

_DECISIVE = 0.99865  # the quantile beyond which a difference is real: three errors, if those are known exactly
_MAX_ALLOWANCE = 0.5  # as a share of the published number: with a wider allowance, agreement would say nothing

RULE = (
    "Errors are one standard error. A number differs if it is more than three combined errors, and the rounding, "
    "from the published one. Otherwise it agrees, or is undecided if that allowance is over half its size. The paper "
    "gives no errors, so its ensembles are credited with the error that ours would have at 32 runs. A sign is decided "
    "at three errors. Student's t widens those three where an error comes from runs: to 3.3 at 32 runs, and 4.5 at 8."
)


@dataclass(frozen=True)
class FromRuns(rd.Estimate):
    """This estimate's error comes from the spread of runs, and has `dof` degrees of freedom."""

    dof: float = math.inf


def _dof(*estimates: rd.Estimate) -> float:
    """Return the degrees of freedom of a sum of estimates. The fewest of any term is a safe choice."""
    return min((each.dof for each in estimates if isinstance(each, FromRuns)), default=math.inf)


def _allowance(estimate: rd.Estimate) -> float:
    from scipy.special import stdtrit  # here, because listing the plugins should not load SciPy

    return estimate.stderr * float(stdtrit(min(_dof(estimate), 1e6), _DECISIVE))


def equal(ours: rd.Estimate, theirs: rd.Estimate, rounding: float = 0.0) -> str:
    """Return the verdict on the claim that two numbers are equal, where `theirs` may be off by `rounding`."""
    allowed = _allowance(subtract(ours, theirs)) + rounding
    if abs(ours.value - theirs.value) > allowed:
        return DIFFERS
    return AGREES if allowed <= _MAX_ALLOWANCE * abs(theirs.value) else UNDECIDED


def negative(ours: rd.Estimate) -> str:
    """Return the verdict on the claim that a number is negative."""
    if ours.value < -_allowance(ours):
        return AGREES
    return DIFFERS if ours.value > _allowance(ours) else UNDECIDED


def within(ours: rd.Estimate, bound: float) -> str:
    """Return the verdict on the claim that the magnitude of a number is below `bound`."""
    return negative(FromRuns(abs(ours.value) - bound, ours.stderr, _dof(ours)))


def combined(verdicts: Iterable[str]) -> str:
    """Return the verdict on the claim that all of several claims hold."""
    found = set(verdicts)
    if DIFFERS in found:
        return DIFFERS
    return AGREES if found == {AGREES} else UNDECIDED


def subtract(first: rd.Estimate, second: rd.Estimate) -> rd.Estimate:
    """Return the difference of two independent estimates."""
    return FromRuns(first.value - second.value, math.hypot(first.stderr, second.stderr), _dof(first, second))


def mean(estimates: Iterable[rd.Estimate]) -> rd.Estimate:
    """Return the mean of independent estimates, which is NaN if there are none."""
    terms = list(estimates)
    if not terms:
        return rd.Estimate()
    total = sum(term.value for term in terms)
    error = math.hypot(*(term.stderr for term in terms))
    return FromRuns(total / len(terms), error / len(terms), _dof(*terms))
