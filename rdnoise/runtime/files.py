"""Writing that leaves either the old file or the whole new one, and explains a failure."""

import contextlib
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

from .errors import RdnoiseError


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
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def slug(words: str) -> str:
    """The text in letters, digits and hyphens, so that it can be part of a file's name on any system."""
    return re.sub(r"[^A-Za-z0-9]+", "-", words)[:80].strip("-")
