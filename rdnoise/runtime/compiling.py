"""numba's compiler, with a cache that can be trusted.

numba's own has no checksum, so it runs damaged machine code, and its index lets two processes that compile at once
take each other's files.
"""

import contextlib
import numbers
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, compiler, serialize

from .cache import CacheEntry

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function, *, version: str = "", **options: Any) -> _Function:
    """`function` as `numba.njit` compiles it with these `options`, free of the GIL, and kept in rdnoise's cache.

    It is compiled anew when its package's source or a constant that it reads changes. For anything else that it
    calls, change its `version`. With neither a source file nor a version, it is not kept.
    """
    options = {"nogil": True, "error_model": "numpy", **options}
    dispatcher = numba.njit(**options)(function)
    has_source = function.__module__ in sys.modules and Path(function.__code__.co_filename).is_file()
    if function.__closure__ is None and (version or has_source):
        settings = {name: sorted(value) if isinstance(value, set) else value for name, value in options.items()}
        dispatcher._cache = _Cache(function, repr((version, settings)))
    return cast(_Function, dispatcher)


class _Cache(caching.NullCache):  # type: ignore[misc]
    """It uses names that numba keeps private. Should one change, the price is the time to compile."""

    def __init__(self, function: Callable[..., Any], settings: str) -> None:
        self._function, self._settings = function, settings

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(AttributeError, TypeError):
            context.refresh()
            if saved := self._entry(signature, context.codegen()).get():
                return compiler.CompileResult._rebuild(context, *pickle.loads(saved["code"].tobytes()))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(AttributeError, TypeError):
            if not result.lifted and not result.library.has_dynamic_globals:
                code = np.frombuffer(serialize.dumps(result._reduce()), np.uint8)
                self._entry(signature, result.codegen).put({"code": code})

    def _entry(self, signature: Any, codegen: Any) -> CacheEntry:
        function, code = self._function, self._function.__code__
        read = (function.__globals__.get(name) for name in code.co_names)
        constants = [value for value in read if isinstance(value, numbers.Number | str | tuple)]
        own = function.__module__, function.__qualname__, list(code.co_positions()), constants, self._settings
        machine = signature, codegen.magic_tuple(), numba.__version__, np.__version__, sys.version
        return CacheEntry("compiled", repr((own, machine)), made_by=[function])
