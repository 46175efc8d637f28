"""This module reads a user's small file, whatever its compression and encoding."""

import bz2
import gzip
import io
import json
import lzma
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .errors import InputError

READ_ERRORS = OSError, EOFError, zlib.error, lzma.LZMAError

_UNPACKERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


def open_bytes(path: Path) -> Any:
    """Open a file for reading, with decompression if its suffix is that of a compressed file."""
    return _UNPACKERS.get(path.suffix.lower(), open)(path, "rb")


def read_bytes(path: Path, what: str, megabytes: int, remedy: str) -> bytes:
    """Return the content of a file of at most so many `megabytes`.

    In an error message, `what` names the kind of file, and `remedy` says what to do if the file is too large.
    """
    limit = megabytes * 10**6
    try:
        with open_bytes(path) as file:
            content: bytes = file.read(limit + 1)
    except READ_ERRORS as error:
        cause = getattr(error, "strerror", None)
        remedy = "Check its path." if cause else "Check that it was saved whole."
        raise InputError(f"cannot read the {what} {path}: {cause or error}. {remedy}") from None
    if len(content) > limit:
        raise InputError(f"{path} is over {megabytes} MB, the limit for a {what}. {remedy}")
    return content


def decode(content: bytes) -> str:
    """Return a file's text with Unix line ends.

    PowerShell's `>` writes UTF-16, and Notepad and Excel write a BOM or the Windows code page. The encodings are tried
    in order, because libraries that guess from statistics misread short tables with a few Greek letters.
    """
    from bs4 import UnicodeDammit

    # `detect_encoding` finds the form of Unicode even without a BOM, and latin-1 can decode any byte.
    encodings = [json.detect_encoding(content), "windows-1252", "latin-1"]
    return io.StringIO(UnicodeDammit(content, user_encodings=encodings).unicode_markup, newline=None).read()
