"""What a reader must know before trusting a study's result, in plain words."""

import math
from collections.abc import Iterable, Iterator

from ..interfaces.fate import Fate
from .fits import FEW_RUNS
from .result import Result

MUCH_DOUBT = 0.02
"""The share of unclear frames from which on a tracker may have slipped turns."""

FEW_TURNS = 10

_AGREEMENT = 0.1
"""The relative difference within which a study and a theory agree."""

_LATTICE_ERROR = 0.15
"""How far the slope on a usual lattice lies from the continuum's."""

_COARSE_LATTICE = 0.03
"""The relative error of ω0 beyond which a lattice is too coarse to compare with a theory."""


def caveats(result: Result) -> Iterator[str]:
    """Each warning that applies to the result."""
    yield from _on_completeness(result)
    yield from dict.fromkeys(level.remark for level in result.levels if level.remark)
    yield from _on_lost_runs(result)
    yield from _on_the_fit(result)
    yield from _on_the_theory(result)
    yield from _on_the_tracks(result)


def _listed(sigmas: Iterable[float]) -> str:
    return ", ".join(f"{sigma:.4g}" for sigma in sigmas)


def _on_completeness(result: Result) -> Iterator[str]:
    study = result.attributes["study"]
    asked_for = [level for level in result.levels if level.sigma in study.get("sigma", ())]
    precision = result.precision
    if not result.levels or any(level.runs < study["runs"] for level in asked_for):
        finished = sum(level.runs for level in result.levels)
        yield f"The study is unfinished, with {finished} runs done. Run it again to resume."
    elif precision and not precision["met"]:
        remedy = f"Raise --max-runs above {precision['max_runs']} to go on."
        if precision["at_floor"]:
            remedy = "More runs cannot help: the tracker's error remains. Use a longer --duration or stronger noise."
        yield f"The slope is not known to {100 * precision['asked']:g}% after {study['runs']} runs a level. {remedy}"
    if result.other_levels:
        yield (
            f"The store also holds σ = {_listed(result.other_levels)}, which this request leaves out. "
            "rd.load(…, everything=True) fits all."
        )


def _on_lost_runs(result: Result) -> Iterator[str]:
    finished = sum(level.runs for level in result.levels)
    lost = sum(level.lost for level in result.levels)
    if not lost:
        return
    fates = {fate for level in result.levels for fate in level.fates}
    parameter = result.attributes["noise"]["parameter"]
    sentences = [f"{lost} of {finished} runs lost their spiral and are left out."]
    if lost < finished:
        sentences.append("Those that remain may not be typical, so Ω can be biased.")
    sentences.append("Weaker noise loses fewer.")
    if Fate.MET_THE_EDGE.words in fates:
        sentences.append("With --follow, none meets the edge.")
    if Fate.DIVERGED.words in fates and parameter:
        sentences.append(f"--distribution uniform keeps {parameter} within √3 σ of its value.")
    elif Fate.DIVERGED.words in fates:
        sentences.append("Noise may have pushed a variable to where it runs away, or needs a smaller --dt.")
    yield " ".join(sentences)


def _on_the_fit(result: Result) -> Iterator[str]:
    noisy = [level for level in result.levels if level.sigma and level.runs > level.lost]
    if unfitted := [level.sigma for level in noisy if not level.stderr > 0]:
        yield (
            f"The fit leaves out σ = {_listed(unfitted)}: an error bar needs two kept runs that differ. "
            "Use more --runs, or other levels."
        )
    if result.fit.linear is False:
        yield (
            f"The levels do not lie on a straight line in σ² (χ² = {result.fit.chi2:.1f} for {result.fit.dof + 1} "
            "levels). The slope describes this range of σ only, and is not the weak-noise coefficient."
        )


def _on_the_theory(result: Result) -> Iterator[str]:
    prediction = result.prediction
    if not prediction or not prediction["slope"]["value"]:
        return
    theory = prediction["slope"]["value"]
    coarseness = abs(result.omega0 / prediction["omega0"]["value"] - 1)
    if coarseness > _COARSE_LATTICE:
        yield f"This lattice is {coarseness:.0%} off the theory's ω0, so their slopes need not agree. Use a finer grid."
        return
    tolerance = _AGREEMENT + _LATTICE_ERROR if prediction["continuum"] else _AGREEMENT
    if abs(result.slope.value - theory) > 3 * result.slope.stderr + tolerance * abs(theory):
        # The departure from the σ² law is of relative order σ², which says how far σ must fall.
        level = next(level for level in result.levels if level.sigma and level.stderr > 0)
        measured = (level.omega - result.omega0) / level.sigma**2
        departure = abs(measured - theory) / max(min(abs(measured), abs(theory)), abs(theory) / 10)
        weak = level.sigma * min(1, math.sqrt(_AGREEMENT / departure))
        yield (
            "These levels are too strong for the theory, which holds as σ goes to 0, and for an extrapolation to "
            f"there. Expect study and theory to agree to about {_AGREEMENT:.0%}, the lattice's own error apart, at "
            f"σ = {weak:.1g} or less."
        )


def _on_the_tracks(result: Result) -> Iterator[str]:
    if doubtful := [level.sigma for level in result.levels if level.unclear > MUCH_DOUBT]:
        yield (
            f"At σ = {_listed(doubtful)} the tracker was in doubt in over {MUCH_DOUBT:.0%} of the frames, and may "
            "have slipped whole turns. Compare with another --tracker."
        )
    if any(1 < level.runs - level.lost < FEW_RUNS for level in result.levels):
        yield f"With fewer than {FEW_RUNS} kept runs at a level, the error bars are themselves rough."
    turns = result.attributes["study"]["duration"] * result.omega0 / (2 * math.pi)
    if turns < FEW_TURNS:
        yield f"The runs last only {turns:.1f} turns, so Ω may still hold the noise's onset. Use a longer --duration."
