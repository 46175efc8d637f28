"""This module turns a kernel's source into a function, and leaves the source in the cache for people to read."""

import contextlib
import functools
import hashlib
import sys
import threading
import types
from collections.abc import Callable
from pathlib import Path

import rdnoise as rd
import rdnoise_backends

from . import lanes

_LOCK = threading.Lock()


def load_kernel(source: str, *, cached: bool = True) -> Callable[..., None]:
    """Return the compiled function `advance` of `source`. The machine code may come from the cache if `cached`."""
    with _LOCK:
        return _load(source, cached)


@functools.cache
def _load(source: str, cached: bool) -> Callable[..., None]:
    # The machine code is cached under this name, so the name covers every module that a kernel could call, and the
    # width of the vectors. That comes from the processor, whatever numba is told to compile for.
    modules = sorted(path.read_bytes() for path in Path(rdnoise_backends.__file__).parent.rglob("*.py"))
    widths = f"{lanes.WIDTH} {lanes.WIDE}".encode()
    name = "rdnoise_kernel_" + hashlib.sha256(b"".join([source.encode(), widths, *modules])).hexdigest()[:20]
    with contextlib.suppress(OSError):  # this copy is only for people to read, so a full disk need not stop a run
        (rd.cache_directory("kernels") / f"{name}.py").write_text(source, "utf-8")
    module = types.ModuleType(name)
    sys.modules[name] = module
    exec(compile(source, f"<{name}>", "exec", dont_inherit=True), vars(module))
    advance: Callable[..., None] = rd.compiled(module.advance, version=name if cached else "")
    return advance
