"""A study on SLURM that outlives its jobs. Run it on a login node, or as a small job of its own."""

from dask_jobqueue import SLURMCluster

import rdnoise as rd

# Each worker retires before its job's wall time, and `adapt` asks for a new job in its place. `scale` would not.
retiring = ["--lifetime", "55m", "--lifetime-stagger", "4m"]
with SLURMCluster(cores=16, processes=1, memory="16GB", walltime="01:00:00", worker_extra_args=retiring) as cluster:
    cluster.adapt(maximum_jobs=8)
    print(rd.Study("barkley", "spatial:additive", runs=512).run("large.zarr", scheduler=cluster))
