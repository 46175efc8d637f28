"""Reads the fields that `--start FILE` names."""

from pathlib import Path
from typing import Any

import numpy as np

from ..equations.system import System
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from .map_files import MAX_MEGABYTES, Map
from .media import completed

_FORMATS = "Give auto, cross, s1s2, a .npy file of [variable, y, x], or what `simulate --out` saved."


def fields_in(path: Path, system: System) -> Array:
    """An array's fields, or a simulation's last, laid over the system's grid."""
    if not (path.is_dir() or path.suffix.lower() == ".npy"):
        raise InputError(f"{path} is no start that rdnoise can read. {_FORMATS}")
    try:
        if path.is_dir():
            import zarr

            frames: Any = zarr.open_array(str(path / "fields"), mode="r")
            size = frames.nbytes // frames.shape[0]
        else:
            frames = np.lib.format.open_memmap(path, "r")[None]
            size = frames.nbytes
        if size > MAX_MEGABYTES * 10**6:
            raise InputError(f"{path} holds over {MAX_MEGABYTES} MB of fields, the limit for a start. Shrink them.")
        fields = np.asarray(frames[-1])
    except InputError:
        raise
    except Exception as error:  # each library has its own errors for bad bytes
        raise InputError(f"cannot read the start {path} ({str(error).rstrip('.')}). {_FORMATS}") from None
    names = [symbol.name for symbol in system.state]
    if fields.ndim != 3 or len(fields) != len(names):
        raise InputError(
            f"{path} has the shape {fields.shape}. A start has a field [y, x] for each of {', '.join(names)}."
        )
    grid = system.grid
    laid = np.array([Map.checked(str(path), field).on_cells(grid) for field in fields])
    if not (present := np.isfinite(laid).all(axis=0)).any():
        raise InputError(f"{path} has no finite values. Give the fields of a run that did not diverge.")
    return np.where(grid.inside, [completed(field, present, grid, str(path)) for field in laid], 0)
