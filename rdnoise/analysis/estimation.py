"""From a store to its result: the estimator gives each level's speed, and `fits` the slope through them."""

import collections
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..equations.features import Feature
from ..equations.grid import Grid
from ..interfaces import registry
from ..interfaces.choosing import choose
from ..interfaces.estimator import Estimate, Estimator
from ..interfaces.fate import Fate
from ..interfaces.spiral import DIRECTIONS, wave_spacing
from ..problem.limits import MAX_RUNS
from ..storage.store import Store
from .caveats import caveats
from .fits import FEW_RUNS, Shifts, steady_speed
from .result import Level, Result
from .rounding import without_rounding


def load(store: str | os.PathLike[str], *, estimator: str | None = None, everything: bool = False) -> Result:
    """The result of the last request to a store, or of `everything` in it, from the runs that are finished."""
    opened = Store(Path(store))
    features = [Feature(**feature) for feature in opened.attributes.get("features", ())]
    own = opened.attributes["study"]["estimator"]
    is_missing = estimator is None and own not in (each.name for each in registry.plugins().usable("estimator"))
    chosen, notes = choose("estimator", registry.AUTO if is_missing else estimator or own, features)
    if is_missing:
        notes += (f"The study's estimator {own} is not installed, so these numbers are by {chosen.name}.",)
    if damaged := opened.damaged_labels():
        notes += (f"The store is damaged in {damaged[0]}, which these numbers do not need. Its study mends that.",)
    return analyse(opened, chosen(), everything, notes)


def analyse(store: Store, estimator: Estimator, everything: bool = False, notes: Sequence[str] = ()) -> Result:
    """The result of the store's last request, or of `everything` in it. `notes` come before its own."""
    attributes = store.attributes
    study = attributes["study"]
    sigmas = sorted(store.sigmas) if everything else study.get("sigma", ())
    runs = MAX_RUNS if everything else study["runs"]
    levels = tuple(_level(store, sigma, runs, estimator) for sigma in sigmas)

    reference = store.reference()
    omega0 = steady_speed(reference.time, reference.angle[0])
    # As σ goes to 0, every run becomes the noise-free one and shares the estimator's error on it.
    offset = estimator.estimate(reference.frames(slice(store.length("time"))))["omega"].value - omega0.value
    shifts = _shifts(levels, omega0.value, shared_error=math.hypot(omega0.stderr, offset))
    result = Result(
        omega0=omega0.value,
        slope=shifts.slope(),
        slope_interval=shifts.slope_interval(),
        fit=shifts.fit(),
        levels=levels,
        exponent=shifts.exponent(),
        weak_slope=Estimate() if store.memory == math.inf else shifts.weak_slope(),
        direction=DIRECTIONS[attributes["spiral"]["direction"]],
        published=attributes.get("published"),
        prediction=_prediction(attributes.get("prediction"), shifts.slope()),
        precision=_precision(study, shifts),
        other_levels=tuple(sorted(set(store.sigmas) - set(sigmas))),
        store=store.path,
        backend=attributes["backend"],
        estimator=estimator.name,
        notes=[],
        attributes=attributes,
        _absolute_store=store.path.resolve(),
        _runs=runs,
        _size=store.length("x"),
        _wavelength=_wavelength(store),
    )
    return replace(result, notes=[*notes, *caveats(result), *attributes.get("notes", ())])


def _prediction(stored: Mapping[str, Any] | None, measured: Estimate) -> Mapping[str, Any] | None:
    """The stored prediction. 0.1.0 kept what rounding leaves of a slope of 0."""
    if stored is None or stored["slope"]["value"] is None:
        return stored
    slope = Estimate.from_dict(stored["slope"])
    is_rounding = without_rounding(slope, measured.stderr) == Estimate(0.0, 0.0)
    return {**stored, "slope": {"value": 0.0, "stderr": 0.0}} if is_rounding else stored


def _wavelength(store: Store) -> float:
    """The distance between waves, in cells. A store of 0.1.0 has no mean over time, so its few frames must serve."""
    study = store.attributes["study"]
    facts = store.attributes["spiral"]
    if spacing := facts.get("wave_spacing"):
        return float(spacing)
    grid = Grid(store.length("x"), study["dx"], study["dt"], "disk" if study["follow"] else study["shape"])
    kept = [level for level in range(len(store.sigmas)) if (store.read("status", level, slice(1)) == Fate.KEPT).any()]
    frames = [store.complete("start"), *(store.read("last_frame", level) for level in kept)]
    return max(wave_spacing(frame[0] > facts["levels"][0], grid) for frame in frames if np.isfinite(frame).all())


def _shifts(levels: Sequence[Level], omega0: float, shared_error: float) -> Shifts:
    """Ω − ω0 at the levels that can be fitted: those with noise and an error bar."""
    fitted = [level for level in levels if level.sigma > 0 and level.stderr > 0]
    return Shifts(
        sigma=np.array([level.sigma for level in fitted]),
        value=np.array([level.omega - omega0 for level in fitted]),
        stderr=np.array([level.stderr for level in fitted]),
        runs=np.array([level.runs - level.lost for level in fitted], float),
        shared=shared_error,
    )


def _precision(study: Mapping[str, Any], shifts: Shifts) -> dict[str, Any] | None:
    """How near the slope has come to the precision that was asked for, or None if none was."""
    if "precision" not in study:
        return None
    asked = study["precision"]
    slope = shifts.slope()
    reached = slope.stderr / abs(slope.value) if slope.value else math.nan
    trusted = bool(len(shifts.runs) and shifts.runs.min() >= FEW_RUNS)  # a few runs can agree by chance
    error_from_runs = replace(shifts, shared=0).slope().stderr
    return {
        "asked": asked,
        "reached": reached,
        "met": trusted and reached <= asked,
        "at_floor": trusted and reached > 1.1 * asked and error_from_runs < slope.stderr / 3,
        "max_runs": study["max_runs"],
    }


def _level(store: Store, sigma: float, runs: int, estimator: Estimator) -> Level:
    """The estimates from the first `runs` runs of one level."""
    status = store.status(sigma, runs)
    finished = int(np.count_nonzero(status))
    fates = dict(collections.Counter(Fate(code).words for code in np.sort(status[status > Fate.KEPT])))
    kept = np.flatnonzero(status == Fate.KEPT)
    if not len(kept):
        return Level(sigma, math.nan, math.nan, finished, fates, unclear=0.0, estimates={}, remark=None)

    tracks = store.tracks(sigma, kept)
    estimates = dict(estimator.estimate(tracks))
    omega = estimates.pop("omega", Estimate())
    if len(kept) == 1:  # one run says nothing of the spread between runs
        omega = replace(omega, stderr=math.nan)
    elif np.all(tracks.angle == tracks.angle[0]):  # what is left of the spread is rounding
        omega = replace(omega, stderr=0.0)
    diffuses = sigma > 0 and store.memory < math.inf  # frozen noise pins a spiral, and does not make it diffuse
    # A diffusion is rounding if it vanishes even beside one that spreads the runs by a thousandth of a radian or cell.
    least_spreads = {"phase_diffusion": 1e-3, "tip_diffusion": 1e-3 * store.attributes["study"]["dx"]}
    for name in estimates.keys() & least_spreads.keys():
        rate = without_rounding(estimates[name], least_spreads[name] ** 2 / tracks.time[-1])
        estimates[name] = Estimate(rate.value / sigma**2, rate.stderr / sigma**2) if diffuses else Estimate()
    unclear = float(store.unclear(sigma, kept).mean())
    return Level(sigma, omega.value, omega.stderr, finished, fates, unclear, estimates, estimator.remark(tracks))
