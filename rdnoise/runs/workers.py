"""Spreads runs over workers, and hands each back as it ends."""

import contextlib
import itertools
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager

from ..interfaces.backend import Draw
from ..runtime.errors import RdnoiseError
from .protocol import Protocol, Run

FEEDERS = 2
"""The threads that keep a device busy: one batch steps while another is tracked."""

_AHEAD = 2  # batches in hand for each worker: none waits for a write, and memory does not grow with the runs

Submit = Callable[[Sequence[Draw]], Future[list[Run]]]


class WorkerPool(ABC):
    """The workers that make a study's runs."""

    backend: str
    """The name of the one that they step with."""

    batch: int

    @abstractmethod
    def size(self) -> int:
        """How many batches it can work on at once, just now."""

    @abstractmethod
    def working_on(self, protocol: Protocol) -> AbstractContextManager[Submit]:
        """A way to submit batches. What is unfinished at the end is dropped."""

    def explain(self, error: BaseException) -> str:
        """Why a batch failed, and the remedy."""
        if isinstance(error, RdnoiseError):
            return str(error)
        return (
            f"a run failed with {type(error).__name__}: {error}. "
            "`rdnoise plugins --check NAME` tests the backend and the tracker."
        )


class ThreadPool(WorkerPool):
    """The kernels and trackers release the GIL, and threads share their compiled code."""

    def __init__(self, protocol: Protocol, count: int) -> None:
        self.backend, self.batch = protocol.backend.name, protocol.backend.batch(protocol.system)
        self._count = min(count, FEEDERS) if protocol.backend.accelerated else count

    def size(self) -> int:
        return self._count

    @contextlib.contextmanager
    def working_on(self, protocol: Protocol) -> Iterator[Submit]:
        # Whatever must be compiled is compiled in this thread, where Ctrl-C can stop it.
        protocol.backend.stepper(protocol.system, [Draw(0.0)], protocol.dtype).advance(1)
        stop, pool = threading.Event(), ThreadPoolExecutor(self._count, thread_name_prefix="rdnoise")
        try:
            yield lambda draws: pool.submit(protocol.run, draws, stop)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def run_all(protocol: Protocol, draws: Sequence[Draw], pool: WorkerPool, receive: Callable[[Run], None]) -> None:
    """Call `receive`, in this thread, with the run of each of `draws`."""
    if not draws:
        return
    waiting, size = iter(draws), min(pool.batch, -(-len(draws) // pool.size()))
    under_way: set[Future[list[Run]]] = set()
    with pool.working_on(protocol) as submit:
        while True:
            while len(under_way) < _AHEAD * pool.size() and (batch := list(itertools.islice(waiting, size))):
                under_way.add(submit(batch))
            if not under_way:
                return
            # With a timeout, because Windows delivers no Ctrl-C to a wait without one.
            ended, under_way = wait(under_way, timeout=0.5, return_when=FIRST_COMPLETED)
            errors = []
            for future in ended:
                try:
                    runs = future.result()
                except Exception as error:
                    runs, errors = [], [error]
                for run in runs:
                    receive(run)
            if errors:
                raise RdnoiseError(f"{pool.explain(errors[0])} The finished runs are kept.") from errors[0]
