"""Writing that leaves either the old file or the whole new one, and explains a failure."""

import contextlib
import os
import re
import secrets
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from .errors import InputError, RdnoiseError

_TRANSIENT_WINDOWS_ERRORS = (5, 32)
"""Access is denied, or the file is in use, as it is for a moment after each write while a scanner looks at it."""

_SECONDS_BEFORE_A_RETRY = (0.001, 0.01, 0.05, 0.25)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a full or read-only disk in one message."""
    try:
        yield
    except OSError as error:
        remedy = "Check the free space and the permissions, or choose another place. What was saved before is kept."
        raise RdnoiseError(f"cannot write {path}: {error.strerror or error}. {remedy}") from error


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path with the same suffix, and rename that file to `path` if no error is raised."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(4)}.{path.name}")
    try:
        yield draft
        rename_over(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def rename_over(draft: str | Path, path: str | Path) -> None:
    """Replace a file in one step."""
    for seconds in (*_SECONDS_BEFORE_A_RETRY, None):
        try:
            os.replace(draft, path)  # noqa: PTH105
            return
        except OSError as error:
            if seconds is None or getattr(error, "winerror", None) not in _TRANSIENT_WINDOWS_ERRORS:
                raise
            time.sleep(seconds)


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a file or folder that could not be made or is one of the `inputs`."""
    with writing(path):
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(
                f"{path} is an input of this command, and was left as it is. Give the output another name."
            )
        folder = path if path.is_dir() else next(each for each in path.absolute().parents if each.exists())
        tempfile.TemporaryFile(dir=folder).close()


def slug(words: str) -> str:
    """The text in letters, digits and hyphens, so that it can be part of a file's name on any system."""
    return re.sub(r"[^A-Za-z0-9]+", "-", words)[:80].strip("-")
