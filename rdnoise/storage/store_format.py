"""The format of a study's store: its arrays, and how a folder is recognised as one. See `docs/store.md`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec

from ..interfaces.estimator import Tracks
from ..interfaces.fate import Fate
from ..runtime.arrays import Array
from ..runtime.errors import InputError, RdnoiseError

FORMAT_VERSION = 1

TRACKS = ("angle", "tip_x", "tip_y")
"""The arrays that hold a value for each frame of each run. Uniform noise adds one more, `noise`."""

_PER_RUN = ("sigma", "run")
_FIELD = ("variable", "y", "x")
_COORDINATE_CHUNK = 4096
_STATUS_LEGEND = {
    "flag_values": [int(fate) for fate in Fate],
    "flag_meanings": " ".join(fate.name.lower() for fate in Fate),
}


def create_arrays(
    group: zarr.Group, attributes: Mapping[str, Any], time: Array, axis: Array, start: Array, reference: Tracks
) -> None:
    """Fill a new group with the arrays of a store that has no level and no run yet."""
    lengths = {"sigma": 0, "run": 0, "time": len(time), "reference_time": len(reference.time)}
    lengths |= dict(zip(_FIELD, start.shape, strict=True))

    def add(
        name: str, dimensions: tuple[str, ...], data: Array | None = None, dtype: str = "float64", **overrides: Any
    ) -> None:
        # Each run has chunks of its own, so that writing one cannot harm another.
        growing_chunk = _COORDINATE_CHUNK if name in _PER_RUN else 1
        settings: dict[str, Any] = {"fill_value": np.nan, "attributes": _unit(name, attributes["model"])} | overrides
        array = group.create_array(
            name,
            shape=tuple(lengths[dimension] for dimension in dimensions),
            chunks=tuple(lengths[dimension] or growing_chunk for dimension in dimensions),
            dtype=dtype,
            dimension_names=dimensions,
            compressors=[ZstdCodec(level=1), Crc32cCodec()],
            **settings,
        )
        if data is not None:
            array[...] = data

    add("sigma", ("sigma",))
    add("run", ("run",), dtype="int64", fill_value=0)
    for name, values in {"time": time, "reference_time": reference.time, "y": axis, "x": axis}.items():
        add(name, (name,), values)
    for name in TRACKS:
        add(name, (*_PER_RUN, "time"))
        add(f"reference_{name}", ("reference_time",), getattr(reference, name)[0])
    if attributes["noise"]["uniform"]:
        add("noise", (*_PER_RUN, "time"))
    add("status", _PER_RUN, dtype="int8", fill_value=0, attributes=_STATUS_LEGEND)
    add("unclear", _PER_RUN, fill_value=0.0)
    add("start", _FIELD, start)
    add("last_frame", ("sigma", *_FIELD), dtype=attributes["study"]["dtype"])
    add("variable", ("variable",), np.array(attributes["model"]["variables"]), dtype="str", fill_value="")


def _unit(name: str, model: Mapping[str, Any]) -> dict[str, str]:
    """The attribute that gives an array's unit, if it has one. Under the key `units`, xarray would read dates."""
    units = {"angle": "rad", "time": model["time_unit"], "x": model["length_unit"], "y": model["length_unit"]}
    unit = units.get(name.rpartition("_")[2])
    return {"unit": unit} if unit else {}


def read_attributes(path: Path) -> dict[str, Any]:
    """The attributes of the store at `path`. Anything that is not a store of a known format is refused."""
    if not path.exists():
        raise InputError(f"there is no store at {path}. Check the path.")
    try:
        attributes: dict[str, Any] = json.loads((path / "zarr.json").read_bytes())["attributes"]
        version = attributes["format_version"]
        is_ours = version != FORMAT_VERSION or "rdnoise" in attributes["versions"]
    except (FileNotFoundError, NotADirectoryError, KeyError, TypeError, ValueError):
        is_ours = False
    if not is_ours:
        raise _not_a_store(path)
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, and this rdnoise reads {FORMAT_VERSION}. Upgrade rdnoise.")
    return attributes


def _not_a_store(path: Path) -> RdnoiseError:
    if (path / "status" / "zarr.json").is_file() and (path / "tip_x").is_dir():
        return RdnoiseError(f"{path} is damaged in zarr.json. Restore it from a copy, or use another --out.")
    what = "a folder with other contents" if path.is_dir() else "a file"
    remedy = "name one of the stores in it" if any(path.glob("*.zarr")) else "check the path"
    return InputError(f"{path} is {what}, not an rdnoise store of a study. It was left as it is; {remedy}.")
