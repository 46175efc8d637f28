"""Turns a kernel's source into a function, and leaves that source in the cache for people to read."""

import contextlib
import functools
import hashlib
import sys
import threading
import types
from collections.abc import Callable
from pathlib import Path

import rdnoise as rd

_LOCK = threading.Lock()


def load_kernel(source: str) -> Callable[..., None]:
    """The function `advance` of `source`, compiled."""
    with _LOCK:
        return _load(source)


@functools.cache
def _load(source: str) -> Callable[..., None]:
    # Its machine code is cached under its name, which must therefore tell of the files that it calls too.
    called = (Path(__file__).with_name(f"{name}.py") for name in ("lanes", "elementary", "gaussians"))
    name = "rdnoise_kernel_" + hashlib.sha256(source.encode() + b"".join(map(Path.read_bytes, called))).hexdigest()[:20]
    with contextlib.suppress(OSError):
        (rd.cache_directory("kernels") / f"{name}.py").write_text(source, "utf-8")
    module = sys.modules[name] = types.ModuleType(name)
    exec(compile(source, f"<{name}>", "exec", dont_inherit=True), vars(module))
    advance: Callable[..., None] = rd.compiled(module.advance, version=name)
    return advance
