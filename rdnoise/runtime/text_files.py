"""Reads a user's small file, however it was saved."""

import codecs
from pathlib import Path

from .errors import InputError

_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}


def read_bytes(path: Path, what: str, megabytes: int, remedy: str) -> bytes:
    """The content of the `what` at `path`. `remedy` is for one that is too large."""
    try:
        with path.open("rb") as file:
            content = file.read(megabytes * 10**6 + 1)
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}. Check its path.") from None
    if len(content) > megabytes * 10**6:
        raise InputError(f"{path} is over {megabytes} MB, the limit for a {what}. {remedy}")
    return content


def decode(content: bytes) -> str:
    """With Unix line ends. PowerShell's `>` writes UTF-16, and Notepad and Excel a BOM or the Windows code page."""
    try:
        text = content.decode(_unicode_form(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unicode_form(content: bytes) -> str:
    for encoding, marks in _MARKS.items():
        if content.startswith(marks):
            return encoding
    even, odd = (content[start:200:2] for start in (0, 1))
    if 2 * odd.count(0) > len(odd) or 2 * even.count(0) > len(even):  # digits in UTF-16 with no mark
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    return "utf-8-sig"
