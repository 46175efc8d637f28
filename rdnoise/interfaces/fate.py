"""What became of a run."""

import enum


class Fate(enum.IntEnum):
    """How a run ended, if it has. A store's `status` holds these numbers."""

    PENDING = 0
    KEPT = 1
    BROKE_UP = 2
    VANISHED = 3
    MET_THE_EDGE = 4
    DIVERGED = 5

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")
