"""Where kernels, starting spirals and predictions are kept between commands."""

import atexit
import contextlib
import functools
import hashlib
import inspect
import io
import json
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from .files import replacing


def cache_directory(topic: str) -> Path:
    """A writable folder for files about `topic` that can be made again.

    It lies in $RDNOISE_CACHE, or else in the user's cache. If that cannot be written, the folder is a
    temporary one that lasts as long as this process.
    """
    try:
        folder = Path(os.environ.get("RDNOISE_CACHE") or platformdirs.user_cache_dir("rdnoise")) / topic
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # the second where there is no home
        return _temporary(topic)
    return folder


@functools.cache
def _temporary(topic: str) -> Path:
    folder = tempfile.mkdtemp(prefix=f"rdnoise-{topic}-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


class CacheEntry:
    """Arrays and texts on disk, found by plain data and by the source of the `code` that made them.

    A file begins with its own checksum, and a damaged one counts as none.
    """

    def __init__(self, topic: str, key: object, code: Any) -> None:
        digest = hashlib.sha256(json.dumps(key, sort_keys=True).encode() + _source(Path(inspect.getfile(code))))
        self._path = cache_directory(topic) / digest.hexdigest()[:32]

    def get(self) -> dict[str, Any] | None:
        try:
            content = self._path.read_bytes()
        except OSError:
            return None
        if content[:32] != hashlib.sha256(content[32:]).digest():
            return None
        with np.load(io.BytesIO(content[32:])) as saved:
            return dict(saved)

    def put(self, values: Mapping[str, Any]) -> None:
        np.savez(buffer := io.BytesIO(), **values)
        # A full disk costs only the time to make it again.
        with contextlib.suppress(OSError), replacing(self._path) as draft:
            draft.write_bytes(hashlib.sha256(buffer.getvalue()).digest() + buffer.getvalue())


def _source(file: Path) -> bytes:
    """That of the file, and of those beside it if they are a package."""
    if not file.is_file():
        return b""
    files = sorted(file.parent.glob("*.py")) if file.with_name("__init__.py").is_file() else [file]
    return b"".join(each.read_bytes() for each in files)
