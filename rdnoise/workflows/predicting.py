"""This module picks the predictor that applies to a problem, and gives the prediction that a study shows."""

import json
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.results.theory import frozen_law
from ..analysis.rounding import prediction_without_rounding
from ..interfaces.backend import Draw
from ..interfaces.estimator import Estimate
from ..interfaces.plugin import Plugin, calling, lack_of_support
from ..interfaces.predictor import Prediction, Predictor
from ..interfaces.spiral import Spiral
from ..loading import registry
from ..loading.choosing import Choice, passed_over
from ..loading.unpackaged import Given, class_of, instance_of, is_installed
from ..problem.problem import Problem
from ..runs.starts.starting_spiral import starting_spiral
from ..runtime.arrays import Array
from ..runtime.cache import CacheEntry
from ..runtime.errors import InputError, RdnoiseError
from ..runtime.jsonable import jsonable
from ..runtime.progress import Progress

_PREDICTOR_LOCK = threading.Lock()
"""The points of a sweep run side by side, and a predictor need not be thread-safe."""


def choose_predictor(problem: Problem, given: Given) -> Choice[Predictor]:
    """Return the `given` predictor or, for `auto`, the best predictor that applies."""
    candidates = registry.plugins().usable("predictor") if given == registry.AUTO else [class_of("predictor", given)]
    lacking: dict[str, list[str]] = {}
    reasons = []
    notes = []
    for candidate in candidates:
        if lack := lack_of_support(candidate, problem.features, "predictor"):
            lacking.setdefault(lack, []).append(candidate.name)
            if not _is_beyond_theory(problem):
                notes.append(passed_over("predictor", candidate.name, lack))
            continue
        predictor: Predictor = instance_of(candidate, given)
        obstacle = predictor.obstacle(problem.system)
        if obstacle is None:
            return Choice(predictor, tuple(notes))
        reasons.append(f"{predictor.name} does not apply, because {obstacle}")
    for lack, names in lacking.items():
        first, *others = sorted(names)
        reasons.insert(
            0, f"the predictor {first} {lack}" + (f", and neither does {' or '.join(others)}" if others else "")
        )
    if given == registry.AUTO:
        raise InputError(f"{'; '.join(reasons)}. Measure it with `rdnoise study`.")
    raise InputError(f"{'; '.join(reasons)}. Use another --predictor, or leave it out.")


def _is_beyond_theory(problem: Problem) -> bool:
    """Return whether there is a signal or a slab. No theory is expected to support those, so no note is due."""
    return problem.system.grid.is_slab or any(source.process.signal for source in problem.system.sources)


def predict(predictor: Predictor, problem: Problem, spiral: Spiral, *, briefly: bool = False) -> Prediction:
    """Predict with a predictor that applies to the problem. The cache keeps the prediction, and its summary."""
    backend = type(problem.backend)  # a predictor may step with it, and do less if it lacks a feature
    is_kept = _is_cacheable(predictor) and is_installed(backend) and not briefly
    whole = _entry(type(predictor), problem, backend) if is_kept else None
    if whole and (saved := whole.get()):
        return _unpacked(saved)
    prediction = (predictor.predict_briefly if briefly else predictor.predict)(problem.system, spiral, problem.backend)
    prediction = prediction_without_rounding(prediction, problem.system.grid.dx)
    _keep(predictor, problem, _summary(predictor.name, prediction))
    if whole:
        whole.put(_packed(prediction))
    return prediction


def _packed(prediction: Prediction) -> dict[str, Any]:
    dimensions = {name: names for name, (names, _) in prediction.arrays.items()}
    facts = json.dumps(jsonable(prediction) | {"arrays": dimensions})
    return {"facts": facts} | {f"array {name}": values for name, (_, values) in prediction.arrays.items()}


def _unpacked(saved: Mapping[str, Any]) -> Prediction:
    facts = json.loads(str(saved["facts"]))
    facts["estimates"] = {name: Estimate.from_dict(each) for name, each in facts["estimates"].items()}
    facts["arrays"] = {name: (tuple(names), saved[f"array {name}"]) for name, names in facts["arrays"].items()}
    return Prediction(**facts | {"notes": tuple(facts["notes"])})


def _is_cacheable(predictor: Predictor) -> bool:
    """Return whether a predictor's name fully describes it, so that its predictions may be cached."""
    return is_installed(type(predictor)) and not vars(predictor)


def _keep(predictor: Predictor, problem: Problem, summary: Mapping[str, Any]) -> None:
    if _is_cacheable(predictor):
        _entry(type(predictor), problem).put({"summary": json.dumps(summary)})


def predict_or_fall_back(
    predictor: Predictor, given: Given, problem: Problem, spiral: Spiral, progress: Progress
) -> tuple[Predictor, Prediction]:
    """Return a predictor and its prediction. If `given` is "auto" and no slope results, try the named fallback."""
    first = predict(predictor, problem, spiral)
    if given != registry.AUTO or "slope" in first.estimates or not (first.fallback and problem.noise):
        return predictor, first
    try:
        second = choose_predictor(problem, first.fallback).chosen
    except InputError:
        return predictor, first
    progress(f"{predictor.name} gives no slope, so predicting with {second.name}", 0, 0)
    prediction = predict(second, problem, spiral)
    if "slope" not in prediction.estimates:
        return predictor, replace(first, notes=tuple(dict.fromkeys((*first.notes, *prediction.notes))))
    notes = *first.notes, f"So these numbers are by {second.name}.", *prediction.notes
    estimates, arrays = {**first.estimates, **prediction.estimates}, {**first.arrays, **prediction.arrays}
    prediction = replace(prediction, estimates=estimates, arrays=arrays, notes=notes)
    _keep(second, problem, _summary(second.name, prediction))
    return second, prediction


def asked_prediction(problem: Problem, given: Given, progress: Progress) -> Choice[dict[str, Any] | None]:
    """Return, as plain data, the prediction that a study shows beside its own slope if it names a predictor."""
    predictor = choose_predictor(problem, given).chosen
    summary = _cached(type(predictor), problem) if _is_cacheable(predictor) else None
    if summary == {} and given == registry.AUTO:  # the fallback's prediction may be cached
        summary = cheap_prediction(problem, progress).chosen
    if summary:
        return Choice(summary)
    with _PREDICTOR_LOCK, calling("predictor", predictor.name):
        spiral = starting_spiral(problem, progress, must_settle=True)
        progress(f"Predicting with {predictor.name}", 0, 0)
        predictor, prediction = predict_or_fall_back(predictor, given, problem, spiral, progress)
    summary = _summary(predictor.name, prediction)
    return Choice(summary) if summary else Choice(None, prediction.notes)


def cheap_prediction(problem: Problem, progress: Progress) -> Choice[dict[str, Any] | None]:
    """Return the cheap or cached prediction that a study shows by default. A failure gets a note, and stops nothing."""
    notes = []
    for candidate in registry.plugins().usable("predictor"):
        if lack := lack_of_support(candidate, problem.features, "predictor"):
            if candidate.cheap and not _is_beyond_theory(problem):
                notes.append(passed_over("predictor", candidate.name, lack))
            continue
        try:
            with _PREDICTOR_LOCK, calling("predictor", candidate.name):
                summary = _cached(candidate, problem)
                if summary is None and candidate.cheap:
                    summary = _brief_summary(candidate(), problem, progress)
        except RdnoiseError as error:
            notes.append(f"The predictor {candidate.name} was passed over: {error}")
            continue
        if summary:
            return Choice(summary, tuple(notes))
    return Choice(None, tuple(notes))


def _brief_summary(predictor: Predictor, problem: Problem, progress: Progress) -> dict[str, Any]:
    if predictor.obstacle(problem.system):
        return {}
    spiral = starting_spiral(problem, progress, must_settle=True)
    progress(f"Predicting with {predictor.name}", 0, 0)
    return _summary(predictor.name, predict(predictor, problem, spiral, briefly=True))


def _entry(predictor: type[Predictor], problem: Problem, *further: type[Plugin]) -> CacheEntry:
    names = [each.name for each in (predictor, *further)]
    key = [problem.identity.spiral, problem.noise, problem.identity.theory, *names]
    return CacheEntry("predictions", key, made_by=[starting_spiral, predictor, *further])


def _cached(predictor: type[Predictor], problem: Problem) -> dict[str, Any] | None:
    saved = _entry(predictor, problem).get()
    return saved and dict(json.loads(str(saved["summary"])))


def _summary(name: str, prediction: Prediction) -> dict[str, Any]:
    """Return the predicted ω0 and slope, or a frozen field's shift, as plain data, or {} if there is neither."""
    estimates = prediction.estimates
    frozen = frozen_law(prediction)
    if "slope" not in estimates and not frozen:
        return {}
    summary = {
        "predictor": name,
        "omega0": estimates.get("omega0", Estimate()),
        "slope": estimates.get("slope", Estimate()),
        "continuum": prediction.continuum,
    }
    further = {"frozen": frozen, "notes": prediction.notes}
    return dict(jsonable(summary | {name: value for name, value in further.items() if value}))


def _predictors_with(method: str, problem: Problem) -> Iterator[type[Predictor]]:
    """Yield the predictors that override an optional `method`, and support the problem's features."""
    for candidate in registry.plugins().usable("predictor"):
        is_overridden = getattr(candidate, method) is not getattr(Predictor, method)
        if is_overridden and not lack_of_support(candidate, problem.features, "predictor"):
            yield candidate


def run_variates(problem: Problem, spiral: Spiral, draws: Sequence[Draw], duration: float) -> Array | None:
    """Predict how far each run's speed is from the mean, with the first predictor that is able to."""
    for candidate in _predictors_with("variates", problem):
        with _PREDICTOR_LOCK, calling("predictor", candidate.name):
            predictor = candidate()
            if predictor.obstacle(problem.system):
                continue
            values = predictor.variates(problem.system, spiral, draws, duration)
        if values is not None:
            return np.asarray(values)
    return None


def susceptibility(problem: Problem, spiral: Spiral) -> Mapping[str, Any]:
    """Return the arrays of the susceptibility χ, from the first predictor that has them."""
    for candidate in _predictors_with("susceptibility", problem):
        with calling("predictor", candidate.name):
            if arrays := candidate().susceptibility(problem.system, spiral):
                return dict(arrays)
    return {}
