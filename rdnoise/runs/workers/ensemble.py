"""An ensemble spreads a job's runs over the workers, and hands each batch to a sink as it ends."""

import contextlib
import functools
import math
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, Future
from dataclasses import fields, replace
from importlib.metadata import version
from typing import Any

from ...interfaces.backend import Draw
from ...interfaces.pool import Pool
from ...loading.unpackaged import is_installed, is_python_file
from ...problem.problem import Problem
from ...runtime.cache import CacheEntry
from ...runtime.errors import RdnoiseError
from ...runtime.progress import Progress
from ...runtime.shared_threads import Stopped, check_stop, shared_threads
from ..frames import warm_up
from ..run import Job, Run
from .pools import THREADS_FOR_A_DEVICE, BackendRequest, Threads, Workers
from .sinks import MemorySink, Sink


class Ensemble:
    """An ensemble makes one problem's runs on the workers, with a grid like the grid of this `job`."""

    backend: str
    """The workers step with the backend of this name."""

    notes: tuple[str, ...] = ()
    """The notes say which backends a cluster's workers passed over, and why."""

    def __init__(self, problem: Problem, job: Job, workers: Workers, progress: Progress) -> None:
        self._problem = problem
        self._workers = workers
        self._progress = progress
        if workers.cluster:
            options = problem.options
            self._pool: Pool = workers.cluster(workers.client, progress)
            features = *problem.features, *job.system.required_features
            self._request = BackendRequest(version("rdnoise"), options.backend, options.device, problem.dtype, features)
            progress("Waiting for a worker", 0, 0)
            ((self.backend, self._batch, self.notes),) = self._results(self._request.describe, [job.system], "backend")
        else:
            count = min(workers.count, THREADS_FOR_A_DEVICE) if job.backend.accelerated else workers.count
            self._pool = Threads(count, progress)
            self.backend, self._batch = job.backend.name, job.backend.batch(job.system)

    def runs(self, job: Job, draws: Sequence[Draw], task: str = "Runs", *, resumable: bool = False) -> list[Run]:
        """Return the runs of these `draws`. The cache keeps `resumable` runs, so that they outlast an interrupt."""
        sink = MemorySink(self._checkpoint(job, draws) if resumable else None)
        self.fill(sink, job, draws, task)
        return [sink.runs[draw] for draw in draws]

    def fill(self, sink: Sink, job: Job, draws: Sequence[Draw], task: str = "Runs") -> None:
        """Make the runs of these `draws` that the sink lacks, and save them there."""
        missing, total = sink.missing(draws), len(draws)
        done = total - len(missing)
        self._progress(task, done, total)
        if not missing:
            return
        size = min(self._batch, math.ceil(len(missing) / self._pool.size()))
        batches = [missing[at : at + size] for at in range(0, len(missing), size)]
        run: Callable[[Sequence[Draw]], list[Run]]
        if self._workers.cluster:
            run = functools.partial(self._request.run, replace(job, backend=None))  # type: ignore[arg-type]
        else:
            run = replace(job, threads=max(1, self._pool.size() // len(batches))).run
            # Whatever must be compiled is compiled in this thread, which Ctrl-C can stop unless it serves a sweep.
            for length in {1} if job.backend.accelerated else {len(batch) for batch in batches}:
                warm_up(job.backend, job.system, job.dtype, length)
        with contextlib.closing(self._results(run, batches, "runs", " The finished runs are kept.")) as results:
            for runs in results:
                sink.save(runs)
                done += len(runs)
                self._progress(task, done, total)

    def _checkpoint(self, job: Job, draws: Sequence[Draw]) -> CacheEntry | None:
        """Return the cache's entry for these runs, or None if a plugin with no package helps to make them.

        Such a plugin may import code that the user edits between two commands, and no key would show that.
        """
        problem, system, identity = self._problem, job.system, self._problem.identity
        plugins = *problem.physics.noises.plugins, type(problem.backend), problem.tracker
        backend = problem.options.backend  # on a cluster, the problem's own is only this machine's
        if not all(map(is_installed, plugins)) or not isinstance(backend, str) or is_python_file(backend):
            return None
        numbers = [value for each in fields(job) if isinstance(value := getattr(job, each.name), int | float | str)]
        noises = [(source.process.substeps, source.process.amplitude) for source in system.sources]
        key = [identity.spiral, identity.runs, problem.origins(), self.backend, numbers, noises]
        entry = CacheEntry("checkpoints", [key, repr(system.grid), repr(draws)], made_by=[Job, *plugins])
        self._workers.checkpoints.append(entry)
        return entry

    def _results(
        self, function: Callable[[Any], Any], arguments: list[Any], name: str, sequel: str = ""
    ) -> Generator[Any, None, None]:
        """Yield the function's result for each argument as it ends. A failure is raised after the finished results."""
        pool, waiting = self._pool, deque(arguments)
        under_way: set[Future[Any]] = set()
        # While this thread waits for a cluster, its place goes to a sweep's other points.
        with (
            shared_threads(1) if self._workers.cluster else contextlib.nullcontext(),
            pool.working_on(function, name) as submit,
        ):
            while waiting or under_way:
                while waiting and len(under_way) < pool.ahead():
                    under_way.add(submit(waiting.popleft()))
                ended = pool.wait(under_way)
                under_way -= ended
                errors = {future: CancelledError() if future.cancelled() else future.exception() for future in ended}
                yield from (future.result() for future, error in errors.items() if error is None)
                check_stop()
                for error in errors.values():
                    if isinstance(error, Stopped):
                        continue
                    if error and (not isinstance(error, Exception) or (isinstance(error, RdnoiseError) and not sequel)):
                        raise error
                    if error:
                        raise RdnoiseError(self._explain(error) + sequel) from error

    def _explain(self, error: BaseException) -> str:
        if isinstance(error, RdnoiseError):
            return str(error)
        return self._pool.explain(error) or (
            f"a run failed with {type(error).__name__}: {error}. `rdnoise plugins --check NAME` tests the backend and "
            "the tracker."
        )
