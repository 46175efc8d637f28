"""What a run gives, and the job that makes runs."""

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
    """One run's fate, and each quantity that its watchers `recorded`, as a number or an array."""

    draw: Draw
    fate: Fate
    recorded: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.recorded[name]

    @property
    def tracks(self) -> Tracks:
        """The track of the run's spiral, which is NaN after the last frame in which there was just that spiral."""
        series = {name: self[name][None] for name in ("angle", "tip_x", "tip_y", "noise") if name in self.recorded}
        return Tracks(self["time"], **series, memory=self["memory"])


@dataclass(frozen=True, kw_only=True)
class Job(ABC):
    """All that decides some runs but their draws. A job can be sent to another machine."""

    system: System
    backend: Backend
    dtype: str

    @abstractmethod
    def run(self, draws: Sequence[Draw]) -> list[Run]:
        """Make a batch of runs. Each is a pure function of the job and its draw."""
