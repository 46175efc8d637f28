"""NVIDIA's devices, through CuPy. CuPy only moves memory and launches: it runs no kernel of its own here."""

from __future__ import annotations

import ctypes
import functools
import os
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .devices import MAX_THREADS, Buffer, Device, MissingError, Queue

_NO_DEVICE = 100  # cudaErrorNoDevice


def has_driver() -> bool:
    """Much quicker than importing CuPy to find out."""
    try:
        ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return False
    return True


@functools.cache
def find_devices() -> list[Device]:
    try:
        cupy = import_module("cupy")
    except ImportError as error:
        cause = "is not installed" if error.name == "cupy" else f"does not load ({' '.join(str(error).split())[:200]})"
        raise MissingError(f'CuPy {cause}. In rdnoise\'s folder, run `pip install -e ".[cuda]"`.') from None
    runtime = cupy.cuda.runtime
    try:
        count = runtime.getDeviceCount()
    except runtime.CUDARuntimeError as error:
        if error.status != _NO_DEVICE:
            raise MissingError(
                f"NVIDIA's driver is missing or too old ({str(error).partition(':')[0]}). Install one for CUDA 12 or "
                "newer; `nvidia-smi` shows which you have."
            ) from None
        count = 0
    if not count:
        raise MissingError("the driver sees no NVIDIA GPU. Check `nvidia-smi` and CUDA_VISIBLE_DEVICES.")
    facts = [runtime.getDeviceProperties(number) for number in range(count)]
    threads = min(MAX_THREADS, *(fact["maxThreadsPerBlock"] for fact in facts))
    return [
        _Device(n, fact["name"].decode(), True, ("float32", "float64"), threads, cupy) for n, fact in enumerate(facts)
    ]


class _Device(Device):
    preamble = "cuda.cu"

    def memory(self) -> int:
        # What earlier batches gave back stays in CuPy's pool, where the driver counts it as used.
        with self.handle.cuda.Device(self.number) as device:
            self.handle.get_default_memory_pool().free_all_blocks()
            return int(device.mem_info[0])

    def queue(self, source: str) -> Queue:
        return _Queue(self, source)


class _Queue(Queue):
    """It uses its thread's own stream, so that one thread's batch steps while another's is tracked."""

    def __init__(self, device: Device, source: str) -> None:
        cupy = device.handle
        self._cupy, self._threads = cupy, device.threads
        self._device, self._stream = cupy.cuda.Device(device.number), cupy.cuda.Stream.ptds
        self._kernel = functools.cache(lambda name: cupy.RawKernel(source, name, (f"-DTHREADS={device.threads}",)))

    def upload(self, values: NDArray[Any]) -> Buffer:
        with self._device, self._stream:
            buffer = self._cupy.empty(values.size, values.dtype)
        self.write(buffer, 0, values)
        return buffer

    def write(self, buffer: Buffer, at: int, values: NDArray[Any]) -> None:
        flat = np.ascontiguousarray(values).reshape(-1)
        with self._device, self._stream:
            buffer[at : at + flat.size].set(flat)
            self._stream.synchronize()  # `set` only starts the copy

    def read(self, buffer: Buffer, at: int, count: int) -> NDArray[Any]:
        with self._device, self._stream:
            return np.asarray(buffer[at : at + count].get())

    def launch(self, kernel: str, groups: int, arguments: list[Buffer | np.generic]) -> None:
        with self._device, self._stream:
            self._kernel(kernel)((groups,), (self._threads,), tuple(arguments))
