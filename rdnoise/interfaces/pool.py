"""A pool does tasks on workers, such as those of a cluster."""

from abc import abstractmethod
from collections.abc import Callable, Set
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager
from typing import Any

from ..runtime.progress import Progress
from .plugin import Plugin

_TASKS_AHEAD = 2
"""The tasks in hand for each worker. None then waits for a write, and memory does not grow with the runs."""


class Pool(Plugin):
    """A pool of workers. `--scheduler` goes to the available pool of the highest priority."""

    kind = "pool"

    def __init__(self, client: Any, progress: Progress) -> None:
        """Serve one ensemble through a `client` that `connect` has given. Several pools may share that."""
        self.client = client
        self.progress = progress

    @classmethod
    @abstractmethod
    def connect(cls, scheduler: Any) -> AbstractContextManager[Any]:
        """Give a client of the scheduler that the user has named, or raise `InputError`."""

    @abstractmethod
    def size(self) -> int:
        """How many tasks the pool can work on at once, just now."""

    @abstractmethod
    def working_on(
        self, function: Callable[[Any], Any], name: str
    ) -> AbstractContextManager[Callable[[Any], Future[Any]]]:
        """Give a callable that has a worker apply `function` to an argument. Tasks of one `name` take a like time.

        The function is large, and should be sent only once. Tasks that are unfinished at the end are dropped.
        """

    def ahead(self) -> int:
        """How many tasks the pool should be given at a time."""
        return _TASKS_AHEAD * self.size()

    def wait(self, futures: Set[Future[Any]]) -> Set[Future[Any]]:
        """The futures that have ended, after a short wait for the first."""
        # Windows delivers no Ctrl-C to a wait that has no timeout.
        return wait(futures, timeout=0.5, return_when=FIRST_COMPLETED).done

    def explain(self, error: BaseException) -> str | None:
        """Why a task failed and the remedy, if the pool itself is the cause."""
        return None
