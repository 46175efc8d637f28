"""Silences a library's warnings where several threads may want that at once."""

import contextlib
import threading
import warnings
from collections.abc import Iterator

_LOCK = threading.RLock()


@contextlib.contextmanager
def ignoring_warnings() -> Iterator[None]:
    """The filters belong to the whole process, so threads take turns."""
    with _LOCK, warnings.catch_warnings(action="ignore"):
        yield
