"""numba's compiler, with the compiled code kept in rdnoise's own cache."""

import contextlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function, *, version: str = "", **options: Any) -> _Function:
    """`function` as `numba.njit` compiles it with these `options`, free of the GIL, and kept in rdnoise's cache.

    It is compiled anew when its package's source or a constant that it reads changes. For anything else that it
    calls, change its `version`. With neither a source file nor a version, it is not kept.
    """
    options = {"nogil": True, "error_model": "numpy", **options}
    dispatcher = numba.njit(**options)(function)
    has_source = function.__module__ in sys.modules and Path(function.__code__.co_filename).is_file()
    can_be_cached = function.__closure__ is None and (version or has_source)
    if can_be_cached and not os.environ.get("RDNOISE_ALWAYS_COMPILE"):
        settings = {name: sorted(value) if isinstance(value, set) else value for name, value in options.items()}
        # If numba has moved one of its private names, the only cost is the time to compile.
        with contextlib.suppress(ImportError):
            from .numba_cache import keep_compiled_code

            keep_compiled_code(dispatcher, function, repr((version, settings)))
    return cast(_Function, dispatcher)
