"""Picks the predictor that applies to a problem, and gives the prediction that a study shows."""

import json
import threading
from typing import Any

from ..analysis.rounding import prediction_without_rounding
from ..interfaces import registry
from ..interfaces.choosing import Choice, passed_over
from ..interfaces.loose import Given, class_of, instance_of
from ..interfaces.plugin import calling, lack_of_support
from ..interfaces.predictor import Prediction, Predictor
from ..interfaces.spiral import Spiral
from ..problem.problem import Problem
from ..runs.start import starting_spiral
from ..runtime.cache import CacheEntry
from ..runtime.errors import InputError, RdnoiseError
from ..runtime.jsonable import jsonable
from ..runtime.progress import Progress

_ONE_AT_A_TIME = threading.Lock()
"""The points of a sweep run side by side, and a predictor need not allow that."""

_FROZEN = (
    "frozen noise has no σ² coefficient. The spiral drifts until the random field captures it, and its speed "
    "then changes in proportion to σ. Measure that with `rdnoise study`, which gives the exponent."
)


def choose_predictor(problem: Problem, given: Given) -> Choice[Predictor]:
    """The `given` predictor, or for `auto` the best one that applies."""
    candidates = registry.plugins().usable("predictor") if given == registry.AUTO else [class_of("predictor", given)]
    reasons = []
    notes = []
    for candidate in candidates:
        if lack := lack_of_support(candidate, problem.features, "predictor"):
            reasons.append(f"the predictor {candidate.name} {lack}")
            notes.append(passed_over("predictor", candidate.name, lack))
            continue
        predictor: Predictor = instance_of(candidate, given)
        obstacle = predictor.obstacle(problem.system)
        if obstacle is None:
            return Choice(predictor, tuple(notes))
        reasons.append(f"{predictor.name} does not apply, because {obstacle}")
    forcing = problem.system.forcing
    if forcing and forcing.process.frozen and (forcing.process.field or not forcing.process.uniform):
        raise InputError(_FROZEN)
    raise InputError(f"{'; '.join(reasons)}. Use another --predictor or noise, or measure it with `rdnoise study`.")


def predict(predictor: Predictor, problem: Problem, spiral: Spiral) -> Prediction:
    """The predictor's prediction for a problem that it applies to."""
    prediction = predictor.predict(problem.system, spiral, problem.backend)
    return prediction_without_rounding(prediction, problem.system.grid.dx)


def cheap_prediction(problem: Problem, progress: Progress) -> Choice[dict[str, Any] | None]:
    """What a study shows beside its own slope, as plain data. A predictor that fails gets a note, and stops nothing."""
    notes = []
    for candidate in registry.plugins().usable("predictor"):
        if not candidate.cheap:
            continue
        if lack := lack_of_support(candidate, problem.features, "predictor"):
            notes.append(passed_over("predictor", candidate.name, lack))
            continue
        try:
            with _ONE_AT_A_TIME, calling("predictor", candidate.name):
                predictor = candidate()
                summary = None if predictor.obstacle(problem.system) else _summary(predictor, problem, progress)
        except RdnoiseError as error:
            notes.append(f"The predictor {candidate.name} was passed over: {error}")
            continue
        if summary:
            return Choice(summary, tuple(notes))
    return Choice(None, tuple(notes))


def _summary(predictor: Predictor, problem: Problem, progress: Progress) -> dict[str, Any] | None:
    """The predicted ω0 and slope, from the cache if they are there, or None if the predictor gives no slope."""
    key = [problem.identity.spiral, problem.identity.theory, predictor.name]
    entry = CacheEntry("predictions", key, made_by=[starting_spiral, type(predictor)])
    saved = entry.get()
    if saved is None:
        spiral = starting_spiral(problem, progress, must_settle=True)
        progress(f"Predicting with {predictor.name}", 0, 0)
        prediction = predict(predictor, problem, spiral)
        summary = None
        if "slope" in prediction.estimates:
            summary = {
                "predictor": predictor.name,
                "omega0": prediction.estimates["omega0"],
                "slope": prediction.estimates["slope"],
                "continuum": prediction.continuum,
            }
        saved = {"summary": json.dumps(jsonable(summary))}
        entry.put(saved)
    loaded: dict[str, Any] | None = json.loads(str(saved["summary"]))
    return loaded
