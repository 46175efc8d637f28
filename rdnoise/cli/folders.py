"""Where a report goes if --out does not say."""

import hashlib
import os
from pathlib import Path

from ..runtime.digests import digest_of
from ..runtime.files import slug


def report_folder_of_store(store: Path, variant: str = "") -> Path:
    """A folder beside the store. A `variant`, such as another estimator's, does not replace the study's report."""
    if store.name in ("", ".."):
        store = store.resolve()
    parts = [store.name.removesuffix(".zarr"), slug(variant), "report"]
    return store.with_name("-".join(part for part in parts if part))


def report_folder_of_stores(stores: list[str], variant: list[str]) -> Path:
    """A folder in the current one, which only these stores share."""
    return Path(f"comparison-{digest_of([[str(Path(each).resolve()) for each in stores], variant])}-report")


def report_folder_of_file(file: str) -> Path:
    """A folder in the current one, since raw data often lie where nobody should write.

    For a file in another folder, its name has a hash of that folder, so that files of one name do not share a report.
    """
    path = Path(file).resolve()
    name = path.name.lstrip(".").replace(".", "-")[:60]
    if path.parent != Path.cwd():
        name += "-" + hashlib.sha256(os.fsencode(path.parent)).hexdigest()[:6]
    return Path(f"{name}-report")
