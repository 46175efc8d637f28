"""What every kind of plugin has: a name, and a say in whether it can run here."""

from abc import ABC
from typing import ClassVar


class Plugin(ABC):
    kind: ClassVar[str]

    name: ClassVar[str]
    """What users call it."""

    aliases: ClassVar[tuple[str, ...]] = ()
    """Other spellings of the name."""

    priority: ClassVar[int] = 0
    """Where users name none, the available plugin of the highest priority is taken."""

    @classmethod
    def unavailable(cls) -> str | None:
        """Why it cannot run on this machine and how to mend that, or None if it can."""
        return None

    @classmethod
    def automatic(cls) -> bool:
        """Whether it may be taken where users name none."""
        return True
