import functools
import threading
import time

import pytest

from rdnoise.runtime.progress import silent
from rdnoise.runtime.shared_threads import check_stop, shared_threads, side_by_side


def test_jobs_and_their_runs_fill_the_workers_and_no_more():
    at_work, most = set(), []
    pair = threading.Barrier(2, timeout=60)

    def run(name):
        at_work.add(name)
        pair.wait()  # passes only if two runs work at once
        most.append(len(at_work))
        at_work.remove(name)
        return name

    def job(index, progress):
        with shared_threads(8) as pool:
            futures = [pool.submit(functools.partial(run, (index, each))) for each in range(4)]
            return [future.result() for future in futures]

    results = side_by_side([functools.partial(job, index) for index in range(3)], 2, silent)
    assert results == [[(index, each) for each in range(4)] for index in range(3)]
    assert max(most) == 2


def test_one_failure_stops_the_other_jobs():
    started = threading.Event()

    def endless(progress):
        started.set()
        while True:
            check_stop()
            time.sleep(0.01)

    def failing(progress):
        started.wait()
        raise OSError("full")

    with pytest.raises(OSError, match="full"):
        side_by_side([endless, failing, endless], 2, silent)
