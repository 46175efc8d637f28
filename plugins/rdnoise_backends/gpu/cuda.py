"""This module drives NVIDIA's devices. CuPy only moves memory and launches rdnoise's kernels, and none of its own."""

import contextlib
import ctypes
import functools
import os
from importlib import import_module, metadata
from typing import Any

import numpy as np

import rdnoise as rd

from .devices import MAX_THREADS, Buffer, Device, MissingError, Queue

_INSTALL = 'In rdnoise\'s folder, run `pip install -e ".[cuda]"`, or with `cuda13` for CUDA 13.'
_NO_DEVICE = 100  # cudaErrorNoDevice


def has_driver() -> bool:
    """Return whether NVIDIA's driver loads. This is much quicker than importing CuPy to find out."""
    try:
        ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return False
    return True


@functools.cache
def find_devices() -> list[Device]:
    """Return the NVIDIA GPUs of this machine, or raise a `MissingError` that says why there is none."""
    try:
        cupy = import_module("cupy")
    except ImportError as error:
        cause = "is not installed" if error.name == "cupy" else _does_not_load(error)
        raise MissingError(f"CuPy {cause}. {_INSTALL}") from None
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
    load_matching_compiler(cupy)
    return [
        _CudaDevice(number, each["name"].decode(), True, ("float32", "float64"), threads, cupy, _too_old(cupy, each))
        for number, each in enumerate(properties)
    ]


def load_matching_compiler(cupy: Any) -> None:
    """Load pip's NVRTC 12 for a CuPy that was built for CUDA 12.

    CuPy would take the newest NVRTC that it finds, such as the NVRTC 13 that PyTorch brings, which lacks older GPUs.
    """
    if cupy.cuda.driver.get_build_version() // 1000 != 12:
        return
    with contextlib.suppress(metadata.PackageNotFoundError, OSError):
        for file in metadata.files("nvidia-cuda-nvrtc-cu12") or ():
            if file.name in ("libnvrtc.so.12", "nvrtc64_120_0.dll"):
                ctypes.CDLL(str(file.locate()))


def _too_old(cupy: Any, properties: dict[str, Any]) -> str | None:
    """Return why the loaded compiler cannot serve a GPU with these properties, or None if the compiler can."""
    try:
        major, _ = cupy.cuda.nvrtc.getVersion()
        oldest = min(cupy.cuda.nvrtc.getSupportedArchs())
    except (OSError, RuntimeError) as error:
        return f"NVRTC, the compiler, {_does_not_load(error)}. {_INSTALL[:-1]}"
    architecture = 10 * properties["major"] + properties["minor"]
    if architecture >= oldest:
        return None
    return (
        f"NVRTC {major} compiles for sm_{oldest} and newer, and this GPU is sm_{architecture}. The extra `cuda` has "
        "NVRTC 12: install that in place of `cuda13`, and run rdnoise before anything else loads NVRTC"
    )


def _does_not_load(error: Exception) -> str:
    return f"does not load ({' '.join(str(error).split())[:200]})"


class _CudaDevice(Device):
    preamble = "cuda.cu"

    def memory(self) -> int:
        # What earlier batches gave back stays in CuPy's pool, where the driver counts it as used.
        device = self.handle.cuda.Device(self.number)
        device.use()
        self.handle.get_default_memory_pool().free_all_blocks()
        return int(device.mem_info[0])

    def queue(self, source: str) -> Queue:
        return _CudaQueue(self, source)


class _CudaQueue(Queue):
    """This queue uses the calling thread's CUDA stream, so that one thread's batch steps while another's is tracked."""

    def __init__(self, device: Device, source: str) -> None:
        cupy = device.handle
        self._cupy = cupy
        self._threads = device.threads
        self._device = cupy.cuda.Device(device.number)
        self._stream = cupy.cuda.Stream.ptds
        self._kernel = functools.cache(lambda name: cupy.RawKernel(source, name, (f"-DTHREADS={device.threads}",)))

    def _on_device(self) -> Any:
        """Select the device, and return the stream as a context. `with device` would end by opening GPU 0."""
        self._device.use()
        return self._stream

    def upload(self, values: rd.Array) -> Buffer:
        with self._on_device():
            buffer = self._cupy.empty(values.size, values.dtype)
        self.write(buffer, 0, values)
        return buffer

    def write(self, buffer: Buffer, at: int, values: rd.Array) -> None:
        flat = np.ascontiguousarray(values).reshape(-1)
        with self._on_device():
            buffer[at : at + flat.size].set(flat)
            self._stream.synchronize()  # `set` only starts the copy

    def read(self, buffer: Buffer, at: int, count: int) -> rd.Array:
        with self._on_device():
            # A copy into pinned memory needs no staging by the driver. CuPy keeps a pool of such memory.
            pinned = self._cupy.cuda.alloc_pinned_memory(count * buffer.dtype.itemsize)
            values = np.frombuffer(pinned, buffer.dtype, count)
            buffer[at : at + count].get(out=values)
            self._stream.synchronize()
        return values

    def launch(self, kernel: str, groups: int, arguments: list[Buffer | np.generic]) -> None:
        with self._on_device():
            self._kernel(kernel)((groups,), (self._threads,), tuple(arguments))
