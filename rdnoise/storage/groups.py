"""New zarr groups that xarray can open, for whatever is not a study."""

import contextlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import zarr

from ..runtime.arrays import Array
from ..runtime.errors import InputError, RdnoiseError
from ..runtime.files import writing
from .store import drafting, is_vacant, lock

Arrays = Mapping[str, tuple[tuple[str, ...], Array]]


def check_vacant(path: Path) -> None:
    if not is_vacant(path):
        raise InputError(f"{path} already exists, and was left as it is. Remove it, or use another --out.")


@contextlib.contextmanager
def new_group(path: Path, attributes: Mapping[str, Any]) -> Iterator[zarr.Group]:
    """It appears whole or not at all."""
    with writing(path), lock(path.resolve()):
        check_vacant(path)
        with drafting(path.resolve(), attributes) as root:
            yield root


def save_arrays(path: Path, attributes: Mapping[str, Any], groups: Mapping[str, Arrays]) -> None:
    """`groups` holds the arrays of each subgroup by its name, and those of the root under ""."""
    with new_group(path, attributes) as root:
        for name, arrays in groups.items():
            group = root.create_group(name) if name else root
            for key, (dimensions, values) in arrays.items():
                group.create_array(key, data=values, dimension_names=dimensions, fill_value=float("nan"))


def attributes_of(path: Path, key: str) -> dict[str, Any]:
    try:
        return dict(json.loads((path / "zarr.json").read_bytes())["attributes"][key])
    except (OSError, KeyError, TypeError, ValueError):
        raise RdnoiseError(f"{path} is damaged. Remove it, and it will be made again.") from None
