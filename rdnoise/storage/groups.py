"""This module makes zarr groups that xarray can open. A group has one writer, and appears whole or not at all."""

import contextlib
import json
import shutil
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import zarr

from ..runtime.arrays import Array
from ..runtime.errors import RdnoiseError
from ..runtime.files import check_vacant, writing
from .durable import DurableStore, sync_folder
from .locks import lock

NamedArrays: TypeAlias = Mapping[str, tuple[tuple[str, ...], Array]]
"""These are arrays by name, each with the names of its dimensions."""


@contextlib.contextmanager
def drafting(path: Path, attributes: Mapping[str, Any]) -> Iterator[zarr.Group]:
    """Give a hidden group to fill, and rename it to the vacant `path` if no error is raised."""
    draft = path.with_name(f".{path.name}.partial")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        draft.mkdir()
        yield zarr.create_group(DurableStore(draft), attributes=dict(attributes))
        consolidate(draft)
        if path.exists():
            path.rmdir()
        draft.rename(path)
        sync_folder(path.parent)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def consolidate(path: Path) -> None:
    """Gather the metadata of all the group's arrays in its root, where readers look for it."""
    # zarr warns that consolidated metadata is outside its specification; xarray warns when it is missing.
    # The filter stays, because another thread could undo a temporary filter.
    warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
    zarr.consolidate_metadata(DurableStore(path))


@contextlib.contextmanager
def new_group(path: Path, attributes: Mapping[str, Any]) -> Iterator[zarr.Group]:
    """Lock a vacant `path`, and give a group to fill that will appear there."""
    with writing(path), lock(path.resolve()):
        check_vacant(path)
        with drafting(path.resolve(), attributes) as root:
            yield root


def save_arrays(path: Path, attributes: Mapping[str, Any], groups: Mapping[str, NamedArrays]) -> None:
    """Write a new group. `groups` holds the arrays of each subgroup by its name, and those of the root under ""."""
    with new_group(path, attributes) as root:
        for name, arrays in groups.items():
            group = root.create_group(name) if name else root
            for key, (dimensions, values) in arrays.items():
                group.create_array(key, data=values, dimension_names=dimensions, fill_value=float("nan"))


def read_attribute(path: Path, key: str) -> dict[str, Any]:
    """Return one of a group's attributes, which must be a mapping."""
    try:
        return dict(json.loads((path / "zarr.json").read_bytes())["attributes"][key])
    except (OSError, KeyError, TypeError, ValueError):
        raise RdnoiseError(f"{path} is damaged. Remove it, and it will be made again.") from None
