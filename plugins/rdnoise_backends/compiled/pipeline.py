"""Several threads step one run in place. Each takes a few steps down the rows, close behind the one before.

No cell is computed twice, and each is computed as one thread would, so the fields do not depend on the threads.
"""

import functools
import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from .gaussians import BLOCK

_VALUES_AT_ONCE = 30_000
"""A thread steps at least this many values between two looks at its leader, since each look takes the GIL."""

_PARTS_FOR_A_THREAD = 4

Kernel = Callable[[int, int, int, tuple[int, int]], None]
"""A kernel takes a worker's number, the first step, the step before which it stops, and the range of its fronts."""


class Pipeline:
    """A pipeline shares out the steps of a medium with so many `rows`, each of which holds so many values."""

    def __init__(self, rows: int, values_in_a_row: int, threads: int) -> None:
        shortest = max(BLOCK, math.ceil(_VALUES_AT_ONCE / values_in_a_row))
        self.threads = max(1, min(threads, rows // (shortest + BLOCK) // 2))
        self._fronts = rows + BLOCK
        self._length = max(shortest, rows // (_PARTS_FOR_A_THREAD * self.threads))

    def run(self, kernel: Kernel, first: int, stop: int) -> None:
        """Take the steps from `first` up to `stop`."""
        if self.threads == 1:
            kernel(0, first, stop, (0, self._fronts))
            return
        stride = next((each for each in (BLOCK, 2) if stop - first >= each * self.threads), 1)
        begins = [first, *range(first - first % stride + stride, stop, stride)]
        passes = list(zip(begins, [*begins[1:], stop], strict=True))
        reached = [0.0] * len(passes)
        changed = threading.Condition()

        def work(worker: int) -> None:
            try:
                for index in range(worker, len(passes), self.threads):
                    for front in range(0, self._fronts, self._length):
                        end = front + self._length
                        with changed:
                            while index and reached[index - 1] < end + BLOCK:
                                changed.wait()
                        kernel(worker, *passes[index], (front, end))
                        with changed:
                            reached[index] = end if end < self._fronts else math.inf
                            changed.notify_all()
            except BaseException:  # so that no follower waits for ever
                with changed:
                    reached[worker :: self.threads] = [math.inf] * len(reached[worker :: self.threads])
                    changed.notify_all()
                raise

        others = [self._helpers.submit(work, worker) for worker in range(1, self.threads)]
        try:
            work(0)
        finally:
            for each in others:
                each.result()

    @functools.cached_property
    def _helpers(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.threads - 1, "rdnoise rows")
