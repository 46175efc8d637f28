"""The trackers' inner loops are compiled and free of the GIL, and their sums may be reordered so as to vectorise."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

import rdnoise as rd

_Function = TypeVar("_Function", bound=Callable[..., Any])

unsigned: Any = np.uint64
"""An unsigned index needs no test for a count from the end, so a loop over it vectorises without a slice's cost."""


def compiled(function: _Function) -> _Function:
    return rd.compiled(function, fastmath={"contract", "reassoc", "nsz"})


def inlined(function: _Function) -> _Function:
    """Compile `function` only as a part of its caller. Each level of calls would optimise it once more."""
    return rd.compiled(function, inline="always")
