"""This module writes files atomically, so that the old or the whole new file is left, and explains failures."""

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
"""These codes mean "access denied" and "file in use". A virus scanner causes them for a moment after each write."""

_SECONDS_BEFORE_A_RETRY = (0.001, 0.01, 0.05, 0.25)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an `OSError`, such as a full or read-only disk, into an `RdnoiseError` that names `path`."""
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
    """Replace the file at `path` with `draft` atomically, and try again after a transient error on Windows."""
    for seconds in (*_SECONDS_BEFORE_A_RETRY, None):
        try:
            os.replace(draft, path)  # noqa: PTH105
            return
        except OSError as error:
            if seconds is None or getattr(error, "winerror", None) not in _TRANSIENT_WINDOWS_ERRORS:
                raise
            time.sleep(seconds)


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output path that cannot be written or is among the `inputs`."""
    with writing(path):
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(
                f"{path} is an input of this command, and was left as it is. Give the output another name."
            )
        folder = path if path.is_dir() else next(each for each in path.absolute().parents if each.exists())
        tempfile.TemporaryFile(dir=folder).close()


def slug(words: str) -> str:
    """Reduce text to letters, digits and hyphens, which are safe in a file name on any system."""
    return re.sub(r"[^A-Za-z0-9]+", "-", words)[:80].strip("-")


def is_vacant(path: Path) -> bool:
    """Return whether a store may be made at `path`, because nothing or an empty folder is there."""
    empty = path.is_dir() and not any(path.iterdir())
    if empty and (path.resolve() == Path.cwd() or os.path.ismount(path)):
        raise InputError(
            f"a store cannot take the place of {path.resolve()}. Name one in it, such as {path / 's.zarr'}."
        )
    return empty or not path.exists()


def check_vacant(path: Path) -> None:
    if not is_vacant(path):
        raise InputError(f"{path} already exists, and was left as it is. Remove it, or use another --out.")
