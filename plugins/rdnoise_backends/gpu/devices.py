"""The interface between the stepper and a device. The modules `cuda` and `opencl` each implement it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

import rdnoise as rd

Buffer = Any
"""A flat array on a device."""

MAX_THREADS = 256
"""The largest number of threads in one group."""


class MissingError(Exception):
    """A package, driver or device is missing. The message says which, and how to get it."""


class Queue(ABC):
    """The compiled kernels of one source, and the copies and launches that a device carries out in order."""

    @abstractmethod
    def upload(self, values: rd.Array) -> Buffer:
        """A new buffer that holds a copy of `values`."""

    @abstractmethod
    def write(self, buffer: Buffer, at: int, values: rd.Array) -> None:
        """Copy `values` into a buffer, from the index `at` on. `values` may be changed as soon as this returns."""

    @abstractmethod
    def read(self, buffer: Buffer, at: int, count: int) -> rd.Array:
        """The `count` values of a buffer from the index `at` on, once all earlier work is done."""

    @abstractmethod
    def launch(self, kernel: str, groups: int, arguments: list[Buffer | np.generic]) -> None:
        """Start a kernel with this many groups of threads, and do not wait for it."""


@dataclass(frozen=True)
class Device(ABC):
    """A GPU or other processor that can run the kernels, in the precisions `dtypes`."""

    preamble: ClassVar[str]
    """The name of the file that defines the macros of `kernels.h` in this device's language."""

    number: int
    name: str
    gpu: bool
    dtypes: tuple[str, ...]

    threads: int
    """The number of threads in each group, which is a power of 2."""

    handle: Any = field(default=None, compare=False)
    """The object through which the device is reached: the module `cupy`, or an OpenCL device."""

    obstacle: str | None = None
    """Why no kernel can be compiled for it, if that is known beforehand."""

    def __str__(self) -> str:
        return f"{self.number}: {self.name}"

    @abstractmethod
    def memory(self) -> int:
        """The number of bytes that can be allocated on the device."""

    @abstractmethod
    def queue(self, source: str) -> Queue:
        """A new queue with the kernels of `source`."""
