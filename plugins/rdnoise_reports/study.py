"""Report a study's result."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from rdnoise import Estimate, Fate, Level, Result, StoredRuns
from rdnoise.reporting import (
    Block,
    Line,
    Picture,
    Sheet,
    Table,
    as_hertz,
    grid_in_words,
    in_hertz,
    period_of,
    with_slope_unit,
    with_unit,
)

from . import lifetimes, outcomes, patterns
from .laws import differs_from_published_levels, law_columns, law_in_words, slope_name
from .measured import filaments, observed, probes
from .methods import is_white_in_space, meaning_of_sigma, methods
from .tissue_words import KEY, in_words

CAPTIONS = {
    "speeds": "The mean angular speed Ω against σ². The law goes through ω₀, and its band is one standard error. A "
    "published slope and the theory for weak noise, where there are any, are drawn from our ω₀.",
    "angles": "How far the spiral is ahead of a noise-free one: the mean over the kept runs, a band of one standard "
    "deviation, and dashed lines with the estimated speeds.",
    "spirals": "The spiral with no noise, from which every run starts, and the last frame of each level's first run.",
    "paths": "The tip's path with no noise, and in each level's first three kept runs. Each panel has its own scale.",
    "losses": "What became of the runs. Only those that were kept are estimated.",
}
_CAPTIONS_IN_TISSUE = {
    "spirals": f"The spiral from which every run starts, and the last frame of each level's first run. {KEY}",
    "paths": "The tip's path with no noise, and in each level's first three kept runs. A spiral that turns about a "
    "scar has no tip. Each panel has its own scale.",
}
_CAPTIONS_WITH_FIBROSIS = {
    "speeds": "ω₀ plus the mean change of speed within a pattern, against σ². The law's band is one standard error."
}
_CAPTIONS_WITH_ALL_SPIRALS = {
    "speeds": "The speed against σ², in the runs whose first spiral lasted and kept its own rhythm.",
    "spirals": f"The fields from which the runs start, and the last frame of each level's first run. {KEY}",
    "paths": "The first spiral's path with no noise, and in each level's first three runs, each to its own scale.",
}


def summary(result: Result) -> Iterator[Block]:
    model = result.attributes["model"]
    study = result.attributes["study"]
    unit = model["time_unit"]
    is_tissue = bool(in_words(study))
    tissue = f" with {in_words(study)}" if is_tissue else ""
    noise = f" under {result.noise} noise" if "noise" in study else ""
    start = {0: " from rest", 1: ""}.get(count := result.attributes["spiral"].get("count", 1), f" from {count} spirals")
    start = " from a scroll" if result.attributes.get("has_a_slab_start") else start
    slab = f" in a slab {study['thickness']:g} thick" if "thickness" in study else ""
    yield Line(f"{model['name']}{slab}{start}{tissue}{',' if tissue and noise else ''}{noise}", "title")
    if noise:
        yield Line(meaning_of_sigma(result.attributes["noise"], study), "faint")
    if "all_spirals" in result.attributes:
        yield from outcomes.summary(result) if count else ()
    elif "fibrosis" in study:
        yield from patterns.summary(result)
    elif math.isnan(result.omega0):
        yield Line("The spiral is lost even with no noise, so there is no ω0 and no slope.")
    else:
        speed = with_unit(_omega0(result), unit, "{} rad/{}")
        hertz = as_hertz(Estimate(result.omega0), unit, " ({} Hz)")
        yield Line(f"With no noise: ω0 = {speed}{hertz}, {result.direction}")
    if result.attributes.get("searched"):
        tried = sorted(result.attributes["search"], key=lambda trial: trial["sigma"])
        trials = ", ".join(f"{trial['sigma']:g} ({trial['lost']}/{trial['runs']})" for trial in tried)
        yield Line(f"Highest σ that the spiral survives: {study['sigma'][-1]:g}. Tried (lost): {trials}")
    if "all_spirals" not in result.attributes and (noise or any(level.lost for level in result.levels)):
        yield _table(result.levels, unit, is_tissue)
    if noise and not math.isnan(result.omega0):
        yield from _headline(result, unit)
    yield from map(Line, _precision_and_theory(result))
    yield from map(Line, _further_estimates(result))
    yield from lifetimes.summary(result)
    yield from filaments.summary(result)
    yield from observed.summary(result)
    yield from probes.summary(result)
    if result.attributes.keys() & {"medium", "observables", "probes"}:
        limit = "Repeat the study on a finer grid to see their error."
    elif is_white_in_space(result.attributes):
        limit = (
            "With a --correlation-length, `rdnoise converge` finds their limits. Noise that is white in space has none."
        )
    else:
        limit = "`rdnoise converge` finds their limits on fine grids."
    yield Line(f"{grid_in_words(study['dx'], study['dt'], result.grid_error)} {limit}", "faint")


def _omega0(result: Result) -> str:
    """Return ω0 to five digits, or to as many as the levels have if those five would be coarser than their errors."""
    least = min((each.stderr for each in result.levels if each.stderr > 1e-12), default=math.inf)
    if least > 1e-4 * 10 ** math.floor(math.log10(abs(result.omega0) or 1)):
        return f"{result.omega0:.5g}"
    if result.omega0_stderr > least / 5:
        return str(Estimate(result.omega0, result.omega0_stderr))
    return f"{result.omega0:.{1 - math.floor(math.log10(least))}f}"


def _headline(result: Result, unit: str) -> Iterator[Line]:
    """Yield the law or the reason that no law fits, and then the straight line."""
    if result.is_mixed:
        mixed = "Some rotors are anchored and some are free, so no one law holds. The table has each kind."
        yield Line(mixed, "strong")
    if math.isnan(result.slope.value):
        return
    within = "Within a pattern, " if "fibrosis" in result.attributes["study"] else ""
    if result.law:
        verdict = f"a {result.verdict}" if result.verdict else "which may be no change"
        yield Line(f"{within}Ω − ω0 = {with_unit(law_in_words(result.law), unit, '{} rad/{}')}, {verdict}", "strong")
        if result.law.exponent.stderr and sum(each.sigma > 0 and each.stderr > 0 for each in result.levels) == 2:
            yield Line("Some power fits any two levels, so this law is untested. Add a third level.")
    else:
        verdict = f" It is a {result.verdict}." if result.verdict else ""
        yield Line(f"No power of σ fits these levels, so the table is the answer.{verdict}", "strong")
    line = f"{slope_name([result.law])}: {with_slope_unit(result.slope, unit)}"
    if not result.verdict:
        line += " (95% interval: {:g} to {:g})".format(*(float(f"{end:.2g}") for end in result.slope_interval))
    if (published := result.published) and "slope" in published:
        line += f". Published: {published['slope']:g}"
        if differs_from_published_levels(result):
            line += f", for other levels than these, up to σ = {published['sigma_max']:g}"
        line += f" (an ensemble's slope, in {published['source']})"
    yield Line(line)
    if not math.isnan(result.weak_slope.value):
        yield Line(f"Slope extrapolated to weak noise, with a σ⁴ term: {result.weak_slope}")
    elif not math.isnan(result.weak_sigma):
        yield Line(
            f"These levels give no slope for weak noise, since the highest moves the tip {result.wander:.0%} of a "
            f"wavelength in a turn. Measure that with --sigma-max {result.weak_sigma:g}."
        )


def details(result: Result) -> Iterator[Block]:
    from . import plots

    data = StoredRuns(result)
    yield Line("Figures", "heading")
    drawings = [plots.speeds, plots.angles, plots.spirals, plots.paths, plots.losses]
    captions = CAPTIONS | (_CAPTIONS_IN_TISSUE if in_words(result.attributes["study"]) else {})
    if "all_spirals" in result.attributes:
        yield from outcomes.details(result)
        captions |= _CAPTIONS_WITH_ALL_SPIRALS
        drawings = [*([] if math.isnan(result.slope.value) else [plots.speeds]), plots.spirals]
        drawings += [plots.paths] if result.attributes["spiral"].get("count", 1) else []
    elif "fibrosis" in result.attributes["study"]:
        yield from patterns.pictures(data)
        captions |= _CAPTIONS_WITH_FIBROSIS
        drawings = [*([plots.speeds] if "noise" in result.attributes["study"] else []), plots.spirals, plots.losses]
    elif math.isnan(result.omega0):
        drawings = [plots.spirals, plots.losses]
    for draw in drawings:
        yield Picture(draw.__name__, captions[draw.__name__], functools.partial(draw, data))
    yield from lifetimes.details(result)
    yield from filaments.details(data)
    yield from observed.details(data)
    yield from probes.details(data)
    yield Line("Methods", "heading")
    yield from methods(result)
    yield from _sheets(result, data)


def _sheets(result: Result, data: StoredRuns) -> Iterator[Sheet]:
    names = result.attributes["model"]["name"], result.noise or "", result.estimator
    fits = {"omega0": Estimate(result.omega0, result.omega0_stderr), "slope": result.slope, "exponent": result.exponent}
    fits |= {"weak_slope": result.weak_slope, "chi2": Estimate(result.fit.chi2)} | law_columns(result.law)
    rows = ((*names, name, fit.value, fit.stderr) for name, fit in fits.items())
    yield Sheet("fits", ("model", "noise", "estimator", "quantity", "value", "stderr"), rows)
    observables = [name for name, facts in result.attributes.get("observables", {}).items() if "axes" not in facts]
    columns = "sigma", "omega", "stderr", "period", "runs", "lost", "period_stderr", "anchored", "median_lifetime"
    own = list(dict.fromkeys(name for level in result.levels for name in level.estimates))
    kinds: tuple[str, ...] = ("omega_anchored", "omega_free") if "medium" in result.attributes else ()
    kinds += ("share_ended", "spirals_left") if "all_spirals" in result.attributes else ()
    with_errors = [each for name in ("loss_rate", *observables, *own, *kinds) for each in (name, f"{name}_stderr")]
    counts = [name for level in result.levels[:1] for name in level.counts if name not in columns]

    def row(level: Level) -> Iterator[object]:
        yield from (getattr(level, name) for name in columns)
        yield in_hertz(level.omega, data.time_unit)
        estimates = [level.loss_rate, *level.observed.values()]
        estimates += [level.estimates.get(name, Estimate()) for name in own]
        estimates += [getattr(level, name) or Estimate() for name in kinds]
        for each in estimates:
            yield from (each.value, each.stderr)
        yield from (level.counts[name] for name in counts)
        yield level.median_time_anchored

    yield Sheet(
        "levels", (*columns, "frequency_hz", *with_errors, *counts, "median_time_anchored"), map(row, result.levels)
    )
    lags = ((lv.sigma, *each) for lv, *series in data.lags() for each in zip(data.time, *series, strict=True))
    yield Sheet("angles", ("sigma", "time", "mean_delta_theta", "sd_delta_theta"), lags)
    by_run = [_by_run(level, data) for level in result.levels]
    runs = (each for columns in by_run for each in zip(*columns.values(), strict=True))
    yield Sheet("runs", list(by_run[0]) if by_run else ["sigma", "run", "fate", "omega"], runs)


def _by_run(level: Level, data: StoredRuns) -> dict[str, Iterable[object]]:
    status, counted = data.status(level), data.counted(level)
    return {
        "sigma": [level.sigma] * len(status),
        "run": range(len(status)),
        "fate": [Fate(code).words for code in status],
        "omega": level.speeds,
        "anchored": (counted.pop("anchored") == 1).tolist(),
        "lost_at": data.numbers(level, "lost_at"),
        "slipped": counted.pop("slipped"),
        **level.observed_by_run,
        **counted,
        "unpinned_at": data.numbers(level, "unpinned_at"),
    }


def _table(levels: Sequence[Level], unit: str, is_tissue: bool) -> Table:
    speeds = [Estimate(level.omega, level.stderr) for level in levels]
    cells: dict[str, Sequence[object]] = {
        "σ": [f"{level.sigma:.4g}" for level in levels],
        with_unit("Ω", unit, "{} (rad/{})"): speeds,
        with_unit("period", unit): list(map(period_of, speeds)),
    }
    if any(frequencies := [as_hertz(each, unit) for each in speeds]):
        cells["frequency (Hz)"] = frequencies
    cells |= {"runs": [level.runs for level in levels], "lost": list(map(_lost, levels))}
    if is_tissue:
        cells["anchored"] = [level.anchored for level in levels]
    if any(level.omega_anchored and level.omega_free for level in levels):
        cells["Ω anchored"] = [level.omega_anchored or "" for level in levels]
        cells["free"] = [level.runs - level.lost - level.anchored for level in levels]
        cells["Ω free"] = [level.omega_free or "" for level in levels]
    return Table(list(cells), list(zip(*cells.values(), strict=True)))


def _precision_and_theory(result: Result) -> Iterator[str]:
    study = result.attributes["study"]
    if (precision := result.precision) and not math.isnan(precision["reached"]):
        shortfall = "at its floor" if precision["at_floor"] else "and the budget is spent"
        verdict = "as asked" if precision["met"] else shortfall
        yield f"Precision: {precision['reached']:.2%} after {study['runs']} runs a level, {verdict}"
    if prediction := result.prediction:
        where = "in the continuum" if prediction["continuum"] else "on this lattice"
        if "frozen" in prediction:
            yield from _frozen_field_theory(result, prediction["frozen"])
        else:
            yield f"Theory for weak noise: {result.predicted_slope:.4g} ({prediction['predictor']}, {where})"


def _frozen_field_theory(result: Result, law: Mapping[str, Any]) -> Iterator[str]:
    shifts = {level.sigma: result.frozen_shift(level.sigma) for level in result.levels if level.sigma}
    for sigma, shift in shifts.items():
        if not math.isnan(shift):
            yield f"Theory to second order in σ, for this duration: Ω − ω0 = {shift:.2g} at σ = {sigma:.4g}"
    if law["valid_below"] and max(shifts, default=0) > law["valid_below"]:
        yield f"The theory of a frozen field holds only below σ = {law['valid_below']:.2g}, and not above."


def _further_estimates(result: Result) -> Iterator[str]:
    for level in result.levels[:1]:
        for name, value in level.estimates.items():
            label = name.replace("_", " ").capitalize() + (" per σ²," if name.endswith("_diffusion") else "")
            if not math.isnan(value.value) and (name != "drift_speed" or value.value):
                yield f"{label} at σ = {level.sigma:.4g}: {value}"


def _lost(level: Level) -> str:
    ways = ", ".join(f"{count} {fate}" for fate, count in level.fates.items())
    return f"{level.lost}: {ways}" if len(level.fates) > 1 else ways or "0"
