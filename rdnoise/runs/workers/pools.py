"""Spreads runs over workers, and hands each back as it ends."""

import contextlib
import functools
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence, Set
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager
from typing import TypeAlias

from ...interfaces.backend import Draw
from ...problem.limits import MAX_WORKERS
from ...runtime import checks
from ...runtime.errors import RdnoiseError
from ...runtime.machine import cores
from ...runtime.shared_threads import Stopped, check_stop, shared_threads
from ..protocol import Protocol, Run
from ..steppers import make_stepper

THREADS_FOR_A_DEVICE = 2
"""The threads that keep a device busy: one batch steps while another is tracked."""

_BATCHES_AHEAD = 2
"""The batches in hand for each worker. None then waits for a write, and memory does not grow with the runs."""

Submit: TypeAlias = Callable[[Sequence[Draw]], Future[list[Run]]]


def worker_count(workers: int | None) -> int:
    """The number that was asked for, or else one for each core."""
    return cores() if workers is None else checks.whole("workers", workers, 1, MAX_WORKERS)


class WorkerPool(ABC):
    """The workers that make a study's runs."""

    backend: str
    """The name of the backend that they step with."""

    batch: int
    """How many runs a worker should step at once."""

    notes: tuple[str, ...] = ()
    """Which backends the workers passed over, and why."""

    @abstractmethod
    def size(self) -> int:
        """How many batches it can work on at once, just now."""

    @abstractmethod
    def working_on(self, protocol: Protocol, sizes: Set[int]) -> AbstractContextManager[Submit]:
        """Give a function that submits batches of these `sizes`. Those that are unfinished at the end are dropped."""

    def ahead(self) -> int:
        """How many batches it should be given at a time."""
        return _BATCHES_AHEAD * self.size()

    def wait(self, futures: Set[Future[list[Run]]]) -> Set[Future[list[Run]]]:
        """Those of the futures that have ended, after a short wait for the first."""
        # It has a timeout, because Windows delivers no Ctrl-C to a wait without one.
        return wait(futures, timeout=0.5, return_when=FIRST_COMPLETED).done

    def explain(self, error: BaseException) -> str:
        """Why a batch failed, and the remedy."""
        if isinstance(error, RdnoiseError):
            return str(error)
        return (
            f"a run failed with {type(error).__name__}: {error}. "
            "`rdnoise plugins --check NAME` tests the backend and the tracker."
        )


class ThreadPool(WorkerPool):
    """Workers in this process. The kernels and trackers release the GIL, and threads share their compiled code."""

    def __init__(self, protocol: Protocol, count: int) -> None:
        self.backend = protocol.backend.name
        self.batch = protocol.backend.batch(protocol.system)
        self._count = min(count, THREADS_FOR_A_DEVICE) if protocol.backend.accelerated else count

    def size(self) -> int:
        return self._count

    @contextlib.contextmanager
    def working_on(self, protocol: Protocol, sizes: Set[int]) -> Iterator[Submit]:
        # Whatever must be compiled is compiled in this thread, which Ctrl-C can stop unless it serves a sweep.
        for size in sizes:
            make_stepper(protocol.backend, protocol.system, [Draw(0.0)] * size, protocol.dtype).advance(1)
        with shared_threads(self._count) as pool:
            yield lambda draws: pool.submit(functools.partial(protocol.run, draws))


def run_all(protocol: Protocol, draws: Sequence[Draw], pool: WorkerPool, receive: Callable[[list[Run]], None]) -> None:
    """Make the run of each of `draws`, and call `receive` with each batch of them in this thread."""
    if not draws:
        return
    size = min(pool.batch, math.ceil(len(draws) / pool.size()))
    waiting = deque(draws[at : at + size] for at in range(0, len(draws), size))
    under_way: set[Future[list[Run]]] = set()
    with pool.working_on(protocol, {len(batch) for batch in waiting}) as submit:
        while waiting or under_way:
            while waiting and len(under_way) < pool.ahead():
                under_way.add(submit(waiting.popleft()))
            ended = pool.wait(under_way)
            under_way -= ended
            failure = None
            for future in ended:
                try:
                    runs = future.result()
                except Stopped:
                    continue
                except Exception as error:  # it is raised below, once the batches that did end are saved
                    failure = error
                    continue
                receive(runs)
            check_stop()
            if failure is not None:
                raise RdnoiseError(f"{pool.explain(failure)} The finished runs are kept.") from failure
