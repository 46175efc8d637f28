"""These errors are meant for users to read. Each message names the cause and the remedy."""

import difflib
from collections.abc import Iterable
from typing import Any


class RdnoiseError(Exception):
    """The work could not be done. The command line exits with 1."""


class InputError(RdnoiseError, ValueError):
    """The request is invalid or cannot be met as it stands. The command line exits with 2."""


class NoSpiralError(InputError):
    """These parameters give no spiral that can be measured as asked. A sweep marks the point and goes on."""

    def __init__(self, message: str, evidence: Any = None, fate: str | None = None) -> None:
        super().__init__(message)

        self.evidence = evidence
        """This `ReplayableRun` or `RefusedMovie` shows what happens instead, if a picture would help."""

        self.fate = fate
        """The fate says how the spiral was lost, if there was a spiral."""


def unknown_name(kind: str, name: object, known: Iterable[str], remedy: str = "") -> InputError:
    """Return the error for a `name` that is not `known`, with the nearest known name as a suggestion."""
    names = sorted(known)
    sentences = [f"no {kind} called {name!r}."]
    if nearest := difflib.get_close_matches(str(name).lower()[:100], names, n=1):
        sentences.append(f"Did you mean {nearest[0]!r}?")
    sentences += [f"Known: {', '.join(names) or 'none'}.", remedy]
    return InputError(" ".join(sentences).strip())
