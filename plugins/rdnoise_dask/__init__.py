"""This package makes runs on a Dask cluster."""

import rdnoise as rd

from .pool import Dask


@rd.hookimpl
def rdnoise_pools() -> list[type[rd.Pool]]:
    return [Dask]
