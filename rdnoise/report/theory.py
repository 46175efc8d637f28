"""A theory's forecast, as people read it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..interfaces.estimator import Estimate
from .blocks import Block, Line, Table

if TYPE_CHECKING:
    from ..workflows.theory import Case, TheoryResult


def summary(forecast: "TheoryResult") -> Iterator[Block]:
    first = forecast.cases[0]
    where = "in the continuum" if first.prediction.continuum else "on its lattice"
    yield Line(f"{forecast.model}, by {first.predictor}", "title")
    if not math.isnan(forecast.omega0):
        yield Line(f"With no noise, {where}: ω0 = {forecast.omega0:.6g}")
    stability = {True: "stable", False: "unstable", None: "of unknown stability"}[forecast.stable]
    growth, frequency = (first.estimate(name).value for name in ("growth_rate", "mode_frequency"))
    mode = "" if math.isnan(growth) else f"; its least damped mode has λ = {growth:.4f} ± {frequency:.4f}i"
    yield Line(f"The rigid spiral is {stability}{mode}.")
    if cases := [case for case in forecast.cases if not math.isnan(case.estimate("slope").value)]:
        yield Table(("per σ²", *(str(case.noise).replace(":", ":\n") for case in cases)), list(_coefficients(cases)))
    for source in {case.published["source"] for case in cases if case.published}:
        yield Line(f"Published in {source}. The manual's page on theory gives the evidence where ours differ.")
    if forecast.out:
        yield Line(f"Saved in {forecast.out}{'' if forecast._asked else ', with a subgroup for each noise'}")


def _coefficients(cases: list["Case"]) -> Iterator[list[object]]:
    for name in ("slope", "instantaneous", "orbital_drift", "phase_diffusion", "tip_diffusion"):
        if any(name in case.prediction.estimates for case in cases):
            yield [name.replace("_", " "), *(_briefly(case.estimate(name)) for case in cases)]
            if any(name in (case.published or {}) for case in cases):
                yield ["  published", *((case.published or {}).get(name, "") for case in cases)]


def _briefly(estimate: Estimate) -> Estimate:
    """With no error where that lies beyond the five digits shown."""
    return estimate if estimate.stderr > 1e-4 * abs(estimate.value) else Estimate(estimate.value)
