"""This module lets several jobs, such as the points of a sweep, share a set of workers.

Each job has a thread, which holds a worker's slot while it computes and releases the slot while it waits for its runs.
"""

import contextlib
import contextvars
import functools
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from .progress import Progress

_Result = TypeVar("_Result")


class Stopped(BaseException):
    """This exception ends a thread's work. Like Ctrl-C, it is not caught by the handlers for a plugin's errors."""


class SharedThreads:
    """This pool lets at most `count` threads work at once."""

    def __init__(self, count: int) -> None:
        self.stop = threading.Event()
        self.slots = threading.Semaphore(count)
        self._runners = ThreadPoolExecutor(count, thread_name_prefix="rdnoise")

    def work(self, task: Callable[[], _Result]) -> _Result:
        """Run a task in the calling thread, as soon as a slot is free."""
        with self.slots:
            _CURRENT.set(self)
            check_stop()
            return task()

    def submit(self, task: Callable[[], _Result]) -> Future[_Result]:
        return self._runners.submit(self.work, task)

    def close(self) -> None:
        self.stop.set()
        self._runners.shutdown(cancel_futures=True)


_CURRENT: contextvars.ContextVar[SharedThreads | None] = contextvars.ContextVar("pool", default=None)


@contextlib.contextmanager
def shared_threads(count: int) -> Iterator[SharedThreads]:
    """Yield the pool to which this thread belongs, or else a new pool of `count` threads."""
    if shared := _CURRENT.get():
        shared.slots.release()  # other threads use this thread's slot while it waits for its runs
        try:
            yield shared
        finally:
            shared.slots.acquire()
    else:
        with contextlib.closing(SharedThreads(count)) as pool:
            yield pool


def check_stop() -> None:
    """End this thread's work if its pool has been closed."""
    if (pool := _CURRENT.get()) and pool.stop.is_set():
        raise Stopped


def side_by_side(jobs: Sequence[Callable[[Progress], _Result]], workers: int, progress: Progress) -> list[_Result]:
    """Run jobs on shared workers and return the results. This thread reports the first unfinished job's progress."""
    if min(workers, len(jobs)) == 1:
        return [job(progress) for job in jobs]
    events: queue.SimpleQueue[tuple[int, tuple[str, int, int] | None]] = queue.SimpleQueue()

    def run_job(index: int) -> _Result:
        def report(task: str, done: int, total: int) -> None:
            check_stop()
            events.put((index, (task, done, total)))

        return pool.work(functools.partial(jobs[index], report))

    with ThreadPoolExecutor(workers, thread_name_prefix="rdnoise-job") as threads, shared_threads(workers) as pool:
        futures = [threads.submit(run_job, index) for index in range(len(jobs))]
        unfinished = dict.fromkeys(range(len(jobs)))
        for index, future in enumerate(futures):
            future.add_done_callback(lambda _, index=index: events.put((index, None)))  # type: ignore[misc]
        while unfinished:
            try:
                index, event = events.get(timeout=0.5)  # Windows delivers no Ctrl-C to a wait with no timeout
            except queue.Empty:
                continue
            if event is None:
                futures[index].result()  # a failure in one job ends all jobs
                del unfinished[index]
            elif index == next(iter(unfinished)):
                progress(*event)
        return [future.result() for future in futures]
