"""What every kind of plugin has: a name, and a say in where it can run and what it can work on."""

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
    """The base of every interface."""

    kind: ClassVar[str]

    name: ClassVar[str]
    """What users call it."""

    aliases: ClassVar[tuple[str, ...]] = ()
    """Other spellings of the name."""

    priority: ClassVar[int] = 0
    """Where users name none, the available plugin of the highest priority is taken."""

    @classmethod
    def unavailable(cls) -> str | None:
        """Why it cannot run on this machine and what to do about that, or None if it can."""
        return None

    @classmethod
    def automatic(cls) -> bool:
        """Whether it may be taken where users name none."""
        return True

    @classmethod
    def supported_features(cls) -> Set[str]:
        """The names of the features that it handles. By default they are those of rdnoise 0.1.0, in every release."""
        return FIRST_FEATURES


def summary_of(plugin: type[Plugin]) -> str:
    """The first line of its docstring."""
    return (plugin.__doc__ or "").strip().partition("\n")[0]


def lack_of_support(plugin: type[Plugin], features: Iterable[Feature], kind: str) -> str | None:
    """Which of `features` a plugin of this `kind` must support and does not, as "does not support …", or None."""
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
    """The line in the file that rdnoise called at which the error arose."""
    core = str(Path(__file__).parent.parent) + os.sep
    frames = [each for each in traceback.extract_tb(error.__traceback__) if not each.filename.startswith(core)]
    own = [each for each in frames if each.filename == frames[0].filename]
    return f", in {own[-1].filename}, line {own[-1].lineno}" if own else ""
