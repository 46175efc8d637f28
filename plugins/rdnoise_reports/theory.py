"""Report a theory's result."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rdnoise import Array, Case, Estimate, TheoryResult
from rdnoise import drawing as c
from rdnoise.reporting import Block, Line, Sheet, Table


def summary(result: TheoryResult) -> Iterator[Block]:
    first = result.cases[0]
    where = "in the continuum" if first.prediction.continuum else "on its lattice"
    yield Line(f"{result.model}, by {first.predictor}", "title")
    if not math.isnan(result.omega0):
        yield Line(f"With no noise, {where}: ω0 = {result.omega0:.6g}")
    stability = {True: "stable", False: "unstable", None: "of unknown stability"}[result.stable]
    growth, frequency = (first.estimate(name).value for name in ("growth_rate", "mode_frequency"))
    mode = (
        ""
        if math.isnan(growth)
        else f". Its least damped mode has the growth rate {growth:.4f} and the frequency {frequency:.4f}"
    )
    yield Line(f"The rigid spiral is {stability}{mode}.")
    tension, precession = (first.estimate(f"filament_{name}") for name in ("tension", "precession"))
    if not math.isnan(tension.value):
        sequel = ". It is negative, so a thick slab becomes turbulent" if tension.value < 0 else ""
        numbers = f"the precession {precession.value:.4g} and the tension {tension.value:.4g}"
        yield Line(f"A scroll's filament has {numbers}{sequel}.")
    if cases := [case for case in result.cases if not math.isnan(case.estimate("slope").value)]:
        yield Table(("per σ²", *(str(case.noise).replace(":", ":\n") for case in cases)), list(_coefficients(cases)))
    for case in result.cases:
        yield from _frozen(case)
        yield from _on_the_spectrum(case)
    for source in {case.published["source"] for case in cases if case.published}:
        yield Line(
            f"Published: by the theory in {source}, and not by its ensembles. The manual's page on theory gives the "
            "evidence where ours differ."
        )
    if result.out:
        yield Line(f"Saved in {result.out}{'' if result.noise_was_named else ', with a subgroup for each noise'}")


def _frozen(case: Case) -> Iterator[Block]:
    if law := case.frozen:
        shift = Estimate(law["coefficient"], law["stderr"])
        yield Line(f"A frozen field has no slope. It traps the spiral, and then (Ω − ω0)/σ = {shift}.", "strong")
        yield Line(f"That holds for σ below {law['valid_below']:.2g}. In the second half of a shorter run it is less:")
        rows = [(f"{each['sigma_duration']:.3g}", f"{each['coefficient']:.3g}") for each in law["by_duration"][::2]]
        yield Table(("σ × duration", "(Ω − ω0)/σ"), rows)


def _on_the_spectrum(case: Case) -> Iterator[Block]:
    arrays = case.prediction.arrays
    if "susceptibility" in arrays:
        frequencies, chi = arrays["frequency"][1], arrays["susceptibility"][1][0, 0]
        peak = np.argmax(np.abs(chi))
        changes = ", ".join(f"{each:.3g}" for each in frequencies[1:][np.diff(chi > 0)][:6])
        yield Line(
            f"Under {case.noise}, χ(0, ν) peaks at {chi[peak]:.3g}, at ν = {frequencies[peak]:.3g}. "
            + (f"It changes sign at ν = {changes}." if changes else "It keeps its sign.")
        )


def details(result: TheoryResult) -> Iterator[Block]:
    if cases := [case for case in result.cases if "susceptibility" in case.prediction.arrays]:
        rows = (
            (name, k, frequency, value)
            for name, arrays, values in _sources(cases)
            for k, row in zip(arrays["wavenumber"][1], values, strict=True)
            for frequency, value in zip(arrays["frequency"][1], row, strict=True)
        )
        yield Sheet("spectrum", ("noise", "wavenumber", "frequency", "susceptibility"), rows)


def _sources(cases: list[Case]) -> list[tuple[str, Any, Array]]:
    """Return for each source of each case the source's name, the case's arrays, and χ [wavenumber, frequency]."""
    return [
        (name, case.prediction.arrays, values)
        for case in cases
        for name, values in zip(str(case.noise).split(" + "), case.prediction.arrays["susceptibility"][1], strict=False)
    ]


def spectra(cases: list[Case]) -> "c.JournalFigure":
    sources = _sources(cases)
    with c.canvas(len(sources), height=3) as (figure, panels):
        for axes, (name, arrays, values) in zip(panels, sources, strict=True):
            for k, row, colour in zip(arrays["wavenumber"][1], values, c.PALETTE, strict=False):
                axes.plot(arrays["frequency"][1], row, color=colour, linewidth=0.9, label=f"k = {k:.2g}")
            axes.axhline(0, color="0.6", linewidth=0.6)
            axes.axvline(cases[0].estimate("omega0").value, color="0.4", linestyle=":", linewidth=0.7, label="ω₀")
            axes.set_yscale("symlog", linthresh=10 ** (math.ceil(math.log10(np.abs(values[0]).max() or 1)) - 4))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set(xlabel="ν", ylabel="χ", title=c.label(name), xlim=(0, None))
        c.legend_below(figure, panels, columns=3)
    return figure


def _coefficients(cases: list[Case]) -> Iterator[list[object]]:
    for name in ("slope", "instantaneous", "orbital_drift", "phase_diffusion", "tip_diffusion"):
        if any(name in case.prediction.estimates for case in cases):
            yield [name.replace("_", " "), *(_briefly(case.estimate(name)) for case in cases)]
            if any(name in (case.published or {}) for case in cases):
                yield ["  published", *((case.published or {}).get(name, "") for case in cases)]


def _briefly(estimate: Estimate) -> Estimate:
    """Return the estimate, without its error if the error lies beyond the five digits shown."""
    return estimate if estimate.stderr > 1e-4 * abs(estimate.value) else Estimate(estimate.value)
