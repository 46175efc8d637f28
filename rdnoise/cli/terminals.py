"""This module keeps the faults of a terminal or a pipe from ending the work."""

import codecs
import contextlib
import errno
import io
import os
import sys
import unicodedata
from collections.abc import Iterator
from typing import Any

_SPELLINGS = {
    "±": "+/-",
    "²": "^2",
    "⁴": "^4",
    "−": "-",
    "–": "-",
    "ℓ": "l",
    "…": "...",
    "√": "sqrt",
    "≈": "~",
    "×": "x",
}


class _LossyFile(io.FileIO):
    """This file drops what it cannot write, so that a study goes on when nobody reads its progress any more."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


@contextlib.contextmanager
def tolerant_streams() -> Iterator[None]:
    """Spell out what a terminal cannot show, so that σ becomes sigma, and end quietly on a closed pipe."""
    codecs.register_error("rdnoise-spell", _spell)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="rdnoise-spell")
    stderr = sys.stderr
    if isinstance(stderr, io.TextIOWrapper):
        stderr.reconfigure(errors="rdnoise-spell")
        if not stderr.isatty():
            raw = _LossyFile(stderr.fileno(), "w", closefd=False)
            sys.stderr = io.TextIOWrapper(raw, stderr.encoding, stderr.errors, write_through=True)
    try:
        try:
            yield
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except OSError as error:
        if error.filename:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes stdout again at exit
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives EINVAL for a closed pipe
            print(f"Error: cannot write the output: {error.strerror}. Send it elsewhere.", file=sys.stderr)
        sys.exit(1)


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Return the ASCII for a character that cannot be encoded, and the place at which encoding goes on."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    *kind, letter = unicodedata.name(character, "?").split()
    greek = letter.lower() if "SMALL" in kind else letter.title()
    return _SPELLINGS.get(character, greek if "GREEK" in kind else "?"), error.start + 1
