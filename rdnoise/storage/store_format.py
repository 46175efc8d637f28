"""This module defines the arrays of a study's store, and recognises a folder as a store."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec

from ..equations.grid import Grid
from ..interfaces.estimator import Tracks
from ..interfaces.fate import Fate
from ..runtime.arrays import Array
from ..runtime.errors import InputError, RdnoiseError
from .attributes import Attributes, ModelFacts, missing_keys
from .groups import NamedArrays
from .quantities import Quantity, observed_axes, quantities_of

FORMATS = (1, 2, 3)
"""A store has the lowest format that holds it, so that older releases read as many stores as they can."""

TRACKS = ("angle", "tip_x", "tip_y")
"""The run with no noise has these quantities too."""

RESTORE = "Restore it from a copy, or use another --out."

PER_RUN = ("sigma", "run")
_FIELD = ("variable", "y", "x")
_COORDINATE_CHUNK = 4096
_RUNS_IN_A_SHARD = 16
STATUS_LEGEND = {
    "flag_values": [int(fate) for fate in Fate],
    "flag_meanings": " ".join(fate.name.lower() for fate in Fate),
}


def create_arrays(
    group: zarr.Group,
    attributes: Attributes,
    coordinates: Mapping[str, Array],
    start: Array,
    reference: Tracks,
    maps: NamedArrays,
    sharded: bool,
) -> None:
    """Fill a new group with the arrays of a store that has no level and no run yet."""
    lengths = {"sigma": 0, "run": 0, "axis": 2}

    def add(name: str, dimensions: tuple[str, ...], data: Array | None = None, **overrides: Any) -> None:
        lengths.update({} if data is None else zip(dimensions, data.shape, strict=True))
        settings = {"attributes": unit_of(name, attributes["model"])} | overrides
        array = _create(group, name, {each: lengths[each] for each in dimensions}, sharded, **settings)
        if data is not None:
            array[...] = data

    add("sigma", ("sigma",))
    add("run", ("run",), dtype="int64", fill_value=0)
    for name, values in {**coordinates, "reference_time": reference.time}.items():
        add(name, (name,), values)
    for name in TRACKS:
        add(f"reference_{name}", ("reference_time",), getattr(reference, name)[0])
    add("status", PER_RUN, dtype="int8", fill_value=0, attributes=STATUS_LEGEND)
    for quantity in quantities_of(attributes):
        add_quantity(group, quantity, lengths, attributes["model"], sharded)
    for name, (dimensions, values) in maps.items():
        add(name, dimensions, values)
    add("start", ("variable", "z", "x") if attributes["spiral"].get("section") == "upright" else _FIELD, start)
    add(
        "last_frame",
        ("sigma", "variable", *(each for each in "zyx" if each in coordinates)),
        dtype=attributes["study"]["dtype"],
    )
    add("variable", ("variable",), np.array(attributes["model"]["variables"]), dtype="str", fill_value="")


def coordinates_of(attributes: Attributes, time: Array, probe_time: Array, grid: Grid) -> dict[str, Array]:
    """Return the coordinates that a study can write again with no run, by the names of their dimensions."""
    observed = (observed_axes(attributes, name) for name in attributes.get("observables", ()))
    coordinates = {name: np.array(values) for axes in observed for name, values in axes.items()}
    if "probes" in attributes:
        coordinates |= {"probe": np.arange(float(len(attributes["probes"]["at"]))), "probe_time": probe_time}
    return {"time": time, **dict(zip("xyz", grid.axes, strict=False)), **coordinates}


def add_quantity(
    group: zarr.Group, quantity: Quantity, lengths: Mapping[str, int], model: ModelFacts, sharded: bool
) -> None:
    """Give a store a quantity's array. An attempt that was cut short may have left a part of it."""
    _create(
        group,
        quantity.name,
        {each: lengths[each] for each in (*PER_RUN, *quantity.axes)},
        sharded,
        dtype=quantity.dtype,
        fill_value=quantity.fill_value,
        attributes={**quantity.attributes, **unit_of(quantity.name, model)},
        overwrite=True,
    )


def _create(
    group: zarr.Group, name: str, lengths: Mapping[str, int], sharded: bool, **overrides: Any
) -> "zarr.Array[Any]":
    # Each run has chunks of its own, so that writing one need not unpack another.
    growing_chunk = _COORDINATE_CHUNK if name in PER_RUN else 1
    settings: dict[str, Any] = {"dtype": "float64", "fill_value": np.nan} | overrides
    chunks = tuple(growing_chunk if each in PER_RUN else length or 1 for each, length in lengths.items())
    return group.create_array(
        name,
        shape=tuple(lengths.values()),
        chunks=chunks,
        shards=(1, _RUNS_IN_A_SHARD, *chunks[2:]) if sharded and tuple(lengths)[:2] == PER_RUN else None,
        dimension_names=tuple(lengths),
        compressors=[ZstdCodec(level=1), Crc32cCodec()],
        **settings,
    )


def format_of(attributes: Attributes) -> int:
    observables = attributes.get("observables", {}).values()
    has_new_observables = any(facts.keys() & {"axes", "cumulative", "interval"} for facts in observables)
    if (
        attributes["study"].keys() & {"height", "thickness"}
        or attributes.keys() & {"all_spirals", "probes"}
        or has_new_observables
    ):
        return 3
    return 2 if "medium" in attributes or "observables" in attributes else 1


def unit_of(name: str, model: ModelFacts) -> dict[str, str]:
    """Return the attribute that gives an array's unit, if any. Under the key `units`, xarray would read dates."""
    units = {"angle": "rad", "time": model["time_unit"], "x": model["length_unit"], "y": model["length_unit"]}
    units |= dict.fromkeys(("lost_at", "unpinned_at", "probe_time"), units["time"]) | dict.fromkeys(
        ("z", "filament_length"), units["x"]
    )
    unit = units.get(name.removeprefix("reference_").removeprefix("tip_"))
    return {"unit": unit} if unit else {}


def read_attributes(path: Path) -> Attributes:
    """Read the attributes of the store at `path`, and refuse anything that is not a store of a known format."""
    if not path.exists():
        raise InputError(f"there is no store at {path}. Check the path.")
    try:
        attributes: Attributes = json.loads((path / "zarr.json").read_bytes())["attributes"]
        version = attributes["format_version"]
        is_ours = version not in FORMATS or "rdnoise" in attributes["versions"]
    except (FileNotFoundError, NotADirectoryError, KeyError, TypeError, ValueError):
        is_ours = False
    if not is_ours:
        raise _not_a_store(path)
    if version not in FORMATS:
        raise InputError(f"{path} has format {version}, and this rdnoise reads up to {FORMATS[-1]}. Upgrade rdnoise.")
    if missing := next(missing_keys(attributes), None):
        raise RdnoiseError(f"{path} is damaged in zarr.json, which lacks {missing}. {RESTORE}")
    return attributes


def required_arrays(attributes: Attributes) -> set[str]:
    """Return the names of the arrays that a store with these attributes has."""
    names = {*(f"reference_{name}" for name in (*TRACKS, "time")), *PER_RUN, *_FIELD}
    names |= {"time", "status", "start", "last_frame"}
    names |= {"z"} if "thickness" in attributes["study"] else set()
    names |= {"start_slab"} if attributes.get("has_a_slab_start") else set()
    names |= {each.name for each in quantities_of(attributes) if not each.optional}
    return names.union(attributes["medium"]["arrays"]) if "medium" in attributes else names


def _not_a_store(path: Path) -> RdnoiseError:
    if (path / "status" / "zarr.json").is_file() and (path / "tip_x").is_dir():
        return RdnoiseError(f"{path} is damaged in zarr.json. {RESTORE}")
    what = "a folder with other contents" if path.is_dir() else "a file"
    remedy = "name one of the stores in it" if any(path.glob("*.zarr")) else "check the path"
    return InputError(f"{path} is {what}, not an rdnoise store of a study. It was left as it is; {remedy}.")
