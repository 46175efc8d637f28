"""When a finding agrees with a claim, differs from it, or cannot decide."""

from __future__ import annotations

import math
from collections.abc import Iterable

import rdnoise as rd

AGREES, DIFFERS, UNDECIDED = "agrees", "differs", "undecided"
_ERRORS, _VAGUE = 3, 0.5

RULE = (
    "Errors are one standard error. A number differs if it is more than three combined errors, and the rounding, "
    "from the published one. Otherwise it agrees, or is undecided if that allowance is over half its size. The paper "
    "gives no errors, so its ensembles are credited with the error that ours would have at 32 runs. A sign is decided "
    "at three errors."
)


def equal(ours: rd.Estimate, theirs: rd.Estimate, rounding: float = 0.0) -> str:
    allowed = _ERRORS * math.hypot(ours.stderr, theirs.stderr) + rounding
    if abs(ours.value - theirs.value) > allowed:
        return DIFFERS
    return AGREES if allowed <= _VAGUE * abs(theirs.value) else UNDECIDED


def negative(ours: rd.Estimate) -> str:
    if ours.value < -_ERRORS * ours.stderr:
        return AGREES
    return DIFFERS if ours.value > _ERRORS * ours.stderr else UNDECIDED


def within(ours: rd.Estimate, bound: float) -> str:
    """Whether its size is below `bound`."""
    return negative(rd.Estimate(abs(ours.value) - bound, ours.stderr))


def combined(verdicts: Iterable[str]) -> str:
    found = set(verdicts)
    return DIFFERS if DIFFERS in found else AGREES if found == {AGREES} else UNDECIDED


def subtract(first: rd.Estimate, second: rd.Estimate) -> rd.Estimate:
    """Of independent estimates."""
    return rd.Estimate(first.value - second.value, math.hypot(first.stderr, second.stderr))


def mean(estimates: Iterable[rd.Estimate]) -> rd.Estimate:
    """Of independent estimates."""
    each = list(estimates)
    count = len(each) or math.nan
    return rd.Estimate(sum(one.value for one in each) / count, math.hypot(*(one.stderr for one in each)) / count)
