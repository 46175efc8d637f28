"""This module replaces numba's cache. No other file uses numba's private names.

numba's own cache has no checksum, so it runs damaged machine code, and its index lets two processes that compile at
once take each other's files. rdnoise also works without this file, and then compiles in every process.
"""

import contextlib
import numbers
import pickle
import sys
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from .cache import CacheEntry
from .progress import on_compiling

_SETTINGS_THAT_SHAPE_CODE = (
    "OPT",
    "BOUNDSCHECK",
    "LOOP_VECTORIZE",
    "SLP_VECTORIZE",
    "ENABLE_AVX",
    "DISABLE_INTEL_SVML",
)

_CHANGED_INTERNALS = (AttributeError, TypeError)
"""These errors are raised if numba has renamed a private method or changed its arguments."""


def keep_compiled_code(dispatcher: Any, function: Callable[..., Any], settings: str) -> None:
    """Make numba's `dispatcher` of `function` load and save its machine code through rdnoise's cache."""
    dispatcher._cache = _Cache(function, settings)


class _Cache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], settings: str) -> None:
        self._function = function
        self._settings = settings

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(*_CHANGED_INTERNALS):
            if saved := self._entry(signature, context.codegen()).get():
                code = saved["code"].tobytes()
                # A refresh imports all that numba can compile, and of that, only its hashes define any symbols.
                if b"_numba_hashsecret" in code:
                    context.refresh()
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(code))
        on_compiling.get()()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(*_CHANGED_INTERNALS):
            if not result.lifted and not result.library.has_dynamic_globals:
                code = np.frombuffer(dumps(result._reduce()), np.uint8)
                self._entry(signature, result.codegen).put({"code": code})

    def _entry(self, signature: Any, codegen: Any) -> CacheEntry:
        function = self._function
        globals_read = (function.__globals__.get(name) for name in function.__code__.co_names)
        key = {
            "function": (function.__module__, function.__qualname__, list(function.__code__.co_positions())),
            "constants": [value for value in globals_read if isinstance(value, numbers.Number | str | tuple)],
            "settings": self._settings,
            "signature": signature,
            "machine": (codegen.magic_tuple(), numba.__version__, np.__version__, sys.version),
            "numba's settings": [getattr(numba.config, name, None) for name in _SETTINGS_THAT_SHAPE_CODE],
        }
        return CacheEntry("compiled", repr(key), made_by=[function])
