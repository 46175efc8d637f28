"""This module lets a study go on after a file of its medium has gone, with the copy that the store keeps."""

import itertools
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from ..problem.map_files import Map
from ..problem.medium.media import map_options
from ..problem.options import Options
from ..runtime.errors import InputError, RdnoiseError
from ..storage.stored_medium import stored_source

_Options = TypeVar("_Options", bound=Options)


def with_stored_maps(options: _Options, out: str | os.PathLike[str] | None) -> _Options:
    """Replace each missing file in the options by its copy from the store or folder `out`, or from a store here."""
    for option, given in map_options(options).items():
        if isinstance(given, Map) or Path(given).exists():
            continue
        from ..storage.store import Store  # zarr loads slowly, and files are seldom lost

        path = os.path.abspath(given)  # noqa: PTH100
        stores = dict(_stores_with(option, Path(path), out))
        if len(stores) > 1:
            raise InputError(f"there is no file {given}, and stores hold different copies of it. Name one with --out.")
        for store in stores.values():
            copy = stored_source(Store(store), option, path)
            if hasattr(options, option):
                options = replace(options, **{option: copy})  # type: ignore[arg-type]
            elif option.startswith("stimulus_"):
                stimuli, index = list(options.stimulus), int(option.removeprefix("stimulus_"))
                stimuli[index] = replace(stimuli[index], where=copy)
                options = replace(options, stimulus=stimuli)
            else:
                options = replace(options, parameters={**options.parameters, option.removeprefix("parameter_"): copy})
    return options


def _stores_with(option: str, path: Path, out: str | os.PathLike[str] | None) -> Iterator[tuple[str, Path]]:
    """Yield the digest of the copy, and the store, for each store that was made with this file for this option.

    A store that the user has named may have come from another folder, so there the file's name is enough.
    """
    from ..storage.store_format import read_attributes

    folder = Path(out or "")
    for store in itertools.chain([folder], sorted(folder.glob("*.zarr")), () if out else folder.glob("*/*.zarr")):
        try:
            attributes = read_attributes(store)
        except (RdnoiseError, OSError):
            continue
        if source := "medium" in attributes and attributes["medium"]["sources"].get(option):
            named = Path(source["path"])
            if named == path or (out and named.name == path.name):
                yield source["digest"], store
