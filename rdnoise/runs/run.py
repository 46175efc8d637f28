"""This module defines a run's result, and the job that makes runs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..equations.system import System
from ..interfaces.backend import Backend, Draw
from ..interfaces.estimator import Tracks
from ..interfaces.fate import Fate


@dataclass(frozen=True)
class Run:
    """A run has a fate, and each quantity that its watchers `recorded`, as a number or an array."""

    draw: Draw
    fate: Fate
    recorded: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.recorded[name]

    @property
    def tracks(self) -> Tracks:
        """Return the spiral's track, which is NaN after the last frame in which the run had a single spiral."""
        series = {name: self[name][None] for name in ("angle", "tip_x", "tip_y", "noise") if name in self.recorded}
        return Tracks(self["time"], **series, memory=self["memory"])


@dataclass(frozen=True, kw_only=True)
class Job(ABC):
    """A job holds all that decides its runs except their draws. A job can be sent to another machine."""

    system: System
    backend: Backend
    dtype: str

    threads: int = 1
    """A large run may be stepped by so many threads."""

    @abstractmethod
    def run(self, draws: Sequence[Draw]) -> list[Run]:
        """Make a batch of runs. Each run is a pure function of the job and its draw."""
