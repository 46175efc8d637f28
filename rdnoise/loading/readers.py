"""Opens a user's file with the reader of its format."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from ..interfaces.reader import FileArray, Reader, Request, reporting_damage
from ..runtime.errors import InputError
from . import registry


@contextlib.contextmanager
def open_file(path: Path) -> Iterator[Reader | None]:
    """Give the best reader of a file, with that file open, or None if no reader knows its format."""
    if not path.exists():
        raise InputError(f"there is no file at {path}. Check the path.")
    reader = next((each for each in registry.plugins().usable("reader") if each.reads(path)), None)
    with contextlib.ExitStack() as stack:
        yield reader(path, stack) if reader else None


def array_in(file: Reader, request: Request) -> FileArray:
    """The array that is wanted of an open file. One that is too large, or holds no numbers, is refused."""
    with reporting_damage(file.path):
        array = file.open(request)
        request.check_shape(array.shape)
        if array.dtype.kind not in "biufc":
            raise InputError(f"{file.path} holds {array.dtype}, not real numbers. Save it as integers or floats.")
    return array
