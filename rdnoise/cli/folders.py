"""Where a report goes if --out does not say."""

import hashlib
import os
from pathlib import Path

from ..runtime.files import slug


def report_folder_of_store(store: Path, estimator: str | None = None) -> Path:
    """A folder beside the store. A report by another estimator gets its own, and does not replace the study's."""
    if store.name in ("", ".."):
        store = store.resolve()
    parts = [store.name.removesuffix(".zarr"), slug(estimator or ""), "report"]
    return store.with_name("-".join(part for part in parts if part))


def report_folder_of_file(file: str) -> Path:
    """A folder in the current one, since raw data often lie where nobody should write.

    For a file in another folder, its name has a hash of that folder, so that files of one name do not share a report.
    """
    path = Path(file).resolve()
    name = path.name.lstrip(".").replace(".", "-")[:60]
    if path.parent != Path.cwd():
        name += "-" + hashlib.sha256(os.fsencode(path.parent)).hexdigest()[:6]
    return Path(f"{name}-report")
