"""The spiral from which every run starts. It is settled once, and then read from the cache."""

import json

from ..interfaces import registry
from ..interfaces.choosing import choose
from ..interfaces.spiral import Spiral, spiral_facts, spiral_from
from ..problem.problem import Problem
from ..runtime.cache import CacheEntry
from ..runtime.errors import NoSpiralError
from ..runtime.progress import Progress
from .diagnosis import diagnose
from .raw import RawRun
from .settling import NotSettledError, settle


def starting_spiral(problem: Problem, progress: Progress) -> Spiral:
    """The settled spiral. It is made the same way whichever backend, tracker and precision will follow it."""
    raw = RawRun.noise_free(problem)
    tracker = choose("tracker", registry.AUTO, raw.system.required_features).chosen
    key = [problem.identity.spiral, raw.backend.name, tracker.name]
    entry = CacheEntry("spirals", key, made_by=[settle, type(raw.backend), tracker])
    saved = entry.get()
    if saved is None:
        progress("Settling the spiral", 0, 0)
        try:
            spiral = settle(raw.system, raw.start, raw.backend, tracker)
            saved = {"fields": spiral.fields, "facts": json.dumps(spiral_facts(spiral))}
        except NotSettledError as error:  # that can take long to find out, and a resumed sweep would ask again
            progress("Finding out why no spiral settles", 0, 0)
            diagnosis = diagnose(raw, tracker, error.steps)
            saved = {"refusal": diagnosis.message, "steps": diagnosis.steps}
        entry.put(saved)
    if "refusal" in saved:
        refusal = str(saved["refusal"])
        if not problem.system.medium.even:
            values = ", ".join(f"{name} = {vars(problem.model)[name]:.4g}" for name in problem.system.medium.parameters)
            refusal += " That is in the even medium in which the start is made"
            refusal += f", with the values at the tip: {values}. --tip-at moves it." if values else "."
        raise NoSpiralError(refusal, raw.footage(int(saved["steps"]), problem.model))
    return spiral_from(saved["fields"], json.loads(str(saved["facts"])))
