"""A command's workers are this machine's threads, or a cluster's."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from typing import Any

from ...equations.features import Feature
from ...equations.system import System
from ...interfaces.backend import Backend, Draw
from ...interfaces.pool import Pool
from ...loading import registry
from ...loading.choosing import Choice, choose_backend
from ...loading.unpackaged import Given
from ...problem.limits import MAX_WORKERS
from ...runtime import checks
from ...runtime.cache import CacheEntry
from ...runtime.errors import InputError, RdnoiseError
from ...runtime.machine import cores
from ...runtime.shared_threads import shared_threads
from ..run import Job, Run

THREADS_FOR_A_DEVICE = 2
"""One batch steps while another is tracked. More threads only wait for the GIL, as each launch needs it."""

_DEVICE_THREADS = threading.Semaphore(THREADS_FOR_A_DEVICE)


def worker_count(workers: int | None) -> int:
    """Return the number of workers that was asked for, or else one for each core."""
    return cores() if workers is None else checks.whole("workers", workers, 1, MAX_WORKERS)


@dataclass(frozen=True)
class Workers:
    """A command has `count` threads here. If there is a `cluster`, the cluster makes the runs through `client`."""

    count: int
    cluster: type[Pool] | None = None
    client: Any = None

    checkpoints: list[CacheEntry] = field(default_factory=list)
    """These cache entries keep runs until the command has ended well."""

    @property
    def runs_here(self) -> int:
        """Return how many runs this machine holds at once."""
        return 1 if self.cluster else self.count


@contextlib.contextmanager
def workers_of(count: int | None, scheduler: Any = None) -> Iterator[Workers]:
    """Yield `count` threads, by default one for each core, or else the workers of a `scheduler`."""
    if scheduler is not None and count is not None:
        raise InputError("a cluster has workers of its own. Leave out --workers or --scheduler.")
    cluster = None if scheduler is None else registry.plugins().find("pool")
    with cluster.connect(scheduler) if cluster else contextlib.nullcontext() as client:
        workers = Workers(worker_count(count), cluster, client)
        yield workers
    for checkpoint in workers.checkpoints:
        checkpoint.clear()


class Threads(Pool):
    """This pool has `client` threads in this process. Kernels and trackers release the GIL."""

    @classmethod
    def connect(cls, scheduler: int) -> contextlib.nullcontext[int]:
        return contextlib.nullcontext(scheduler)

    def size(self) -> int:
        return int(self.client)

    @contextlib.contextmanager
    def working_on(self, function: Callable[[Any], Any], name: str) -> Iterator[Callable[[Any], Future[Any]]]:
        with shared_threads(self.client) as threads:
            yield lambda argument: threads.submit(functools.partial(function, argument))


@dataclass(frozen=True)
class BackendRequest:
    """A cluster's worker picks its backend from this request, since a backend that holds a device cannot be sent."""

    version: str
    backend: Given
    device: str | None
    dtype: str
    features: tuple[Feature, ...]

    @functools.cache  # noqa: B019
    def choose(self) -> Choice[Backend]:
        if (theirs := version("rdnoise")) != self.version:
            raise RdnoiseError(
                f"a worker has rdnoise {theirs}, not {self.version}. Install the same rdnoise and plugins on every "
                "worker as here."
            )
        try:
            return choose_backend(self.backend, self.device, self.dtype, self.features)
        except InputError as error:
            raise InputError(f"on a worker, {error}") from None

    def describe(self, system: System) -> tuple[str, int, tuple[str, ...]]:
        """Return the name of the worker's backend, the size of its batches, and the notes on that choice."""
        backend, notes = self.choose()
        return backend.name, backend.batch(system), notes

    def run(self, job: Job, draws: Sequence[Draw]) -> list[Run]:
        """Make a job's runs on this worker, in batches of the size that suits its own backend."""
        backend = self.choose().chosen
        job, size = replace(job, backend=backend), backend.batch(job.system)
        with _DEVICE_THREADS if backend.accelerated else contextlib.nullcontext():
            return [run for at in range(0, len(draws), size) for run in job.run(draws[at : at + size])]
