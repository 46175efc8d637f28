"""The cache keeps kernels, starting spirals and predictions between commands.

- `wave` and `converge` have no store, and keep their finished runs here until they end. So the same command resumes
  them, unless it uses a noise, a tracker or a backend that has no package.
- An entry is made again if its checksum shows damage, or if any code in the package that made it has changed.
- Machines with different processors can share a cache, because a kernel's key includes the processor, its vector width
  and numba's settings.
- Before a process first uses a kernel, it compares one step with NumPy's, and recompiles the kernel if they differ.
- Caching compiled code relies on some of numba's private names. If your version of numba has moved them, rdnoise
  compiles in every process instead, which takes some seconds. Set `RDNOISE_ALWAYS_COMPILE=1` to force this.
"""

import atexit
import contextlib
import functools
import hashlib
import inspect
import io
import itertools
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from .files import replacing

_CORE = Path(__file__).absolute().parents[1]


def cache_directory(topic: str) -> Path:
    """Return a writable folder for files about `topic` that can be made again.

    The folder lies in $RDNOISE_CACHE, or else in the user's cache. If that place cannot be written, a temporary folder
    is returned, which lasts as long as this process.
    """
    try:
        folder = Path(os.environ.get("RDNOISE_CACHE") or platformdirs.user_cache_dir("rdnoise")) / topic
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # a RuntimeError means that the user has no home folder
        return _temporary(topic)
    return folder


@functools.cache
def _temporary(topic: str) -> Path:
    folder = tempfile.mkdtemp(prefix=f"rdnoise-{topic}-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


class CacheEntry:
    """A cache entry holds arrays and texts on disk, found by a `key` of plain data and by the code that makes them.

    `made_by` holds classes or functions. An edit anywhere in their packages gives a new entry. Each file begins with
    its own checksum, and a damaged file counts as missing.
    """

    def __init__(self, topic: str, key: object, made_by: Iterable[Any]) -> None:
        sources = [_source_digests(Path(inspect.getfile(code))) for code in made_by]
        digest = hashlib.sha256(json.dumps([key, sources], sort_keys=True).encode())
        self._path = cache_directory(topic) / digest.hexdigest()[:32]

    def get(self) -> dict[str, Any] | None:
        """Return the saved values, each as an array, or None if nothing is saved."""
        return _read(self._path)

    def parts(self) -> Iterator[dict[str, Any]]:
        """Yield the values of each part that was saved completely."""
        return filter(None, map(_read, self._path.glob("[!.]*")))

    def put(self, values: Mapping[str, Any], part: str | None = None) -> None:
        """Save the values, as the whole entry or as a named `part`. Nothing is saved if the disk is full."""
        buffer = io.BytesIO()
        np.savez(buffer, **values)
        path = self._path if part is None else self._path / hashlib.sha256(part.encode()).hexdigest()[:32]
        with contextlib.suppress(OSError), replacing(path) as draft:
            draft.write_bytes(hashlib.sha256(buffer.getvalue()).digest() + buffer.getvalue())

    def clear(self) -> None:
        """Remove all parts of the entry."""
        shutil.rmtree(self._path, ignore_errors=True)


def _read(path: Path) -> dict[str, Any] | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    if content[:32] != hashlib.sha256(content[32:]).digest():
        return None
    with np.load(io.BytesIO(content[32:])) as saved:
        return dict(saved)


def _source_digests(file: Path) -> list[str]:
    """Hash the file or, if the file is in a package, every module of the outermost package.

    The hashes include no path, so they do not depend on where the package is installed or which folder holds a module.
    """
    packages = list(itertools.takewhile(lambda folder: (folder / "__init__.py").is_file(), file.absolute().parents))
    if packages and packages[-1] == _CORE:
        return _core_digests()
    return _digests(packages[-1].rglob("*.py") if packages else [file])


@functools.cache
def _core_digests() -> list[str]:
    """Hash the core only once, because the core is large and does not change under a running process."""
    return _digests(_CORE.rglob("*.py"))


def _digests(modules: Iterable[Path]) -> list[str]:
    return sorted(hashlib.sha256(module.read_bytes()).hexdigest() for module in modules if module.is_file())
