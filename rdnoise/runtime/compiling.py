"""This module compiles functions with numba, and keeps the compiled code in rdnoise's own cache."""

import contextlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function, *, version: str = "", **options: Any) -> _Function:
    """Compile `function` by `numba.njit` with these `options` and without the GIL, and cache the compiled code.

    The function is compiled again when its package's source or a constant that it reads changes. If anything else that
    it calls changes, change `version`. A function with neither a source file nor a version is not cached.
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
