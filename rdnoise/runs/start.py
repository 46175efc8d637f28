"""The spiral from which every run starts. It is settled once, and then read from the cache."""

import json
from dataclasses import replace

from ..interfaces import registry
from ..interfaces.choosing import choose, cpu_backend
from ..interfaces.spiral import Spiral, spiral_facts, spiral_from
from ..problem.problem import Problem
from ..runtime.cache import CacheEntry
from ..runtime.errors import NoSpiralError
from ..runtime.progress import Progress
from .settling import settle


def starting_spiral(problem: Problem, progress: Progress) -> Spiral:
    """The settled spiral. It is made the same way whichever backend, tracker and precision will follow it."""
    system = replace(problem.system, forcing=None)
    backend = cpu_backend(system.required_features)
    tracker = choose("tracker", registry.AUTO, system.required_features).chosen
    key = [problem.identity.spiral, backend.name, tracker.name]
    entry = CacheEntry("spirals", key, made_by=[settle, type(backend), tracker])
    saved = entry.get()
    if saved is None:
        progress("Settling the spiral", 0, 0)
        try:
            spiral = settle(system, problem.start, backend, tracker)
            saved = {"fields": spiral.fields, "facts": json.dumps(spiral_facts(spiral))}
        except NoSpiralError as error:  # that can take long to find out, and a resumed sweep would ask again
            saved = {"refusal": str(error)}
        entry.put(saved)
    if "refusal" in saved:
        raise NoSpiralError(str(saved["refusal"]))
    return spiral_from(saved["fields"], json.loads(str(saved["facts"])))
