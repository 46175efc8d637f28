"""This module drives any maker's devices, through PyOpenCL."""

import contextlib
import functools
import threading
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

import rdnoise as rd

from .devices import MAX_THREADS, Buffer, Device, MissingError, Queue

_BUILD_LOCK = threading.Lock()


@functools.cache
def find_devices() -> list[Device]:
    """Return the usable OpenCL devices of this machine, or raise a `MissingError` that says why there is none."""
    try:
        import pyopencl as cl
    except ImportError as error:
        cause = "is not installed" if error.name == "pyopencl" else f"does not load ({error})"
        raise MissingError(f'PyOpenCL {cause}. In rdnoise\'s folder, run `pip install -e ".[opencl]"`.') from None
    try:
        platforms = cl.get_platforms()
    except cl.Error:
        platforms = []
    if not platforms:
        raise MissingError("there is no OpenCL driver. Install that of your GPU's maker, or PoCL to try it on the CPU.")
    found = []
    for platform in platforms:
        with contextlib.suppress(cl.Error):  # a driver whose hardware is absent
            for device in platform.get_devices():
                with contextlib.suppress(cl.Error):  # a device that is busy or broken
                    if device.available and device.compiler_available:
                        found.append(device)
    if not found:
        drivers = ", ".join(platform.name for platform in platforms)
        raise MissingError(f"the OpenCL drivers ({drivers}) see no device. Check that with `clinfo`.")
    return [
        _OpenCLDevice(
            number,
            device.name.strip(),
            gpu=bool(device.type & cl.device_type.GPU),
            dtypes=("float32", "float64") if "cl_khr_fp64" in device.extensions else ("float32",),
            threads=min(MAX_THREADS, 1 << (device.max_work_group_size.bit_length() - 1)),  # a power of 2
            handle=device,
        )
        for number, device in enumerate(found)
    ]


class _OpenCLDevice(Device):
    preamble = "opencl.cl"

    def memory(self) -> int:
        # OpenCL does not say how much is free, and it limits the size of one buffer.
        return int(min(self.handle.global_mem_size // 2, 4 * self.handle.max_mem_alloc_size))

    def queue(self, source: str) -> Queue:
        return _OpenCLQueue(self, source)


@functools.cache
def _context(device: Device) -> Any:
    """Return the context of a device. A context takes memory there, so only a device that is used gets one."""
    import pyopencl as cl

    return cl.Context([device.handle])


@functools.lru_cache(maxsize=64)
def _program(device: Device, source: str) -> Any:
    """Return the OpenCL program of `source`, built for `device`."""
    import pyopencl as cl

    # Some drivers write to the build log even when all is well, and PyOpenCL turns that into a warning.
    with warnings.catch_warnings(action="ignore", category=cl.CompilerWarning):
        return cl.Program(_context(device), source).build([f"-DTHREADS={device.threads}", "-cl-denorms-are-zero"])


@dataclass(frozen=True)
class _OpenCLBuffer:
    """This class pairs an OpenCL buffer with the type of its elements, which OpenCL does not record."""

    memory: Any
    dtype: np.dtype[Any]


class _OpenCLQueue(Queue):
    def __init__(self, device: Device, source: str) -> None:
        import pyopencl as cl

        self._cl = cl
        self._device = device
        with _BUILD_LOCK:  # a kernel holds its arguments, so no two queues may share one
            self._queue = cl.CommandQueue(_context(device))
            self._kernels = {kernel.function_name: kernel for kernel in _program(device, source).all_kernels()}

    def upload(self, values: rd.Array) -> Buffer:
        flags = self._cl.mem_flags.READ_WRITE | self._cl.mem_flags.COPY_HOST_PTR
        flat = np.ascontiguousarray(values)
        return _OpenCLBuffer(self._cl.Buffer(self._queue.context, flags, hostbuf=flat), values.dtype)

    def write(self, buffer: Buffer, at: int, values: rd.Array) -> None:
        self._cl.enqueue_copy(self._queue, buffer.memory, np.ascontiguousarray(values), dst_offset=at * values.itemsize)

    def read(self, buffer: Buffer, at: int, count: int) -> rd.Array:
        values = np.empty(count, buffer.dtype)
        self._cl.enqueue_copy(self._queue, values, buffer.memory, src_offset=at * values.itemsize)
        return values

    def launch(self, kernel: str, groups: int, arguments: list[Buffer | np.generic]) -> None:
        chosen = self._kernels[kernel]
        threads = self._device.threads
        for index, argument in enumerate(arguments):
            chosen.set_arg(index, argument.memory if isinstance(argument, _OpenCLBuffer) else argument)
        self._cl.enqueue_nd_range_kernel(self._queue, chosen, (groups * threads,), (threads,))
