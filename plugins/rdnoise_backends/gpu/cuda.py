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
    """Whether NVIDIA's driver loads. This is much quicker than importing CuPy to find out."""
    try:
        ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return False
    return True


@functools.cache
def find_devices() -> list[Device]:
    """The NVIDIA GPUs of this machine. If there is none, it raises a `MissingError` that says why."""
    try:
        cupy = import_module("cupy")
    except ImportError as error:
        if error.name == "cupy":
            cause = "is not installed"
        else:
            one_line = " ".join(str(error).split())
            cause = f"does not load ({one_line[:200]})"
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
    properties = [runtime.getDeviceProperties(number) for number in range(count)]
    threads = min(MAX_THREADS, *(each["maxThreadsPerBlock"] for each in properties))
    return [
        _Device(number, each["name"].decode(), gpu=True, dtypes=("float32", "float64"), threads=threads, handle=cupy)
        for number, each in enumerate(properties)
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
    """A queue on the calling thread's own CUDA stream, so that one thread's batch steps while another's is tracked."""

    def __init__(self, device: Device, source: str) -> None:
        cupy = device.handle
        self._cupy = cupy
        self._threads = device.threads
        self._device = cupy.cuda.Device(device.number)
        self._stream = cupy.cuda.Stream.ptds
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
