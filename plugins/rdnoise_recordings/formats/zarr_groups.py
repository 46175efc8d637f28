"""Open a zarr array, a group written by xarray or rdnoise, or an OME-Zarr image."""

import base64
import functools
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rdnoise import FileArray, InputError, Request
from rdnoise.reading import Clock

from .clocks import time_unit
from .containers import unpacked
from .entry import NamedArray, inherited, is_numeric
from .file_array import check_chunk_size, with_pixels
from .named_arrays import AXIS_LETTERS, chosen_array


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def open_zarr(request: Request) -> FileArray:
    import zarr

    path = request.path
    root = zarr.open(path, mode="r")
    if "format_version" in root.attrs and "identity" in root.attrs:
        raise InputError(f"{path} is a study's store, which holds no movie. `rdnoise report` shows its tracks.")
    members = {"": root} if isinstance(root, zarr.Array) else {"": root, **dict(root.members(max_depth=None))}
    arrays: dict[str, Any] = {name: member for name, member in members.items() if isinstance(member, zarr.Array)}
    if any(map(_uses_pickle, arrays.values())):
        raise InputError(f"{path} holds pickles, and reading those would run code. Save it as plain numbers.")
    if request.use == "movie" and any(np.any(arrays[name][...]) for name in ("shift_x", "shift_y") if name in arrays):
        raise InputError(f"the medium in {path} moves, as --follow makes it. Simulate it again without --follow.")

    levels = {}
    for name, member in members.items():
        attributes: Any = member.attrs.get("ome", member.attrs)
        for image in attributes.get("multiscales", ()) if "labels" not in name.split("/") else ():
            for rank, level in enumerate(image["datasets"]):
                levels[f"{name}/{level['path']}".lstrip("/")] = (rank, image, level)
    if levels:
        # The other levels are smaller copies of the first.
        wanted = [name for name, (rank, _, _) in levels.items() if rank == 0 or name == request.name]
        name = request.choose({name: arrays[name].shape for name in wanted})
        return _with_ome_axes(_opened(path, arrays[name]), *levels[name][1:])

    entries = {}
    for name, array in arrays.items():
        axes = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS") or ()
        opened, attributes = functools.partial(_opened, path, array), {**inherited(root.attrs), **array.attrs}
        entries[name] = NamedArray(array.shape, opened, tuple(map(str, axes)), attributes, is_numeric(array.dtype))
    return chosen_array(request, entries, own_units=False)


def _opened(path: Path, array: Any) -> FileArray:
    check_chunk_size(path, array.chunks, array.dtype)
    packing = dict(array.attrs)
    # xarray keeps its fill value as zarr 2's own, and writes a float for zarr 3 in base64.
    if "_ARRAY_DIMENSIONS" in packing and array.metadata.fill_value is not None:
        packing["_FillValue"] = array.metadata.fill_value
    elif array.dtype.kind == "f" and isinstance(fill := packing.get("_FillValue"), str) and fill.endswith("="):
        packing["_FillValue"] = np.frombuffer(base64.b64decode(fill), "<f8")
    return unpacked(FileArray(array.shape, array.dtype, lambda part: np.asarray(array[part])), packing)


def _uses_pickle(array: Any) -> bool:
    metadata = array.metadata.to_dict()
    return any("pickle" in json.dumps(metadata.get(key), default=str) for key in ("filters", "compressor", "codecs"))


def _with_ome_axes(array: FileArray, image: Any, level: Any) -> FileArray:
    """Return one level of an OME-Zarr image with its axes, and with their steps where those have a unit."""
    # Version 0.3 gives only the axes' names, and earlier versions always have the same five.
    axes = [{"name": axis} if isinstance(axis, str) else axis for axis in image.get("axes", "tczyx")]
    by_type = {"time": "t", "channel": "v"}
    letters = "".join(by_type.get(axis.get("type", "")) or AXIS_LETTERS.get(axis["name"].lower(), "?") for axis in axes)
    steps = np.ones(len(axes))
    for transformation in (*level.get("coordinateTransformations", ()), *image.get("coordinateTransformations", ())):
        steps = steps * transformation.get("scale", 1)
    stated = {
        letter: (float(step), axis.get("unit", ""))
        for letter, step, axis in zip(letters, steps, axes, strict=True)
        if step > 0 and (axis.get("unit") or step != 1)
    }
    source = "its OME-Zarr axes"
    if "t" in stated:
        array = replace(array, clock=Clock(stated["t"][0], time_unit(stated["t"][1]), source, is_default=True))
    if "x" in stated or "y" in stated:
        array = with_pixels(array, stated.get("x", (1.0, "")), stated.get("y", (1.0, "")), source, is_default=True)
    return replace(array, axes="" if "?" in letters else letters)
