"""The little that the stepper asks of a device. `cuda` and `opencl` each supply it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Buffer = Any
"""A flat array on a device."""

MAX_THREADS = 256


class MissingError(Exception):
    """A package, driver or device is missing. The message says which, and how to get it."""


class Queue(ABC):
    """Compiled kernels, and a line of work that a device does in order."""

    @abstractmethod
    def upload(self, values: NDArray[Any]) -> Buffer:
        """A new buffer."""

    @abstractmethod
    def write(self, buffer: Buffer, at: int, values: NDArray[Any]) -> None:
        """Replace part of a buffer. `values` may be changed as soon as this returns."""

    @abstractmethod
    def read(self, buffer: Buffer, at: int, count: int) -> NDArray[Any]:
        """Part of a buffer, once all earlier work is done."""

    @abstractmethod
    def launch(self, kernel: str, groups: int, arguments: list[Buffer | np.generic]) -> None:
        """Start a kernel, and do not wait for it."""


@dataclass(frozen=True)
class Device(ABC):
    preamble: ClassVar[str]
    """The file that comes before the kernels."""

    number: int
    name: str
    gpu: bool
    dtypes: tuple[str, ...]

    threads: int
    """In each group: a power of 2."""

    handle: Any = field(default=None, compare=False)
    """What its driver knows it by."""

    def __str__(self) -> str:
        return f"{self.number}: {self.name}"

    @abstractmethod
    def memory(self) -> int:
        """How many bytes it can give."""

    @abstractmethod
    def queue(self, source: str) -> Queue: ...
