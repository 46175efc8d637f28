"""This module computes a store's result: `levels` gives each level's speed, and `fits` the slope through them."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..equations.features import Feature
from ..interfaces.estimator import Estimate, Estimator, Tracks
from ..interfaces.fate import Fate
from ..interfaces.spiral import DIRECTIONS
from ..loading import registry
from ..loading.choosing import choose
from ..loading.unpackaged import Given, instance_of, is_python_file
from ..problem.limits import MAX_RUNS
from ..storage import migrations
from ..storage.store import Store
from ..storage.stored_medium import stored_tissue
from .caveats import caveats
from .fits import FEW_RUNS, Shifts, late_speed, steady_speed
from .levels import Levels, correlation_of_means
from .results.level import Level
from .results.study import WEAK_WANDER, Result


def load(store: str | os.PathLike[str], *, estimator: Given | None = None, everything: bool = False) -> Result:
    """Return the result of the last request to a store, or of `everything` in the store, from the finished runs."""
    opened = Store(Path(store))
    features = [Feature(**feature) for feature in opened.attributes.get("features", ())]
    own = opened.attributes["study"]["estimator"]
    is_missing = estimator is None and own not in (each.name for each in registry.plugins().usable("estimator"))
    chosen, notes = choose("estimator", registry.AUTO if is_missing else estimator or own, features)
    if is_missing:
        notes += (f"The study's estimator {own} is not installed, so these numbers are by {chosen.name}.",)
    if is_missing and is_python_file(own):
        notes += ("A store never runs a file. To use that one, name it with --estimator.",)
    if damaged := opened.damaged_labels():
        notes += (f"The store is damaged in {damaged[0]}, which these numbers do not need. Its study mends that.",)
    return analyse(opened, instance_of(chosen, estimator or own), everything, notes)


def analyse(store: Store, estimator: Estimator, everything: bool = False, notes: Sequence[str] = ()) -> Result:
    """Return the result of the store's last request, or of `everything`. The given `notes` come before the others."""
    attributes = store.attributes
    study = attributes["study"]
    sigmas = sorted(store.sigmas) if everything or "noise" not in study else study.get("sigma", ())
    runs = MAX_RUNS if everything else study["runs"]
    reference = store.reference()
    source = Levels(store, runs, estimator)
    if store.has_twins:
        omega0, levels, shifts = _between_patterns(source, sigmas)
    elif not store.reference_lasted:
        omega0, levels, shifts = Estimate(), tuple(map(source.level, sigmas)), Shifts.of()
    else:
        omega0 = (late_speed if store.is_tissue else steady_speed)(reference.time, reference.angle[0])
        levels, shifts = _in_one_medium(source, sigmas, reference, omega0)
    is_mixed = store.is_tissue and not store.has_twins and len(reference.time) > 0 and _mixes_rotors(levels, reference)
    if is_mixed:
        shifts = Shifts.of()
    elif len(shifts.sigma):
        step_error = source.step_error(float(shifts.sigma.max()), omega0.value)
        is_frozen = store.memory == math.inf
        shifts = replace(shifts, step_error=step_error, natural_exponent=1.0 if is_frozen else 2.0)
    result = Result(
        omega0=omega0.value,
        omega0_stderr=omega0.stderr,
        omega_without_fibrosis=_without_fibrosis(store, reference, estimator),
        law=shifts.law(),
        slope=shifts.slope(),
        slope_interval=shifts.slope_interval(),
        fit=shifts.fit(),
        levels=levels,
        exponent=shifts.exponent(),
        weak_slope=Estimate(),
        direction=DIRECTIONS[attributes["spiral"]["direction"]],
        published=attributes.get("published"),
        prediction=migrations.prediction_of(attributes, shifts.slope()),
        precision=_precision(study, shifts),
        other_levels=tuple(sorted(set(store.sigmas) - set(sigmas))),
        store=store.path,
        backend=attributes["backend"],
        estimator=estimator.name,
        notes=[],
        attributes=attributes,
        _absolute_store=store.path.resolve(),
        runs_counted=runs,
        cells_across=min(store.length("x"), store.length("y")),
        _wavelength=_wavelength(store),
        is_mixed=is_mixed,
        _has_both_signs=len(set(shifts.clear_signs())) > 1,
    )
    if result.wander <= WEAK_WANDER and shifts.bends_little():
        result = replace(result, weak_slope=shifts.weak_slope())
    return replace(result, notes=[*notes, *caveats(result), *attributes.get("notes", ())])


def _mixes_rotors(levels: Sequence[Level], reference: Tracks) -> bool:
    """Return whether some rotors ended anchored (with no tip) and some free, counting the run with no noise."""
    had_a_late_tip = np.isfinite(reference.tip_x[0, -len(reference.time) // 4 :]).any()
    if had_a_late_tip and not any(level.anchored for level in levels):
        return False
    has_a_tip = np.isfinite(reference.tip_x[0, -1])
    return bool(has_a_tip or any(level.omega_free for level in levels))


def _wavelength(store: Store) -> float:
    """Return the distance between waves in cells, or NaN if the runs begin with no spiral."""
    if spacing := store.attributes["spiral"].get("wave_spacing"):
        return float(spacing)
    if not store.attributes["spiral"].get("count", 1):
        return math.nan
    kept = [level for level in range(len(store.sigmas)) if (store.read("status", level, slice(1)) == Fate.KEPT).any()]
    frames = [store.complete("start"), *(store.read("last_frame", level) for level in kept)]
    return migrations.wavelength_from_frames(store.attributes, stored_tissue(store, None).grid, frames)


def _in_one_medium(
    source: Levels, sigmas: Sequence[float], reference: Tracks, omega0: Estimate
) -> tuple[tuple[Level, ...], Shifts]:
    """Return the levels, and Ω − ω0 at the levels that can be fitted because they have noise and an error bar."""
    reference = reference.frames(slice(source.store.length("time")))
    # As σ goes to 0, every run becomes the noise-free one and shares the estimator's error on that run.
    offset = source.estimator.estimate(reference)["omega"].value - omega0.value
    # In tissue the runs begin before the spiral has settled, and each estimator would see another part of the
    # wobble. All runs share that wobble, so it is subtracted.
    wobble = reference.angle - omega0.value * reference.time if source.store.is_tissue else 0.0
    levels = tuple(source.level(sigma, wobble) for sigma in sigmas)
    shifts = ((each.sigma, Estimate(each.omega - omega0.value, each.stderr), each.timed) for each in levels)
    return levels, Shifts.of(shifts, shared=0.0 if source.store.is_tissue else math.hypot(omega0.stderr, offset))


def _without_fibrosis(store: Store, reference: Tracks, estimator: Estimator) -> float:
    """Return the reference run's speed, or NaN. The estimator gets the run twice, so as to treat it as an ensemble."""
    if not (store.has_patterns and store.reference_lasted):
        return math.nan
    angle, x, y = (np.repeat(each, 2, axis=0) for each in (reference.angle, reference.tip_x, reference.tip_y))
    return estimator.estimate(Tracks(reference.time, angle, x, y, memory=reference.memory))["omega"].value


def _between_patterns(source: Levels, sigmas: Sequence[float]) -> tuple[Estimate, tuple[Level, ...], Shifts]:
    """Return ω0 as the mean over the patterns of fibrosis or the phases, the levels, and the shifts within each."""
    levels = {sigma: source.level(sigma) for sigma in sigmas}
    omega0 = Estimate(levels[0.0].omega, levels[0.0].stderr) if 0.0 in levels else Estimate()
    paired = {sigma: source.shifts_within_patterns(sigma, omega0.value) for sigma in sigmas if sigma}
    for sigma, (shift, _) in paired.items():
        levels[sigma] = replace(levels[sigma], estimates={**levels[sigma].estimates, "shift": shift})
    samples = np.array([each for shift, each in paired.values() if shift.stderr > 0])
    shifts = ((sigma, shift, np.isfinite(each).sum()) for sigma, (shift, each) in paired.items())
    correlation = correlation_of_means(samples) if len(samples) else None
    return omega0, tuple(levels.values()), Shifts.of(shifts, correlation=correlation)


def _precision(study: Mapping[str, Any], shifts: Shifts) -> dict[str, Any] | None:
    """Return how near the slope and the law have come to the requested precision, or None if none was requested."""
    if "precision" not in study:
        return None
    asked = study["precision"]
    law = shifts.law()
    weights = [shifts.slope_weights()]
    if law and not law.exponent.stderr:  # a free exponent leaves the coefficient far rougher than the curve is
        weights.append(shifts.weights(law.exponent.value))
    roughest = max(weights, key=lambda each: _relative_error(shifts.summed(each)))
    reached = _relative_error(shifts.summed(roughest))
    trusted = bool(len(shifts.runs) and shifts.runs.min() >= FEW_RUNS)  # a few runs can agree by chance
    from_runs = _relative_error(replace(shifts, shared=0, step_error=0).summed(roughest))
    return {
        "asked": asked,
        "reached": reached,
        "met": trusted and reached <= asked,
        "at_floor": trusted and reached > 1.1 * asked and from_runs < reached / 3,
        "max_runs": study["max_runs"],
    }


def _relative_error(estimate: Estimate) -> float:
    return estimate.stderr / abs(estimate.value) if estimate.value else math.nan
