"""A pool does tasks on workers, such as those of a cluster."""

from abc import abstractmethod
from collections.abc import Callable, Set
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager
from typing import Any

from ..runtime.progress import Progress
from .plugin import Plugin

_TASKS_AHEAD = 2
"""Each worker is given this many tasks, so that no worker waits for a write and memory does not grow with the runs."""


class Pool(Plugin):
    """A pool runs tasks on workers. `--scheduler` goes to the available pool of the highest priority."""

    kind = "pool"

    def __init__(self, client: Any, progress: Progress) -> None:
        """Serve one ensemble through a `client` from `connect`. Several pools may share a client."""
        self.client = client
        self.progress = progress

    @classmethod
    @abstractmethod
    def connect(cls, scheduler: Any) -> AbstractContextManager[Any]:
        """Give a client of the scheduler that the user has named, or raise `InputError`."""

    @abstractmethod
    def size(self) -> int:
        """Return how many tasks the pool can work on at once at this moment."""

    @abstractmethod
    def working_on(
        self, function: Callable[[Any], Any], name: str
    ) -> AbstractContextManager[Callable[[Any], Future[Any]]]:
        """Give a callable that submits `function(argument)` to a worker. Tasks of the same `name` take similar times.

        The function is large, and should be sent only once. Tasks that are unfinished at the end are dropped.
        """

    def ahead(self) -> int:
        """Return how many tasks the pool should be given at a time."""
        return _TASKS_AHEAD * self.size()

    def wait(self, futures: Set[Future[Any]]) -> Set[Future[Any]]:
        """Wait briefly for a future to end, and return the futures that have ended."""
        # Windows delivers no Ctrl-C to a wait that has no timeout.
        return wait(futures, timeout=0.5, return_when=FIRST_COMPLETED).done

    def explain(self, error: BaseException) -> str | None:
        """Say why a task failed and what to do, if the pool itself is the cause. Otherwise return None."""
        return None
