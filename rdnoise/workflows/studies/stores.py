"""Makes a study's store, and checks that an existing one belongs to the same study."""

import math
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...equations.features import FIRST_FEATURES
from ...equations.system import System
from ...interfaces.observable import facts_of
from ...interfaces.spiral import Spiral, spiral_facts, spiral_from
from ...loading.choosing import cpu_backend
from ...problem.identity import CORRECTED, Keys, differences
from ...problem.problem import Problem
from ...runs.noise_free import noise_free_run
from ...runs.protocol import Protocol
from ...runtime.errors import InputError
from ...runtime.progress import Progress
from ...storage.groups import NamedArrays
from ...storage.store import Store
from ...storage.store_format import OFFSET, is_from_0_2
from ...storage.stored_medium import packed
from .setup import StudySetup

_USE_ANOTHER = "It was left as it is; use another --out."

_MAPS_READ_OTHERWISE = (
    "If its maps are the same, they are now read otherwise: with their proportions and thin lines, and no hot pixels."
)

_LIBRARIES = ("rdnoise", "numpy", "numba", "sympy", "zarr")


def create_store(path: Path, setup: StudySetup, protocol: Protocol, identity: Keys, progress: Progress) -> Store:
    """A new store with the starting spiral and its noise-free run."""
    problem = setup.problem
    if protocol.backend.accelerated:  # one run cannot fill a device
        protocol = replace(protocol, backend=cpu_backend(problem.features))
    protocol, run = noise_free_run(problem.model, protocol, progress, must_last=True)
    attributes: dict[str, Any] = {
        "versions": {name: version(name) for name in _LIBRARIES},
        "model": _model_facts(problem),
        "noise": _noise_facts(problem),
        "spiral": spiral_facts(protocol.spiral),
        "identity": identity,
        "study": setup.complete_options(protocol, ()),
        "backend": problem.backend.name,
        "own_size": problem.has_its_own_size,
    }
    if features := [asdict(feature) for feature in problem.features if feature.name not in FIRST_FEATURES]:
        attributes["features"] = features
    if problem.observables:
        attributes["observables"] = {each.name: facts_of(each, problem.model) for each in problem.observables}
    system = protocol.system
    maps: NamedArrays = {}
    if not protocol.is_steady:
        attributes["medium"], maps = packed(system.medium, problem.physics.maps)
    reference = run.tracks.while_tracked()
    maps = {**maps, f"reference_{OFFSET}": (("reference_time", "axis"), run.offset[: len(reference.time)])}
    return Store.create(path, attributes, protocol.time, system.grid.axis, protocol.spiral.fields, reference, maps)


def reopen_store(path: Path, problem: Problem, protocol: Protocol, identity: Keys) -> Store:
    """The existing store of this very study, ready for more runs."""
    store = Store(path, "r+")
    check_same_study(store, identity)
    store.refresh(_model_facts(problem), protocol.time, protocol.system.grid.axis)
    return store


def _model_facts(problem: Problem) -> dict[str, Any]:
    return {
        "name": problem.model_name,
        "variables": [symbol.name for symbol in problem.system.state],
        "time_unit": problem.model.time_unit,
        "length_unit": problem.model.length_unit,
    }


def _noise_facts(problem: Problem) -> dict[str, Any]:
    if not problem.system.sources:
        return dict.fromkeys(("reference_length", "reference_time", "uniform", "memory", "parameter", "amplitude"))
    forcing = problem.system.sources[0]
    process = forcing.process
    memory = "white" if process.white else "frozen" if process.frozen else "decaying"
    return {
        "reference_length": problem.physics.setting.length,
        "reference_time": problem.physics.setting.time,
        "uniform": process.uniform and not process.is_its_field,
        "memory": memory,
        "parameter": None if forcing.parameter is None else forcing.parameter.name,
        "amplitude": process.amplitude if forcing.parameter is None else 1.0,
    } | _further_facts(problem.system)


def _further_facts(system: System) -> dict[str, Any]:
    """What a store of 0.1.0 had no need of."""
    facts: dict[str, Any] = {}
    if any(source.of_channels for source in system.sources):
        facts["channels"] = True
    if any(source.process.field for source in system.sources):
        facts["field"] = True
    if len(system.sources) > 1:
        facts["sources"] = len(system.sources)
        facts["longest_memory"] = "frozen" if system.memory == math.inf else system.memory
    return facts


def stored_spiral(store: Store, problem: Problem, remedy: str = _USE_ANOTHER) -> Spiral:
    """The spiral from which the store's runs start. A store with another medium is refused."""
    stored = store.attributes["identity"]
    asked = problem.identity.spiral
    found = differences({key: stored.get(key) for key in asked}, asked)
    if found and (name := store.attributes["model"]["name"]) != problem.model_name:
        found = [f"the model is {name} there and {problem.model_name} here"]
    _refuse_differences(store, found, remedy)
    return spiral_from(store.complete("start"), {"countable": False} | store.attributes["spiral"])


def check_same_study(store: Store, identity: Keys, remedy: str = _USE_ANOTHER) -> None:
    """Refuse a store whose runs are not those that this identity describes."""
    stored = store.attributes["identity"]
    found = differences(stored, identity)
    if found and not differences(stored, identity | {CORRECTED: stored.get(CORRECTED)}):
        raise InputError(
            f"{store.path} was made before rdnoise corrected {' and '.join(identity[CORRECTED])}, so new runs would "
            "not match its own. `rdnoise report` still shows it. Use another --out."
        )
    has_maps = is_from_0_2(store.attributes) and store.attributes.get("medium", {}).get("sources")
    if has_maps and not differences(stored, identity | {"medium": stored.get("medium")}):
        remedy = f"{_MAPS_READ_OTHERWISE} {remedy}"
    _refuse_differences(store, found, remedy)


def _refuse_differences(store: Store, found: list[str], remedy: str) -> None:
    if found:
        raise InputError(f"{store.path} holds a different study: {'; '.join(found[:5])}. {remedy}")
