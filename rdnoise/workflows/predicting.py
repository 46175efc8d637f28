"""Picks the predictor that applies to a system, and keeps the prediction that a study shows."""

import json
from typing import Any

from ..equations.system import System
from ..interfaces import registry
from ..interfaces.predictor import Predictor
from ..problem.identity import medium_identity, noise_identity
from ..problem.problem import Problem
from ..runs.start import starting_spiral
from ..runtime.cache import CacheEntry
from ..runtime.errors import InputError
from ..runtime.jsonable import jsonable
from ..runtime.progress import Progress

_FROZEN = (
    "frozen noise has no σ² coefficient. The spiral drifts until the random field captures it, and its speed "
    "then changes in proportion to σ. Measure that with `rdnoise study`, which gives the exponent."
)


def choose_predictor(system: System, name: str) -> Predictor:
    """The predictor called `name`, or for `auto` the preferred one that applies."""
    plugins = registry.plugins()
    kinds = list(plugins.usable("predictor")) if name == registry.AUTO else [plugins.find("predictor", name)]
    obstacles = []
    for kind in kinds:
        predictor: Predictor = kind()
        if (obstacle := predictor.obstacle(system)) is None:
            return predictor
        obstacles.append(f"{predictor.name} does not apply, because {obstacle}")
    if system.forcing and system.forcing.process.frozen and not system.forcing.process.uniform:
        raise InputError(_FROZEN)
    raise InputError(f"{'; '.join(obstacles)}. Use another --predictor or noise, or measure it with `rdnoise study`.")


def cheap_prediction(problem: Problem, progress: Progress) -> dict[str, Any] | None:
    """What a study shows beside its own slope, as plain data. A predictor that fails costs the study nothing."""
    system = problem.system
    for kind in (kind for kind in registry.plugins().usable("predictor") if kind.cheap):
        try:
            if (predictor := kind()).obstacle(system):
                continue
            entry = CacheEntry(
                "predictions", [medium_identity(problem), noise_identity(problem), kind.name], made_by=[Predictor, kind]
            )
            if (saved := entry.get()) is None:
                spiral = starting_spiral(problem, progress)
                progress(f"Predicting with {kind.name}", 0, 0)
                prediction = predictor.predict(system, spiral, problem.backend)
                slope = prediction.estimates.get("slope")
                summary = slope and {
                    "predictor": kind.name,
                    "omega0": prediction.estimates["omega0"],
                    "slope": slope,
                    "continuum": prediction.continuum,
                }
                entry.put(saved := {"summary": json.dumps(jsonable(summary))})
        except Exception:
            continue
        if summary := json.loads(str(saved["summary"])):
            return dict(summary)
    return None
