"""This module names the outputs that --out does not name, and checks early that a report can be written."""

import hashlib
import os
from pathlib import Path
from typing import Any

from ..report.folder import check_folder
from ..runtime.digests import digest_of
from ..runtime.files import check_output, slug


def check_report(out: str | Path | None, *inputs: str | Path, wanted: bool = True) -> None:
    """Refuse a folder that cannot take a `wanted` report. If `out` is None, check the current folder."""
    if wanted and out:
        check_folder(Path(out), map(Path, inputs))
    elif wanted:
        check_output(Path())


def default_name(title: str, model: str, options: dict[str, Any], ending: str = "") -> str:
    """Return a name for a command's output. A hash keeps commands with other arguments from sharing the name."""
    return slug(f"{title[:40]} {digest_of([model, options])} {ending}")


def report_folder_of_store(store: Path, variant: str = "") -> Path:
    """Name a folder beside the store. A `variant`, such as another estimator, does not replace the study's report."""
    if store.name in ("", ".."):
        store = store.resolve()
    parts = [store.name.removesuffix(".zarr"), slug(variant), "report"]
    return store.with_name("-".join(part for part in parts if part))


def report_folder_of_several(title: str, paths: list[str], variant: list[str]) -> Path:
    """Name a folder in the current folder, which only a report on these stores or files will use."""
    return Path(f"{title}-{digest_of([[str(Path(each).resolve()) for each in paths], variant])}-report")


def report_folder_of_file(file: str) -> Path:
    """Name a folder in the current folder, since raw data often lie where nobody should write.

    For a file in another folder, the name has a hash of that folder, so that files of one name do not share a report.
    """
    path = Path(file).resolve()
    name = path.name.lstrip(".").replace(".", "-")[:60]
    if path.parent != Path.cwd():
        name += "-" + hashlib.sha256(os.fsencode(path.parent)).hexdigest()[:6]
    return Path(f"{name}-report")
