"""Reads a user's small file, however it was saved."""

import io
import json
from pathlib import Path

from .errors import InputError


def read_bytes(path: Path, what: str, megabytes: int, remedy: str) -> bytes:
    """Return the content of a file of at most so many `megabytes`.

    In an error, `what` names the kind of file, and `remedy` says what to do about one that is too large.
    """
    limit = megabytes * 10**6
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}. Check its path.") from None
    if len(content) > limit:
        raise InputError(f"{path} is over {megabytes} MB, the limit for a {what}. {remedy}")
    return content


def decode(content: bytes) -> str:
    """Return a file's text with Unix line ends.

    PowerShell's `>` writes UTF-16, and Notepad and Excel write a BOM or the Windows code page. The encodings are tried
    in order, because libraries that guess from statistics misread short tables with a few Greek letters.
    """
    from bs4 import UnicodeDammit

    # The first names the form of Unicode, also with no BOM, and the last can decode any byte.
    encodings = [json.detect_encoding(content), "windows-1252", "latin-1"]
    return io.StringIO(UnicodeDammit(content, user_encodings=encodings).unicode_markup, newline=None).read()
