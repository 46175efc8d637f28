"""This module silences a library's warnings in a way that is safe for threads."""

import contextlib
import threading
import warnings
from collections.abc import Iterator

_LOCK = threading.RLock()


@contextlib.contextmanager
def ignoring_warnings() -> Iterator[None]:
    """Ignore all warnings in the block. Threads take turns, because the filters belong to the whole process."""
    with _LOCK, warnings.catch_warnings(action="ignore"):
        yield
