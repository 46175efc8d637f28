"""Workers on a Dask cluster. They get traced equations and return tracks, so they need no model file or disk."""

import contextlib
import functools
import logging
import math
import threading
import time
from collections.abc import Iterator, Sequence, Set
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

from ..equations.features import Feature
from ..equations.system import System
from ..interfaces.backend import Backend, Draw
from ..interfaces.choosing import Choice, choose_backend
from ..interfaces.loose import Given
from ..problem.problem import Problem
from ..runtime.errors import InputError, RdnoiseError
from ..runtime.progress import Progress
from .protocol import Protocol, Run
from .workers import THREADS_FOR_A_DEVICE, Submit, WorkerPool

_SECONDS_TO_CONNECT = 5
_DEVICE_THREADS = threading.Semaphore(THREADS_FOR_A_DEVICE)
_SAME_EVERYWHERE = "Install the same rdnoise and plugins on every worker as here."


@contextlib.contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """Give a client of `scheduler`, which is an address, a cluster or a client. A client that was given stays open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. In rdnoise\'s folder, run `pip install -e ".[cluster]"`.') from None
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


@dataclass(frozen=True)
class _BackendRequest:
    """What a worker needs to pick its own backend."""

    version: str
    backend: Given
    device: str | None
    dtype: str
    features: tuple[Feature, ...]

    @functools.cache  # noqa: B019
    def choose(self) -> Choice[Backend]:
        if (theirs := version("rdnoise")) != self.version:
            raise RdnoiseError(f"a worker has rdnoise {theirs}, not {self.version}. {_SAME_EVERYWHERE}")
        try:
            return choose_backend(self.backend, self.device, self.dtype, self.features)
        except InputError as error:
            raise InputError(f"on a worker, {error}") from None

    def describe(self, system: System) -> tuple[str, int, tuple[str, ...]]:
        """The name of the worker's backend, the size of its batches, and the notes on that choice."""
        backend, notes = self.choose()
        return backend.name, backend.batch(system), notes

    def run(self, protocol: Protocol, draws: Sequence[Draw]) -> list[Run]:
        """Make the runs on this worker, in batches of the size that suits its own backend."""
        backend = self.choose().chosen
        protocol = replace(protocol, backend=backend)
        size = backend.batch(protocol.system)
        with _DEVICE_THREADS if backend.accelerated else contextlib.nullcontext():
            return [run for at in range(0, len(draws), size) for run in protocol.run(draws[at : at + size])]


class DaskPool(WorkerPool):
    """The workers of a Dask client. Its batches have the size that suits the first worker to answer."""

    def __init__(self, client: Any, problem: Problem, system: System, progress: Progress) -> None:
        options = problem.options
        self._client = client
        self._request = _BackendRequest(
            version("rdnoise"), options.backend, options.device, options.dtype, problem.features
        )
        self._size = 1
        self._counted_at = -math.inf
        progress("Waiting for a worker", 0, 0)
        with self._submitting() as submit:
            first = submit(self._request.describe, system)
            while not first.done():
                wait([first], timeout=0.5)  # a wait with no timeout would miss Ctrl-C on Windows
            try:
                self.backend, self.batch, self.notes = first.result()
            except RdnoiseError:
                raise
            except Exception as error:  # Dask passes on whatever the worker raised
                raise RdnoiseError(self.explain(error)) from error

    def size(self) -> int:
        # Workers come and go, so they are counted again each second.
        if time.monotonic() > self._counted_at + 1 and self._client.status == "running":
            with contextlib.suppress(OSError, CancelledError):
                self._size = max(1, sum(self._client.nthreads().values()))
                self._counted_at = time.monotonic()
        return self._size

    @contextlib.contextmanager
    def working_on(self, protocol: Protocol, sizes: Set[int]) -> Iterator[Submit]:
        # Each worker picks its own backend. This machine's may hold a device, which cannot be sent.
        portable = replace(protocol, backend=None)  # type: ignore[arg-type]
        with self._submitting() as submit:
            yield functools.partial(submit, self._request.run, portable)

    @contextlib.contextmanager
    def _submitting(self) -> Iterator[Any]:
        """Give a function that submits a call. Once the scheduler has gone, its futures fail as cancelled."""
        executor = self._client.get_executor(pure=False)

        def submit(*call: Any) -> Future[Any]:
            future: Future[Any]
            if self._client.status == "running":
                future = executor.submit(*call)
            else:
                future = Future()
                future.set_exception(CancelledError())
            return future

        try:
            yield submit
        finally:
            if self._client.status == "running":
                executor.shutdown(wait=False)

    def explain(self, error: BaseException) -> str:
        if isinstance(error, CancelledError):
            return "the scheduler went away. Start it again, and run the same command to resume."
        if type(error).__name__ == "KilledWorker":
            return f"the same runs ended several workers in turn. Give each more memory or time. {_SAME_EVERYWHERE}"
        if isinstance(error, ImportError) or "deserializ" in str(error):
            return f"the scheduler or a worker lacks a package ({error}). {_SAME_EVERYWHERE}"
        return super().explain(error)
