"""A theory's result, as people read it."""

import math
from collections.abc import Iterator

from ..analysis.theory_result import Case, TheoryResult
from ..interfaces.estimator import Estimate
from .blocks import Block, Line, Table


def summary(result: TheoryResult) -> Iterator[Block]:
    first = result.cases[0]
    where = "in the continuum" if first.prediction.continuum else "on its lattice"
    yield Line(f"{result.model}, by {first.predictor}", "title")
    if not math.isnan(result.omega0):
        yield Line(f"With no noise, {where}: ω0 = {result.omega0:.6g}")
    stability = {True: "stable", False: "unstable", None: "of unknown stability"}[result.stable]
    growth, frequency = (first.estimate(name).value for name in ("growth_rate", "mode_frequency"))
    mode = "" if math.isnan(growth) else f"; its least damped mode has λ = {growth:.4f} ± {frequency:.4f}i"
    yield Line(f"The rigid spiral is {stability}{mode}.")
    if cases := [case for case in result.cases if not math.isnan(case.estimate("slope").value)]:
        yield Table(("per σ²", *(str(case.noise).replace(":", ":\n") for case in cases)), list(_coefficients(cases)))
    for source in {case.published["source"] for case in cases if case.published}:
        yield Line(
            f"Published: by the theory in {source}, and not by its ensembles. The manual's page on theory gives the "
            "evidence where ours differ."
        )
    if result.out:
        yield Line(f"Saved in {result.out}{'' if result._noise_was_named else ', with a subgroup for each noise'}")


def details(result: TheoryResult) -> list[Block]:
    """A theory has no figures."""
    return []


def _coefficients(cases: list[Case]) -> Iterator[list[object]]:
    for name in ("slope", "instantaneous", "orbital_drift", "phase_diffusion", "tip_diffusion"):
        if any(name in case.prediction.estimates for case in cases):
            yield [name.replace("_", " "), *(_briefly(case.estimate(name)) for case in cases)]
            if any(name in (case.published or {}) for case in cases):
                yield ["  published", *((case.published or {}).get(name, "") for case in cases)]


def _briefly(estimate: Estimate) -> Estimate:
    """The estimate, without its error if that lies beyond the five digits shown."""
    return estimate if estimate.stderr > 1e-4 * abs(estimate.value) else Estimate(estimate.value)
