"""What a reader must know before trusting a result, in plain words."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..interfaces.fate import Fate
from .fits import FEW_RUNS

if TYPE_CHECKING:
    from .result import Result

MUCH_DOUBT = 0.02
FEW_TURNS = 10
_NEAR, _LATTICE = 0.1, 0.15  # what counts as agreement, and how far a usual lattice lies from the continuum
_COARSE = 0.03


def caveats(result: "Result") -> Iterator[str]:
    levels, study = result.levels, result.attributes["study"]
    finished, lost = sum(level.runs for level in levels), sum(level.lost for level in levels)
    if not levels or any(level.runs < study["runs"] for level in levels if level.sigma in study.get("sigma", ())):
        yield f"The study is unfinished, with {finished} runs done. Run it again to resume."
    elif (precision := result.precision) and not precision["met"]:
        remedy = f"Raise --max-runs above {precision['max_runs']} to go on."
        if precision["at_floor"]:
            remedy = "More runs cannot help: the tracker's error remains. Use a longer --duration or stronger noise."
        yield f"The slope is not known to {100 * precision['asked']:g}% after {study['runs']} runs a level. {remedy}"
    if result.other_levels:
        others = ", ".join(f"{sigma:.4g}" for sigma in result.other_levels)
        yield f"The store also holds σ = {others}, which this request leaves out. rd.load(…, everything=True) fits all."
    yield from dict.fromkeys(level.remark for level in levels if level.remark)
    if lost:
        bias = " Those that remain may not be typical, so Ω can be biased." if lost < finished else ""
        yield f"{lost} of {finished} runs lost their spiral and are left out.{bias} {' '.join(_ways_to_keep(result))}"
    if unfitted := [
        f"{level.sigma:.4g}" for level in levels if level.sigma and level.runs > level.lost and not level.stderr > 0
    ]:
        yield (
            f"The fit leaves out σ = {', '.join(unfitted)}: an error bar needs two kept runs that differ. "
            "Use more --runs, or other levels."
        )
    if result.fit.linear is False:
        yield (
            f"The levels do not lie on a straight line in σ² (χ² = {result.fit.chi2:.1f} for {result.fit.dof + 1} "
            "levels). The slope describes this range of σ only, and is not the weak-noise coefficient."
        )
    yield from _beside_theory(result)
    if doubtful := [f"{level.sigma:.4g}" for level in levels if level.unclear > MUCH_DOUBT]:
        yield (
            f"At σ = {', '.join(doubtful)} the tracker was in doubt in over {MUCH_DOUBT:.0%} of the frames, and may "
            "have slipped whole turns. Compare with another --tracker."
        )
    if any(1 < level.runs - level.lost < FEW_RUNS for level in levels):
        yield f"With fewer than {FEW_RUNS} kept runs at a level, the error bars are themselves rough."
    turns = study["duration"] * result.omega0 / (2 * math.pi)
    if turns < FEW_TURNS:
        yield f"The runs last only {turns:.1f} turns, so Ω may still hold the noise's onset. Use a longer --duration."


def _ways_to_keep(result: "Result") -> Iterator[str]:
    fates, parameter = (
        {fate for level in result.levels for fate in level.fates},
        result.attributes["noise"]["parameter"],
    )
    yield "Weaker noise loses fewer."
    if Fate.MET_THE_EDGE.words in fates:
        yield "With --follow, none meets the edge."
    if Fate.DIVERGED.words in fates:
        bound = f"--distribution uniform keeps {parameter} within √3 σ of its value."
        yield (
            bound if parameter else "Noise may have pushed a variable to where it runs away, or needs a smaller --dt."
        )


def _beside_theory(result: "Result") -> Iterator[str]:
    """The departure from the σ² law is of relative order σ², which says how far σ must fall."""
    if not result.prediction or not (theory := result.prediction["slope"]["value"]):
        return
    if (coarseness := abs(result.omega0 / result.prediction["omega0"]["value"] - 1)) > _COARSE:
        yield f"This lattice is {coarseness:.0%} off the theory's ω0, so their slopes need not agree. Use a finer grid."
        return
    allowed = abs(theory) * (_NEAR + _LATTICE * result.prediction["continuum"])
    if abs(result.slope.value - theory) > 3 * result.slope.stderr + allowed:
        level = next(level for level in result.levels if level.sigma and level.stderr > 0)
        measured = (level.omega - result.omega0) / level.sigma**2
        departure = abs(measured - theory) / max(min(abs(measured), abs(theory)), abs(theory) / 10)
        weak = level.sigma * min(1, math.sqrt(_NEAR / departure))
        yield (
            "These levels are too strong for the theory, which holds as σ goes to 0, and for an extrapolation to "
            f"there. Expect study and theory to agree to about {_NEAR:.0%}, the lattice's own error apart, at "
            f"σ = {weak:.1g} or less."
        )
