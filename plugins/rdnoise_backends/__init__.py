"""This package provides two backends for the CPU, and two for GPUs."""

import rdnoise as rd

from .compiled import Numba
from .gpu import Cuda, OpenCL
from .reference import NumPy


@rd.hookimpl
def rdnoise_backends() -> list[type[rd.Backend]]:
    return [NumPy, Numba, Cuda, OpenCL]
