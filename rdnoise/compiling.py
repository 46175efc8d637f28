"""numba's compiler, with a cache that can be trusted.

numba's own has no checksum, so it runs damaged machine code, and its index lets two processes that compile at once
take each other's files.
"""

import pickle
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, compiler, serialize

from .cache import CacheEntry

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function, **options: Any) -> _Function:
    """`function` as `numba.njit` compiles it, free of the GIL, and kept in rdnoise's cache until its source changes."""
    dispatcher = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    if function.__closure__ is None:  # what a closure holds is not in its source
        dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)


class _Cache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if (saved := self._entry(signature, context.codegen()).get()) is None:
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(saved["code"].tobytes()))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.lifted and not result.library.has_dynamic_globals:
            code = np.frombuffer(serialize.dumps(result._reduce()), np.uint8)
            self._entry(signature, result.codegen).put({"code": code})

    def _entry(self, signature: Any, codegen: Any) -> CacheEntry:
        function = self._function
        key = function.__module__, function.__qualname__, signature, codegen.magic_tuple()
        return CacheEntry("compiled", [repr(key), numba.__version__, np.__version__, sys.version], code=function)
