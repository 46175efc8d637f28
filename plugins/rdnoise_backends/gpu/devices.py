"""This module defines the interface between the stepper and a device, which `cuda` and `opencl` implement."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

import rdnoise as rd

Buffer = Any
"""A buffer is a flat array on a device."""

MAX_THREADS = 256
"""A group has at most this many threads."""


class MissingError(Exception):
    """A package, driver or device is missing. The message says which, and how to get it."""


class Queue(ABC):
    """A queue holds the compiled kernels of one source, and has a device carry out copies and launches in order."""

    @abstractmethod
    def upload(self, values: rd.Array) -> Buffer:
        """Return a new buffer that holds a copy of `values`."""

    @abstractmethod
    def write(self, buffer: Buffer, at: int, values: rd.Array) -> None:
        """Copy `values` into a buffer, from the index `at` on. `values` may be changed as soon as this returns."""

    @abstractmethod
    def read(self, buffer: Buffer, at: int, count: int) -> rd.Array:
        """Return the `count` values of a buffer from the index `at` on, once all earlier work is done."""

    @abstractmethod
    def launch(self, kernel: str, groups: int, arguments: list[Buffer | np.generic]) -> None:
        """Start a kernel with this many groups of threads, and do not wait for it."""


@dataclass(frozen=True)
class Device(ABC):
    """A device is a GPU or another processor that can run the kernels, in the precisions `dtypes`."""

    preamble: ClassVar[str]
    """The file of this name defines the macros of `kernels.h` in the device's language."""

    number: int
    name: str
    gpu: bool
    dtypes: tuple[str, ...]

    threads: int
    """Each group has this many threads, which is a power of 2."""

    handle: Any = field(default=None, compare=False)
    """The device is reached through this object, which is the module `cupy` or an OpenCL device."""

    obstacle: str | None = None
    """This says why no kernel can be compiled for the device, if the reason is known beforehand."""

    def __str__(self) -> str:
        return f"{self.number}: {self.name}"

    @abstractmethod
    def memory(self) -> int:
        """Return the number of bytes that can be allocated on the device."""

    @abstractmethod
    def queue(self, source: str) -> Queue:
        """Return a new queue with the kernels of `source`."""
