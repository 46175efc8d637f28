"""This module makes a study's store, and checks that an existing store belongs to the same study."""

import math
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import cast

from ...equations.features import FIRST_FEATURES
from ...interfaces.spiral import Spiral, spiral_facts, spiral_from
from ...problem.identity import Keys, differences
from ...problem.problem import Problem
from ...runs.noise_free import noise_free_run
from ...runs.protocol import Protocol
from ...runtime.errors import InputError
from ...runtime.progress import Progress
from ...storage import migrations
from ...storage.attributes import Attributes, ModelFacts, NoiseFacts
from ...storage.groups import NamedArrays
from ...storage.store import Store
from ...storage.store_format import coordinates_of, format_of
from ...storage.stored_medium import packed, stimulus_facts
from .setup import StudySetup

_USE_ANOTHER = "It was left as it is; use another --out."

_MAPS_READ_OTHERWISE = (
    "If its maps are the same, they are now read otherwise: with their proportions and thin lines, and no hot pixels."
)

_LIBRARIES = ("rdnoise", "numpy", "numba", "sympy", "zarr")


def create_store(path: Path, setup: StudySetup, protocol: Protocol, identity: Keys, progress: Progress) -> Store:
    """Make a new store with the starting spiral and its noise-free run."""
    problem = setup.problem
    protocol = replace(protocol, backend=problem.backend_for_one_run, threads=setup.workers)
    protocol, run = noise_free_run(problem.model, protocol, progress, must_last=True)
    attributes: Attributes = {
        "format_version": 1,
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
        attributes["observables"] = protocol.observable_facts(problem.model)
    system = protocol.system
    maps: NamedArrays = {}
    if not protocol.is_steady:
        attributes["medium"], maps = packed(system.medium, problem.physics.maps)
    if protocol.follows_all_spirals:
        attributes["all_spirals"] = {"phases": protocol.varies_the_phase, "stimuli": stimulus_facts(system.stimuli)}
    if protocol.probes:
        attributes["probes"] = {"at": list(map(list, protocol.probes))}
    reference = run.tracks.while_tracked()
    maps = {**maps, "reference_tip_offset": (("reference_time", "axis"), run["tip_offset"][: len(reference.time)])}
    if protocol.spiral.slab is not None:
        maps = {**maps, "start_slab": (("variable", "z", "y", "x"), protocol.spiral.slab)}
        attributes["has_a_slab_start"] = True
    attributes["format_version"] = format_of(attributes)
    coordinates = coordinates_of(attributes, protocol.time, protocol.probe_time, system.grid)
    sharded = protocol.backend.batch(system) > 1  # runs that come one by one would each rewrite their shard
    return Store.create(path, attributes, coordinates, protocol.spiral.fields, reference, maps, sharded)


def reopen_store(path: Path, problem: Problem, protocol: Protocol, identity: Keys) -> Store:
    """Open the existing store of this very study, ready for more runs."""
    store = Store(path, "r+")
    check_same_study(store, identity)
    coordinates = coordinates_of(store.attributes, protocol.time, protocol.probe_time, protocol.system.grid)
    store.refresh(_model_facts(problem), coordinates)
    return store


def _model_facts(problem: Problem) -> ModelFacts:
    facts: ModelFacts = {
        "name": problem.model_name,
        "variables": [symbol.name for symbol in problem.system.state],
        "time_unit": problem.model.time_unit,
        "length_unit": problem.model.length_unit,
    }
    if unit := problem.model.field_unit:
        facts["field_unit"] = unit
    return facts


def _noise_facts(problem: Problem) -> NoiseFacts:
    system = problem.system
    if not system.sources:
        return cast("NoiseFacts", dict.fromkeys(sorted(NoiseFacts.__required_keys__)))
    process, parameter = system.sources[0].process, system.sources[0].parameter
    facts: NoiseFacts = {
        "reference_length": problem.physics.setting.length,
        "reference_time": problem.physics.setting.time,
        "uniform": process.uniform and not process.is_its_field,
        "memory": "white" if process.white else "frozen" if process.frozen else "decaying",
        "parameter": None if parameter is None else parameter.name,
        "amplitude": process.amplitude if parameter is None else 1.0,
    }
    if any(source.of_channels for source in system.sources):
        facts["channels"] = True
    if any(source.process.field for source in system.sources):
        facts["field"] = True
    if len(system.sources) > 1:
        facts["sources"] = len(system.sources)
        facts["longest_memory"] = "frozen" if system.memory == math.inf else system.memory
    return facts


def stored_spiral(store: Store, problem: Problem, remedy: str = _USE_ANOTHER) -> Spiral:
    """Return the spiral from which the store's runs start. A store with another medium is refused."""
    stored = store.attributes["identity"]
    asked = problem.identity.spiral
    found = differences({key: stored.get(key) for key in asked}, asked)
    if found and (name := store.attributes["model"]["name"]) != problem.model_name:
        found = [f"the model is {name} there and {problem.model_name} here"]
    _refuse_differences(store, found, remedy)
    slab = store.complete("start_slab") if store.attributes.get("has_a_slab_start") else None
    return spiral_from(store.complete("start"), migrations.spiral_facts_of(store.attributes), slab)


def check_same_study(store: Store, identity: Keys, remedy: str = _USE_ANOTHER) -> None:
    """Refuse a store whose runs are not those that this identity describes."""
    if corrections := migrations.corrections_since(store.attributes, identity):
        raise InputError(
            f"{store.path} was made before rdnoise corrected {' and '.join(corrections)}, so new runs would not match "
            "its own. `rdnoise report` still shows it. Use another --out."
        )
    if migrations.maps_were_read_otherwise(store.attributes, identity):
        remedy = f"{_MAPS_READ_OTHERWISE} {remedy}"
    _refuse_differences(store, differences(store.attributes["identity"], identity), remedy)


def _refuse_differences(store: Store, found: list[str], remedy: str) -> None:
    if found:
        raise InputError(f"{store.path} holds a different study: {'; '.join(found[:5])}. {remedy}")
