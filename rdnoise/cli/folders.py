"""Where a report goes if --out does not say, and the early check that it can go there."""

import hashlib
import os
from pathlib import Path
from typing import Any

from ..report.folder import check_folder
from ..runtime.digests import digest_of
from ..runtime.files import check_output, slug


def check_report(out: str | Path | None, *inputs: str | Path, wanted: bool = True) -> None:
    """Refuse the folder `out` of a report that is `wanted`, or with None the current one, in which it will be made."""
    if wanted and out:
        check_folder(Path(out), map(Path, inputs))
    elif wanted:
        check_output(Path())


def default_name(title: str, model: str, options: dict[str, Any], ending: str = "") -> str:
    """Return a name for a command's output. A hash keeps commands with other arguments from sharing the name."""
    return slug(f"{title[:40]} {digest_of([model, options])} {ending}")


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
