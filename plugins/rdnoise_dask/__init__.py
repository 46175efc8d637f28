"""This package makes runs on a Dask cluster.

The workers get the traced equations and return tracks. Batches have the size that suits the first worker to answer. The
starting spiral, the noise-free run and the theory are computed where the command runs. In each of the following cases
the finished runs are kept, and the same command resumes the study:

- If no scheduler answers at the address in 5 seconds, the study stops.
- If the scheduler has no worker yet, the study waits, as for jobs in a queue.
- If a worker dies, its runs are made again elsewhere.
- If all workers have gone, as at their wall time, the study says so, and stops unless a new one comes within 60
  seconds. `RDNOISE_WORKER_WAIT` sets another time, or `inf`. An adaptive cluster that you passed from Python is waited
  for without limit.
- If a result cannot be fetched in 30 seconds, the study stops, and names the network as the likely cause.
- If the scheduler dies, the study stops.
"""

import rdnoise as rd

from .pool import Dask


@rd.hookimpl
def rdnoise_pools() -> list[type[rd.Pool]]:
    return [Dask]
