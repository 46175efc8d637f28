"""Every plugin has a name, and declares where it can run and which problems it supports."""

import contextlib
import os
import traceback
from abc import ABC
from collections.abc import Iterable, Iterator, Set
from pathlib import Path
from typing import ClassVar

from ..equations.features import FIRST_FEATURES, Feature
from ..runtime.errors import RdnoiseError


class Plugin(ABC):
    """Every interface derives from this class."""

    kind: ClassVar[str]

    name: ClassVar[str]
    """Users choose the plugin by this name."""

    aliases: ClassVar[tuple[str, ...]] = ()
    """The aliases are other spellings of the name."""

    priority: ClassVar[int] = 0
    """If the user names no plugin, the available plugin of the highest priority is chosen."""

    @classmethod
    def unavailable(cls) -> str | None:
        """Say why the plugin cannot run on this machine and what to do about that, or return None if all is well."""
        return None

    @classmethod
    def automatic(cls) -> bool:
        """Return whether the plugin may be chosen when the user names no plugin."""
        return True

    @classmethod
    def supported_features(cls) -> Set[str]:
        """Return the names of the features that the plugin handles. The default is always the set of rdnoise 0.1.0."""
        return FIRST_FEATURES


def summary_of(plugin: type[Plugin]) -> str:
    """Return the first line of the plugin's docstring."""
    return (plugin.__doc__ or "").strip().partition("\n")[0]


def lack_of_support(plugin: type[Plugin], features: Iterable[Feature], kind: str) -> str | None:
    """Return "does not support …" with the `features` that a plugin of this `kind` needs and lacks, or else None."""
    missing = [each for each in features if kind in each.concerns and each.name not in plugin.supported_features()]
    listed = " or ".join(f"{each.name} ({each.description})" for each in missing)
    return f"does not support {listed}" if missing else None


@contextlib.contextmanager
def calling(kind: str, name: str) -> Iterator[None]:
    """Turn any error in a plugin's code into an `RdnoiseError` that names the plugin."""
    try:
        yield
    except RdnoiseError:
        raise
    except Exception as error:
        raise RdnoiseError(f"the {kind} {name!r} failed with {error!r}{_place(error)}. Tell its author.") from error


def _place(error: Exception) -> str:
    """Return the place where the error arose in the plugin's file that rdnoise called, as the end of a sentence."""
    core = str(Path(__file__).parent.parent) + os.sep
    frames = [each for each in traceback.extract_tb(error.__traceback__) if not each.filename.startswith(core)]
    own = [each for each in frames if each.filename == frames[0].filename]
    return f", in {own[-1].filename}, line {own[-1].lineno}" if own else ""
