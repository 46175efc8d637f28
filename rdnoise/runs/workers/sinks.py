"""A sink takes an ensemble's runs as they end, and knows which it has already."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import astuple
from typing import TYPE_CHECKING

from ...interfaces.backend import Draw
from ...interfaces.fate import Fate
from ...runtime.cache import CacheEntry
from ..run import Run

if TYPE_CHECKING:
    from ...storage.store import Store


class Sink(ABC):
    @abstractmethod
    def missing(self, draws: Sequence[Draw]) -> list[Draw]:
        """Return the draws whose runs this sink lacks."""

    @abstractmethod
    def save(self, runs: Sequence[Run]) -> None:
        """Keep a batch of runs. Only one thread calls this."""


class StoreSink(Sink):
    """This sink is a study's store, which must have room for the runs."""

    def __init__(self, store: "Store") -> None:
        self._store = store

    def missing(self, draws: Sequence[Draw]) -> list[Draw]:
        store = self._store
        status = {sigma: store.status(sigma, store.length("run")) for sigma in {draw.sigma for draw in draws}}
        if missing := [draw for draw in draws if status[draw.sigma][draw.run] == Fate.PENDING]:
            store.add_missing_arrays()
        return missing

    def save(self, runs: Sequence[Run]) -> None:
        for sigma, level in itertools.groupby(runs, lambda run: run.draw.sigma):
            self._store.save(sigma, {run.draw.run: {**run.recorded, "status": int(run.fate)} for run in level})


class MemorySink(Sink):
    """This sink holds its `runs` in memory. With a `checkpoint` in the cache, they outlast an interrupt."""

    def __init__(self, checkpoint: CacheEntry | None = None) -> None:
        self.runs: dict[Draw, Run] = {}
        self._checkpoint = checkpoint
        for saved in checkpoint.parts() if checkpoint else ():
            values = {name: value if value.ndim else value.item() for name, value in saved.items()}
            draw = Draw(*(values.pop(f"draw {index}") for index in range(3)))
            self.runs[draw] = Run(draw, Fate(values.pop("fate")), values)

    def missing(self, draws: Sequence[Draw]) -> list[Draw]:
        return [draw for draw in draws if draw not in self.runs]

    def save(self, runs: Sequence[Run]) -> None:
        for run in runs:
            recorded = {name: value for name, value in run.recorded.items() if name != "last_frame"}
            self.runs[run.draw] = Run(run.draw, run.fate, recorded)
            if self._checkpoint:
                draw = {f"draw {index}": value for index, value in enumerate(astuple(run.draw))}
                self._checkpoint.put(recorded | draw | {"fate": int(run.fate)}, part=repr(run.draw))
