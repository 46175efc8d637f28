"""The format of a study's store: its arrays, and how a folder is recognised as one. See `docs/store.md`."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec

from ..interfaces.estimator import Tracks
from ..interfaces.fate import Fate
from ..runtime.arrays import Array
from ..runtime.errors import InputError, RdnoiseError
from .groups import NamedArrays

FORMATS = (1, 2)
"""Format 2 adds an uneven medium and observables. A store with neither stays in format 1, which 0.1.0 reads too."""

TRACKS = ("angle", "tip_x", "tip_y")
"""The arrays that hold a value for each frame of each run. Uniform noise adds one more, `noise`."""

OFFSET = "tip_offset"
"""The way in x and y from a tracker's whole cell to the tip. It serves only pictures, and stores of 0.1.0 lack it."""

IN_TISSUE = ("anchored", "fragmented")
"""The arrays that hold 1 or 0 for each run in an uneven medium."""

IF_KNOWN = ("lost_at", "slipped", "further_tips", "predicted")
"""The arrays that hold a number for a run, or NaN. Stores of 0.1.0 gain them only with further runs."""

WHEN_OBSERVING = ("observed", "diverged_later")
"""For each run with observables: how many values they gave, which shows a lost chunk, and 1 or 0."""

RESTORE = "Restore it from a copy, or use another --out."

_KEYS = {
    "identity": "correlation_time frame_interval",
    "study": "model parameters size dx dt shape follow scaling calculus duration seed dtype tracker estimator runs",
    "model": "name variables time_unit length_unit",
    "noise": "reference_length reference_time uniform memory parameter amplitude",
    "spiral": "tip centre motion period origin levels spans wavelength chirality direction",
}
_OPTIONAL_PARTS = {
    "prediction": "predictor omega0 slope continuum",
    "published": "source sigma_max",
    "medium": "anisotropy fibrosis arrays sources",
}

_PER_RUN = ("sigma", "run")
_FIELD = ("variable", "y", "x")
_COORDINATE_CHUNK = 4096
STATUS_LEGEND = {
    "flag_values": [int(fate) for fate in Fate],
    "flag_meanings": " ".join(fate.name.lower() for fate in Fate),
}


def create_arrays(
    group: zarr.Group,
    attributes: Mapping[str, Any],
    time: Array,
    axis: Array,
    start: Array,
    reference: Tracks,
    maps: NamedArrays,
) -> None:
    """Fill a new group with the arrays of a store that has no level and no run yet."""
    lengths = {"sigma": 0, "run": 0, "time": len(time), "reference_time": len(reference.time), "axis": 2}
    lengths |= dict(zip(_FIELD, start.shape, strict=True))

    def add(name: str, dimensions: tuple[str, ...], data: Array | None = None, **overrides: Any) -> None:
        settings = {"attributes": unit_of(name, attributes["model"])} | overrides
        array = _create(group, name, {each: lengths[each] for each in dimensions}, **settings)
        if data is not None:
            array[...] = data

    add("sigma", ("sigma",))
    add("run", ("run",), dtype="int64", fill_value=0)
    for name, values in {"time": time, "reference_time": reference.time, "y": axis, "x": axis}.items():
        add(name, (name,), values)
    for name in TRACKS:
        add(name, (*_PER_RUN, "time"))
        add(f"reference_{name}", ("reference_time",), getattr(reference, name)[0])
    add(OFFSET, (*_PER_RUN, "time", "axis"), dtype="float32", fill_value=0)
    if attributes["noise"]["uniform"]:
        add("noise", (*_PER_RUN, "time"))
    add("status", _PER_RUN, dtype="int8", fill_value=0, attributes=STATUS_LEGEND)
    add("unclear", _PER_RUN)  # 0.1.0 filled it with 0, so that a lost chunk read as no doubt
    for name in (*IF_KNOWN, *further_numbers(attributes)):
        add(name, _PER_RUN)
    for name, facts in attributes.get("observables", {}).items():
        add(series_array(name), (*_PER_RUN, "time"), attributes={"long_name": facts["summary"]})
    for name, (dimensions, values) in maps.items():
        lengths |= dict(zip(dimensions, values.shape, strict=True))
        add(name, dimensions, values)
    add("start", _FIELD, start)
    add("last_frame", ("sigma", *_FIELD), dtype=attributes["study"]["dtype"])
    add("variable", ("variable",), np.array(attributes["model"]["variables"]), dtype="str", fill_value="")


def add_if_known(group: zarr.Group, name: str, shape: tuple[int, ...], model: Mapping[str, Any]) -> None:
    """Give a store one of `IF_KNOWN`. An attempt that was cut short may have left a part of it."""
    _create(group, name, dict(zip(_PER_RUN, shape, strict=True)), attributes=unit_of(name, model), overwrite=True)


def _create(group: zarr.Group, name: str, lengths: Mapping[str, int], **overrides: Any) -> "zarr.Array[Any]":
    # Each run has chunks of its own, so that writing one cannot harm another.
    growing_chunk = _COORDINATE_CHUNK if name in _PER_RUN else 1
    settings: dict[str, Any] = {"dtype": "float64", "fill_value": np.nan} | overrides
    return group.create_array(
        name,
        shape=tuple(lengths.values()),
        chunks=tuple(growing_chunk if each in _PER_RUN else length or 1 for each, length in lengths.items()),
        dimension_names=tuple(lengths),
        compressors=[ZstdCodec(level=1), Crc32cCodec()],
        **settings,
    )


def series_array(observable: str) -> str:
    """The name of the array [sigma, run, time] of an observable."""
    return f"observed_{observable}"


def further_numbers(attributes: Mapping[str, Any]) -> list[str]:
    """The arrays of format 2 that hold a number for each run."""
    names = list(IN_TISSUE) if "medium" in attributes else []
    if "observables" in attributes:
        names += WHEN_OBSERVING
    return names


def is_from_0_2(attributes: Mapping[str, Any]) -> bool:
    """Whether 0.2.0 or 0.1.0 made the store. They kept every model's own grid, and left slipped turns in a speed."""
    return "own_size" not in attributes


def format_of(attributes: Mapping[str, Any]) -> int:
    return 2 if further_numbers(attributes) else 1


def unit_of(name: str, model: Mapping[str, Any]) -> dict[str, str]:
    """The attribute that gives an array's unit, if it has one. Under the key `units`, xarray would read dates."""
    units = {"angle": "rad", "time": model["time_unit"], "x": model["length_unit"], "y": model["length_unit"]}
    units["lost_at"] = units["time"]
    unit = units.get(name.removeprefix("reference_").removeprefix("tip_"))
    return {"unit": unit} if unit else {}


def read_attributes(path: Path) -> dict[str, Any]:
    """The attributes of the store at `path`. Anything that is not a store of a known format is refused."""
    if not path.exists():
        raise InputError(f"there is no store at {path}. Check the path.")
    try:
        attributes: dict[str, Any] = json.loads((path / "zarr.json").read_bytes())["attributes"]
        version = attributes["format_version"]
        is_ours = version not in FORMATS or "rdnoise" in attributes["versions"]
    except (FileNotFoundError, NotADirectoryError, KeyError, TypeError, ValueError):
        is_ours = False
    if not is_ours:
        raise _not_a_store(path)
    if version not in FORMATS:
        raise InputError(f"{path} has format {version}, and this rdnoise reads up to {FORMATS[-1]}. Upgrade rdnoise.")
    if missing := next(_missing_keys(attributes), None):
        raise RdnoiseError(f"{path} is damaged in zarr.json, which lacks {missing}. {RESTORE}")
    return attributes


def _missing_keys(attributes: Mapping[str, Any]) -> Iterator[str]:
    """The keys that every store has, or every store with such a part, and that this one lacks."""
    required = _KEYS | {part: keys for part, keys in _OPTIONAL_PARTS.items() if attributes.get(part)}
    for part, keys in required.items():
        for key in keys.split():
            if not isinstance(attributes.get(part), Mapping) or key not in attributes[part]:
                yield f"{part}.{key}"
    if "backend" not in attributes:
        yield "backend"
    if attributes["format_version"] == 2 and not (attributes.get("medium") or attributes.get("observables")):
        yield "medium"
    if "observe" in attributes["study"] and not attributes.get("observables"):
        yield "observables"
    if "noise" not in attributes["study"] and not attributes.get("medium", {}).get("fibrosis"):
        yield "study.noise"
    if attributes.get("searched") and "search" not in attributes:
        yield "search"
    if "precision" in attributes["study"] and "max_runs" not in attributes["study"]:
        yield "study.max_runs"


def required_arrays(attributes: Mapping[str, Any]) -> set[str]:
    """The names of the arrays that a store with these attributes has."""
    names = {*TRACKS, *(f"reference_{name}" for name in (*TRACKS, "time")), *_PER_RUN, *_FIELD}
    names |= {"time", "status", "unclear", "start", "last_frame"}
    names |= {*further_numbers(attributes), *map(series_array, attributes.get("observables", ()))}
    if "medium" in attributes:
        names |= {*attributes["medium"]["arrays"]}
    return names | {"noise"} if attributes["noise"]["uniform"] else names


def _not_a_store(path: Path) -> RdnoiseError:
    if (path / "status" / "zarr.json").is_file() and (path / "tip_x").is_dir():
        return RdnoiseError(f"{path} is damaged in zarr.json. {RESTORE}")
    what = "a folder with other contents" if path.is_dir() else "a file"
    remedy = "name one of the stores in it" if any(path.glob("*.zarr")) else "check the path"
    return InputError(f"{path} is {what}, not an rdnoise store of a study. It was left as it is; {remedy}.")
