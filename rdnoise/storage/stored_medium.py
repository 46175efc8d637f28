"""This module stores a non-uniform medium: its maps on the grid, and the images and arrays that they came from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ..equations.grid import Grid
from ..equations.medium import Medium
from ..equations.textures import Fibrosis
from ..equations.timed.stimulus import Pulses, Stimulus
from ..equations.tissue import Tissue
from ..problem.map_files import Map
from ..runtime.jsonable import jsonable
from .attributes import MediumFacts
from .snapshot import StimulusMark

if TYPE_CHECKING:
    from .groups import NamedArrays
    from .store import Store

_PARAMETER = "parameter_"
_SOURCE = "source_"
_ELECTRODE = "electrode_"


def packed(medium: Medium, sources: Mapping[str, Map]) -> tuple[MediumFacts, "NamedArrays"]:
    """Return the store's attribute `medium`, and the medium's arrays."""
    maps = {"conductivity": medium.conductivity, "fibres": medium.fibres}
    maps |= {_PARAMETER + name: values for name, values in medium.parameters.items()}
    maps |= {f"{_ELECTRODE}{index}": values for index, values in enumerate(medium.electrodes)}
    arrays = {name: (tuple("zyx"[-values.ndim :]), values) for name, values in maps.items() if values is not None}
    for option, source in sources.items():
        arrays[_SOURCE + option] = (
            tuple(f"{option}_{each}" for each in ("layer", "row", "column")[-source.values.ndim :]),
            source.values,
        )
    facts: MediumFacts = {
        "anisotropy": medium.anisotropy,
        "fibrosis": asdict(medium.fibrosis) if medium.fibrosis else None,
        "arrays": list(arrays),
        "sources": {option: {"path": source.source, "digest": source.digest} for option, source in sources.items()},
    }
    return facts, arrays


def stored_tissue(store: "Store", run: int | None) -> Tissue:
    """Return one run's tissue, or with None the shared tissue. The result is for display, and has no diffusivities."""
    study = store.attributes["study"]
    shape = "disk" if study["follow"] else study["shape"]
    grid = Grid(store.length("x"), study["dx"], study["dt"], shape, (store.length("y"),))
    grid = grid.with_layers(store.length("z")) if "thickness" in study else grid
    facts = store.attributes.get("medium")
    if facts is None:
        return Tissue(grid, Medium())
    maps = {name: store.complete(name) for name in facts["arrays"] if not name.startswith(_SOURCE)}
    medium = Medium(
        conductivity=maps.pop("conductivity", None),
        fibres=maps.pop("fibres", None),
        anisotropy=facts["anisotropy"],
        fibrosis=Fibrosis(**facts["fibrosis"]) if facts["fibrosis"] and run is not None else None,
        electrodes=tuple(maps.pop(name) for name in facts["arrays"] if name.startswith(_ELECTRODE)),
        parameters={name.removeprefix(_PARAMETER): values for name, values in maps.items()},
    )
    return Tissue(grid, medium, study["seed"], run or 0)


def stimulus_facts(stimuli: Sequence[Stimulus]) -> list[dict[str, Any]]:
    """Return when and where each stimulus acts, as plain data. A pulse with no end lasts None."""
    return [jsonable(asdict(each.pulses)) | {"electrode": each.electrode} for each in stimuli]


def stored_stimuli(store: "Store") -> tuple[StimulusMark, ...]:
    facts = store.attributes["all_spirals"]["stimuli"] if "all_spirals" in store.attributes else []
    return tuple(
        (Pulses(each["at"], each["lasting"] or math.inf, each["every"], each["count"]), each["electrode"])
        for each in facts
    )


def stored_source(store: "Store", option: str, path: str) -> Map:
    """Return the store's copy of the file that an option named, for use when the file is gone from `path`."""
    note = f"{path} is not there, so the copy in {store.path} is used."
    source = Map(path, np.asarray(store.read(_SOURCE + option), float), (note,))
    if source.digest != store.attributes["medium"]["sources"][option]["digest"]:
        raise store.damaged(_SOURCE + option)
    return source
