"""Where a report goes if --out does not say."""

import hashlib
import os
from pathlib import Path

from ..runtime.files import slug


def beside(store: Path, estimator: str | None = None) -> Path:
    """For a store. One with another estimator does not replace the study's own."""
    store = store if store.name not in ("", "..") else store.resolve()
    return store.with_name("-".join(filter(None, (store.name.removesuffix(".zarr"), slug(estimator or ""), "report"))))


def here(file: str) -> Path:
    """For a user's file: not beside it, since raw data often lie where none should write.

    A hash of another folder keeps its files apart from those of the same name.
    """
    path = Path(file).resolve()
    place = "" if path.parent == Path.cwd() else "-" + hashlib.sha256(os.fsencode(path.parent)).hexdigest()[:6]
    return Path(f"{path.name.lstrip('.').replace('.', '-')[:60]}{place}-report")
