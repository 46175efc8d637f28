"""This pool's Dask workers get traced equations and return tracks, so they need no model file or disk."""

import asyncio
import contextlib
import functools
import logging
import math
import os
import pickle
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Iterator, Set
from concurrent.futures import CancelledError, Future
from typing import Any

from rdnoise import InputError, Pool, Progress, RdnoiseError

_SECONDS_TO_CONNECT = 5
_SECONDS_TO_FETCH = 30
_BATCHES_IN_THE_QUEUE = 1000
_RESULTS_AT_ONCE = 16  # fetched before any is saved
_HAD_WORKERS: weakref.WeakSet[Any] = weakref.WeakSet()
_SAME_EVERYWHERE = "Install the same rdnoise and plugins on every worker as here."
_UNFETCHED = (
    "a worker has finished some runs, but they cannot be fetched from it. Check that the scheduler can reach the "
    "workers' ports: `--interface` names their network, and a firewall must let them through."
)


@contextlib.contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Silence a logger. Dask logs a traceback beside each error that it raises."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


def _seconds_for_new_workers() -> float:
    given = os.environ.get("RDNOISE_WORKER_WAIT", "60")
    with contextlib.suppress(ValueError):
        if float(given) >= 0:
            return float(given)
    raise InputError(f"RDNOISE_WORKER_WAIT is {given!r}. Give a number of seconds, or inf.")


def _apply(name: str, argument: Any) -> Any:
    return _stored_function(name)(argument)


@functools.lru_cache(maxsize=8)
def _stored_function(name: str) -> Any:
    """Return the function that a pool has left with this worker's scheduler."""
    from distributed import get_worker
    from distributed.utils import sync

    worker = get_worker()  # get_client() would make a default client, which threads share with the user's program
    return pickle.loads(sync(worker.loop, worker.scheduler.get_metadata, keys=[name]))


class Dask(Pool):
    """The workers of a Dask scheduler, cluster or client."""

    name = "dask"

    def __init__(self, client: Any, progress: Progress) -> None:
        super().__init__(client, progress)
        self._max_wait = _seconds_for_new_workers()
        self._threads = 0
        self._counted_at = -math.inf
        self._no_workers_since: float | None = None
        self._pending: dict[Future[Any], Any] = {}
        self._task_ended = threading.Event()

    @classmethod
    @contextlib.contextmanager
    def connect(cls, scheduler: Any) -> Iterator[Any]:
        """Yield a client of `scheduler`, which is an address, a cluster or a client. A given client stays open."""
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. In rdnoise\'s folder, run `pip install -e ".[cluster]"`.'
            ) from None
        if isinstance(scheduler, Client):
            if scheduler.status != "running":
                raise InputError(f"the Dask client is {scheduler.status}. Pass one that is running.")
            yield scheduler
            return
        remedy = "Start one with `dask scheduler`, and give the address that it prints, such as tcp://HOST:8786."
        if not scheduler:  # with no address, Dask would start a cluster of its own
            raise InputError(f"--scheduler is empty. {remedy}")
        with _quiet("distributed"):
            try:
                client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            except Exception as error:  # each of Dask's protocols has errors of its own
                raise InputError(f"no Dask scheduler answers at {scheduler} ({error}). {remedy}") from None
            with client:
                yield client

    def size(self) -> int:
        return max(1, self._count_threads())

    def ahead(self) -> int:
        # An adaptive cluster grows only for the work that its scheduler can see.
        return max(_BATCHES_IN_THE_QUEUE, super().ahead())

    def wait(self, futures: Set[Future[Any]]) -> Set[Future[Any]]:
        self._collect()
        ended = {future for future in futures if future.done()}
        if ended:
            self._no_workers_since = None
            _HAD_WORKERS.add(self.client)
        elif self.client in _HAD_WORKERS:  # the first worker may wait in a queue for any time
            self._check_for_workers()
        return ended

    @contextlib.contextmanager
    def working_on(self, function: Callable[[Any], Any], name: str) -> Iterator[Callable[[Any], Future[Any]]]:
        import cloudpickle

        self._no_workers_since = None
        # The scheduler keeps the function, which is thus sent once, outlives the workers and never passes between them.
        key = f"rdnoise-function-{uuid.uuid4().hex}"
        self._ask(self.client.set_metadata, key, cloudpickle.dumps(function))
        try:
            yield lambda argument: self._submit(functools.partial(_apply, key, argument), f"rdnoise-{name}")
        finally:
            for task in self._pending.values():
                task.release()
            self._pending.clear()
            self._ask(self.client.set_metadata, key, None)

    def _ask(self, request: Callable[..., Any], *arguments: Any) -> Any:
        """Return the scheduler's answer, or None if the scheduler has gone."""
        if self.client.status == "running":
            with contextlib.suppress(OSError, CancelledError):
                return request(*arguments)
        return None

    def _submit(self, call: Callable[[], Any], name: str) -> Future[Any]:
        """Submit a call to the cluster. Dask learns how long the tasks of each `name` take."""
        future: Future[Any] = Future()
        if self.client.status == "running":
            task = self.client.submit(call, key=f"{name}-{uuid.uuid4().hex}")
            self._pending[future] = task
            task.add_done_callback(lambda _: self._task_ended.set())
        else:
            future.set_exception(CancelledError())
        return future

    def _collect(self) -> None:
        """Wait a moment, and fetch the results that are ready. Dask's own executor can wait for a result for ever."""
        if not any(task.done() for task in self._pending.values()):
            self._task_ended.wait(0.5)
            self._task_ended.clear()
        is_running = self.client.status == "running"
        ready = [future for future, task in self._pending.items() if task.done() or not is_running]
        # Failures come last, since the first one ends the study.
        ready.sort(key=lambda future: self._pending[future].status != "finished")
        for future in ready[:_RESULTS_AT_ONCE]:
            task = self._pending[future]
            try:
                if self.client.status != "running":
                    raise CancelledError
                future.set_result(task.result(timeout=_SECONDS_TO_FETCH))
            except TimeoutError:
                if task.done():  # or else its worker has just gone, and it is being made again
                    future.set_exception(RdnoiseError(_UNFETCHED))
                    del self._pending[future]
                return
            except (Exception, asyncio.CancelledError) as error:  # Dask passes on whatever the worker raised
                is_cut_off = isinstance(error, OSError) and task.status != "error"  # in the middle of fetching
                future.set_exception(error if isinstance(error, Exception) and not is_cut_off else CancelledError())
            del self._pending[future]

    def _count_threads(self) -> int:
        # Workers come and go, so they are counted again each second.
        if time.monotonic() > self._counted_at + 1 and (threads := self._ask(self.client.nthreads)) is not None:
            self._threads, self._counted_at = sum(threads.values()), time.monotonic()
        return self._threads

    def _check_for_workers(self) -> None:
        """Report when all workers have gone, and give up unless new workers come."""
        if self._count_threads():
            self._no_workers_since = None
            return
        if self._no_workers_since is None:
            self._no_workers_since = time.monotonic()
            self.progress("All workers have gone. Waiting for new ones", 0, 0)
        adaptive = getattr(self.client.cluster, "_adaptive", None)
        asks_for_more = adaptive is not None and getattr(adaptive, "periodic_callback", None) is not None
        if not asks_for_more and time.monotonic() > self._no_workers_since + self._max_wait:
            raise RdnoiseError(
                f"all the cluster's workers have gone, as they do at their wall time, and none came in "
                f"{self._max_wait:g} s. The finished runs are kept: start workers, and run the same command again. "
                "cluster.adapt() replaces workers by itself, and RDNOISE_WORKER_WAIT sets the seconds to wait."
            )

    def explain(self, error: BaseException) -> str | None:
        if isinstance(error, CancelledError):
            return "the scheduler went away. Start it again, and run the same command to resume."
        if type(error).__name__ == "KilledWorker":
            return f"the same runs ended several workers in turn. Give each more memory or time. {_SAME_EVERYWHERE}"
        if isinstance(error, ImportError) or "deserializ" in str(error):
            return f"the scheduler or a worker lacks a package ({error}). {_SAME_EVERYWHERE}"
        return None
