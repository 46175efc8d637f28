"""This module words the warnings that a reader needs before trusting a study's result.

Weak levels get a note if they differ from their theory by more than chance plus 10%, or plus 25% for Euler steps beside
a continuum theory. For stronger levels, the summary advises the σ that gives a wander of 0.0125.
"""

import math
from collections.abc import Iterable, Iterator

from ..equations.following import NARROWEST_ACROSS
from ..interfaces.fate import Fate
from ..storage.migrations import is_from_0_2
from ..storage.quantities import QUANTITIES
from .divergence import Divergence
from .fits import FEW_RUNS
from .results.study import WEAK_WANDER, Result

MUCH_DOUBT = 0.02
"""A tracker that is in doubt in more than this share of the frames may have miscounted turns."""

FEW_TURNS = 10

SPARSE = "had a value in under half of the frames, as when the waves have died. The mean is of those frames alone."

_ENOUGH_WAVELENGTHS = 2.75
"""This many measured wavelengths make about two true ones, since a narrow medium shortens them by up to 30%."""

_AGREEMENT = 0.1
"""A study and a theory agree if their relative difference is below this."""

_CHANCE = 1.5
"""Chance can explain a difference of this many half widths of the 95% interval, or three errors with many runs."""

_LATTICE_ERROR = 0.15
"""The slope on a usual lattice differs from the continuum's by about this share."""

_COARSE_GRID = 0.05
"""On every grid that rdnoise chooses itself, the relative error of a plane wave's speed is below this."""

_COARSE_LATTICE = 0.03
"""A lattice is too coarse to compare with a theory if the relative error of its ω0 is above this."""


def caveats(result: Result) -> Iterator[str]:
    """Yield each warning that applies to the result, the most serious first."""
    study = result.attributes["study"]
    yield from _on_completeness(result)
    yield from _on_divergence(result) if "all_spirals" in result.attributes else _on_lost_runs(result)
    yield from on_the_grid(result.grid_error["speed"], is_from_0_2(result.attributes))
    yield from on_the_width(result._wavelength, result.cells_across, study["dx"], study["follow"], study.get("height"))
    yield from _on_the_fit(result)
    yield from _on_the_tracks(result)
    yield from _on_the_theory(result)
    yield from dict.fromkeys(level.remark for level in result.levels if level.remark)
    if result.other_levels:
        yield (
            f"The store also holds σ = {_listed(result.other_levels)}, which this request leaves out. "
            "`rdnoise report --everything` fits all."
        )


def on_the_grid(speed_error: float, is_older: bool = False) -> Iterator[str]:
    """Yield a warning if a grid that rdnoise was told to keep is too coarse for the waves."""
    if not abs(speed_error) > _COARSE_GRID:
        return
    fault = f"a plane wave is {abs(speed_error):.0%} too {'slow' if speed_error < 0 else 'fast'}"
    remedy = "Use a finer --dx, with --scheme split."
    if is_older:
        remedy = "The store keeps the grid that it was made on, so use another --out for a finer one."
    yield f"This grid is too coarse: {'no plane wave gets through' if speed_error == -1 else fault}. {remedy}"


def on_the_width(wavelength: float, size: int, dx: float, follow: bool, height: object = None) -> Iterator[str]:
    """Yield a warning if a medium of `size` cells across is too narrow for this wavelength in cells."""
    if size < NARROWEST_ACROSS * wavelength:
        what = "followed disk" if follow else "medium"
        other = ", and a --height as large" if height else ""
        enough = 10 * math.ceil(_ENOUGH_WAVELENGTHS * wavelength / 10)
        yield (
            f"The {what} is only {size / wavelength:.1f} wavelengths across, so its edge can change the speed by some "
            f"per cent. Use --width {enough * dx:.3g} or more{', and no narrower --follow-width' if follow else other}."
        )


def _listed(sigmas: Iterable[float]) -> str:
    return ", ".join(f"{sigma:.4g}" for sigma in sigmas)


def _on_completeness(result: Result) -> Iterator[str]:
    study = result.attributes["study"]
    asked_for = [level for level in result.levels if level.sigma in study.get("sigma", ()) or "noise" not in study]
    precision = result.precision
    if not result.levels or any(level.runs < study["runs"] for level in asked_for):
        finished = sum(level.runs for level in result.levels)
        yield f"The study is unfinished, with {finished} runs done. Run it again to resume."
    elif precision and not precision["met"]:
        remedy = f"Raise --max-runs above {precision['max_runs']} to go on."
        if result.is_mixed:
            remedy = "Anchored and free rotors have no common slope. Use weaker noise."
        elif math.isnan(precision["reached"]) and study["runs"] < precision["max_runs"]:
            remedy = "No run was kept. Use weaker noise."
        elif precision["at_floor"]:
            remedy = "More runs cannot help. Use a longer --duration, stronger noise or a shorter --dt."
        yield f"The slope is not known to {100 * precision['asked']:g}% after {study['runs']} runs a level. {remedy}"


def _on_lost_runs(result: Result) -> Iterator[str]:
    finished = sum(level.runs for level in result.levels)
    lost = sum(level.lost for level in result.levels)
    if not lost:
        return
    attributes, study = result.attributes, result.attributes["study"]
    fates = {fate for level in result.levels for fate in level.fates}
    predicate = "its spiral and is" if lost == 1 else "their spiral and are"
    sentences = [f"{lost} of {finished} runs lost {predicate} left out of Ω."]
    if lost < finished:
        sentences.append("Those that remain may not be typical, so Ω can be biased.")
    if "fibrosis" in study and any(level.lost for level in result.levels if not level.sigma):
        sentences.append("Fibrosis alone can break a spiral up or block it, and a smaller share loses fewer.")
    elif not math.isnan(result.omega0):
        sentences.append("Weaker noise loses fewer.")
    else:
        sentences.append("The spiral is lost with no noise too, so these lifetimes say little of the noise.")
    if Fate.MET_THE_EDGE.words in fates:
        is_fixed = attributes.keys() & {"medium", "observables"} or "field" in attributes["noise"] or "height" in study
        sentences.append(
            "With a larger --width, fewer meet the edge." if is_fixed else "With --follow, none meets the edge."
        )
    yield " ".join([*sentences, *_on_the_cause(result)] if Fate.DIVERGED.words in fates else sentences)
    if undated := [level.sigma for level in result.levels if level.lost and not level.lifetimes.known]:
        yield (
            f"At σ = {_listed(undated)} the store lacks the time of a loss. Run the study again for those lifetimes, "
            "with another --out if rdnoise 0.1.0 made the store."
        )
    if later := sum(level.diverged_later for level in result.levels):
        yield f"{later} of the lost runs diverged later on, and are left out of the observables."


def _on_divergence(result: Result) -> Iterator[str]:
    """Warn of diverged runs, in a study where the end of a spiral is an outcome and no loss."""
    if diverged := sum(level.fates.get(Fate.DIVERGED.words, 0) + level.diverged_later for level in result.levels):
        count = f"{diverged} of {sum(level.runs for level in result.levels)} runs"
        yield " ".join([f"{count} diverged, and are left out.", *_on_the_cause(result)])


def _on_the_cause(result: Result) -> Iterator[str]:
    """Yield sentences on why runs diverged."""
    if parameter := result.attributes["noise"]["parameter"]:
        yield f"--distribution uniform keeps {parameter} within √3 σ of its value."
    if example := result.attributes.get("divergence"):
        fault = Divergence(**example["fault"])
        remedy = fault.remedy(result.attributes["study"]["dt"])
        yield f"In run {example['run']} at σ = {example['sigma']:.4g}, {fault.event}. {remedy}"
    else:
        yield "Run the study again to learn why runs diverged."


def _on_the_fit(result: Result) -> Iterator[str]:
    if result.is_mixed:
        return
    noisy = [level for level in result.levels if level.sigma and level.timed]
    if unfitted := [level.sigma for level in noisy if not level.estimates.get("shift", level).stderr > 0]:
        yield (
            f"The fit leaves out σ = {_listed(unfitted)}: an error bar needs two kept runs that differ. "
            "Use more --runs, or other levels."
        )


def _on_the_theory(result: Result) -> Iterator[str]:
    prediction = result.prediction
    yield from (prediction or {}).get("notes", ())
    if not prediction or None in (prediction["slope"]["value"], prediction["omega0"]["value"]):
        return
    theory = prediction["slope"]["value"]
    coarseness = abs(result.omega0 / prediction["omega0"]["value"] - 1)
    if coarseness > _COARSE_LATTICE:
        yield (
            f"This lattice is {coarseness:.0%} off the theory's ω0, so their slopes need not agree. Use "
            "--scheme split, or a finer grid and a shorter time step."
        )
        return
    has_lattice_error = prediction["continuum"] and result.attributes["study"].get("scheme") != "split"
    tolerance = _AGREEMENT + _LATTICE_ERROR if has_lattice_error else _AGREEMENT
    by_chance = _CHANCE * (result.slope_interval[1] - result.slope.value)
    if not abs(result.slope.value - theory) > by_chance + tolerance * abs(theory):
        return
    if theory and result.wander > WEAK_WANDER:
        return  # the summary says that the levels are not weak, and which would be
    yield (
        f"The slope differs from the theory's {theory:.3g}, which holds as σ and dt go to 0. Repeat the study with "
        f"half the σ, or with --dt {result.attributes['study']['dt'] / 4:g}, to see which is the cause."
    )


def _on_the_tracks(result: Result) -> Iterator[str]:
    for each in QUANTITIES:
        counts = {level.sigma: count for level in result.levels if (count := level.counts.get(each.count or ""))}
        if each.note and counts:
            yield f"In {sum(counts.values())} of the kept runs at σ = {_listed(counts)}, {each.note}"
    for level in result.levels:
        if level._sparse:
            yield f"At σ = {level.sigma:.4g}, {' and '.join(level._sparse)} {SPARSE}"
    if is_from_0_2(result.attributes) and (slipping := [level for level in result.levels if level.slipped]):
        listed = ", ".join(f"{lv.slipped} at σ = {lv.sigma:.4g}" for lv in slipping)
        yield (
            f"In some kept runs ({listed}), the tracker miscounted a turn, and this older store's speeds keep that "
            "error. Run the study with another --out to have it taken out."
        )
    if doubtful := [level.sigma for level in result.levels if level.unclear > MUCH_DOUBT and level.slipped is None]:
        yield (
            f"At σ = {_listed(doubtful)} the tracker was in doubt in over {MUCH_DOUBT:.0%} of the frames, and may "
            "have slipped whole turns. Compare with another --tracker."
        )
    if any(1 < level.timed < FEW_RUNS for level in result.levels):
        yield f"With fewer than {FEW_RUNS} kept runs at a level, the error bars are themselves rough."
    turns = result.attributes["study"]["duration"] * result.omega0 / (2 * math.pi)
    if turns < FEW_TURNS:
        yield on_few_turns(turns, result.attributes["study"]["duration"])


def on_few_turns(turns: float, duration: float) -> str:
    """Return the warning for runs of this `duration` that make too few turns."""
    enough = float(f"{duration * 30 / max(turns, 1):.1g}")
    return f"The runs last only {turns:.1f} turns, and may not have forgotten their start. Use --duration {enough:g}."
