"""A crew of Dask workers. They get traced equations and return tracks, so they need neither model file nor disk."""

import contextlib
import functools
import logging
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

from ..equations.system import System
from ..interfaces.backend import Backend, Draw
from ..interfaces.choosing import choose_backend
from ..problem.options import Options
from ..runtime.errors import InputError, RdnoiseError
from ..runtime.progress import Progress
from .protocol import Protocol, Run
from .workers import FEEDERS, Submit, WorkerPool

_SECONDS_TO_CONNECT = 5
_FEEDING = threading.Semaphore(FEEDERS)
_SAME_EVERYWHERE = "Install the same rdnoise and plugins on every worker as here."


@contextlib.contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A client of `scheduler`, which is an address, a cluster or a client. One that was given stays open."""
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
        except Exception as error:
            raise InputError(f"no Dask scheduler answers at {scheduler} ({error}). {remedy}") from None
        with client:
            yield client


@contextlib.contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Dask logs a traceback beside each error that it raises."""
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
    backend: str
    device: str | None
    dtype: str

    @functools.cache  # noqa: B019
    def pick(self) -> Backend:
        if (theirs := version("rdnoise")) != self.version:
            raise RdnoiseError(f"a worker has rdnoise {theirs}, not {self.version}. {_SAME_EVERYWHERE}")
        try:
            return choose_backend(self.backend, self.device, self.dtype)
        except InputError as error:
            raise InputError(f"on a worker, {error}") from None

    def describe(self, system: System) -> tuple[str, int]:
        return self.pick().name, self.pick().batch(system)

    def run(self, protocol: Protocol, draws: Sequence[Draw]) -> list[Run]:
        own, size = replace(protocol, backend=self.pick()), self.pick().batch(protocol.system)
        with _FEEDING if own.backend.accelerated else contextlib.nullcontext():
            return [run for at in range(0, len(draws), size) for run in own.run(draws[at : at + size])]


class DaskPool(WorkerPool):
    """Its batches have the size that suits the first worker to answer."""

    def __init__(self, client: Any, asked: Options, system: System, progress: Progress) -> None:
        self._client, self._order = (
            client,
            _BackendRequest(version("rdnoise"), asked.backend, asked.device, asked.dtype),
        )
        self._size, self._counted = 1, -float("inf")
        progress("Waiting for a worker", 0, 0)
        with self._submitting() as submit:
            first = submit(self._order.describe, system)
            while not wait([first], timeout=0.5).done:
                pass
            try:
                self.backend, self.batch = first.result()
            except RdnoiseError:
                raise
            except Exception as error:
                raise RdnoiseError(self.explain(error)) from error

    def size(self) -> int:
        if time.monotonic() > self._counted + 1 and self._client.status == "running":  # workers come and go
            with contextlib.suppress(OSError, CancelledError):
                self._size, self._counted = max(1, sum(self._client.nthreads().values())), time.monotonic()
        return self._size

    @contextlib.contextmanager
    def working_on(self, protocol: Protocol) -> Iterator[Submit]:
        # A device is the worker's to pick. This machine's would not survive the journey.
        portable = replace(protocol, backend=None)  # type: ignore[arg-type]
        with self._submitting() as submit:
            yield functools.partial(submit, self._order.run, portable)

    @contextlib.contextmanager
    def _submitting(self) -> Iterator[Any]:
        executor = self._client.get_executor(pure=False)

        def submit(*call: Any) -> Future[Any]:
            if self._client.status != "running":
                (lost := Future[Any]()).set_exception(CancelledError())
                return lost
            future: Future[Any] = executor.submit(*call)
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
