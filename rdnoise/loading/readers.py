"""This module opens a user's file with the reader of its format."""

import contextlib
import traceback
from collections.abc import Iterator
from pathlib import Path

from ..interfaces.plugin import calling
from ..interfaces.reader import FileArray, Reader, Request, reporting_damage
from ..runtime.errors import InputError, RdnoiseError
from . import registry


@contextlib.contextmanager
def open_file(path: Path) -> Iterator[Reader | None]:
    """Open a file and yield its best reader, or yield None if no reader knows the format."""
    if not path.exists():
        raise InputError(f"there is no file at {path}. Check the path.")
    reader = next((each for each in registry.plugins().usable("reader") if each.reads(path)), None)
    with contextlib.ExitStack() as stack:
        yield reader(path, stack) if reader else None


def array_in(file: Reader, request: Request) -> FileArray:
    """Return the requested array of an open file. An array that is too large or not numeric is refused."""
    with reporting_damage(file.path):
        try:
            array = file.open(request)
        except (NameError, AttributeError) as error:
            *_, last = (each for each in traceback.extract_tb(error.__traceback__) if each.name != "__getattr__")
            if last.filename != type(file).open.__code__.co_filename:
                raise
            with calling("reader", file.name):  # the mistake is in the reader's own line, and not in the file
                raise
        if not isinstance(array, FileArray):
            raise RdnoiseError(f"the reader {file.name!r} gave no rd.FileArray. Return rd.FileArray.of(values).")
        request.check_shape(array.shape)
        if array.dtype.kind not in "biufc":
            raise InputError(f"{file.path} holds {array.dtype}, not real numbers. Save it as integers or floats.")
    return array
