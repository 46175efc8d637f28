"""A fate says what became of a run."""

import enum


class Fate(enum.IntEnum):
    """A fate says how a run ended, or that the run is pending. A store's `status` holds these numbers."""

    PENDING = 0
    KEPT = 1
    BROKE_UP = 2
    VANISHED = 3
    MET_THE_EDGE = 4
    DIVERGED = 5

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")
