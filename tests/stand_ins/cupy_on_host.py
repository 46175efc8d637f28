"""A stand-in for the part of CuPy that rdnoise calls. It compiles kernels for the host.

It is as strict as a device: new memory holds rubbish, an array belongs to one device, arguments must have the
kernel's own types, and copies and launches happen only when their stream is waited for.
"""

import ctypes
import functools
import hashlib
import os
import re
import subprocess
import threading
import types
from pathlib import Path

import numpy as np

import rdnoise as rd

_HARDWARE = threading.Lock()


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        self.status = status
        super().__init__({35: "cudaErrorInsufficientDriver: too old", 100: "cudaErrorNoDevice: none"}[status])


class _Thread(threading.local):
    device, stream = 0, None

    def __init__(self):
        self.pending = []


_thread = _Thread()


class _PerThreadStream:
    def __enter__(self):
        _thread.stream = self

    def __exit__(self, *error):
        _thread.stream = None

    def synchronize(self):
        with _HARDWARE:
            while _thread.pending:
                _thread.pending.pop(0)()


def _enqueue(work, *arrays):
    assert _thread.stream, "work on the default stream would not be ordered with the rest"
    assert all(array.device == _thread.device for array in arrays), "an array belongs to another device"
    _thread.pending.append(work)


class _Array:
    def __init__(self, values, device, machine):
        self.values, self.dtype, self.device, self._machine = values, values.dtype, device, machine

    def __getitem__(self, part):
        return _Array(self.values[part], self.device, self._machine)

    def set(self, source):
        assert (source.shape, source.dtype) == (self.values.shape, self.values.dtype)
        _enqueue(lambda: np.copyto(self.values, source), self)

    def get(self, out):
        assert (out.shape, out.dtype) == (self.values.shape, self.values.dtype)
        _enqueue(lambda: np.copyto(out, self.values), self)
        self._machine.bytes_read += self.values.nbytes


@functools.cache
def _library(source, options):
    exports = "".join(
        f"\nEXPORT({name}, {int('BARRIER;' in body)})"
        for name, body in re.findall(r"\nKERNEL void (\w+)(.*?)\n}", source, re.DOTALL)
    )
    path = rd.cache_directory("host") / f"{hashlib.sha256(repr((source, options)).encode()).hexdigest()[:20]}.so"
    if not path.exists():
        partial, header = path.with_suffix(f".{os.getpid()}"), Path(__file__).with_name("cuda_on_host.h")
        command = ["g++", "-std=c++17", "-O1", "-shared", "-fPIC", *options, "-include", header, "-o", partial]
        subprocess.run([*command, "-xc++", "-"], input=source + exports, text=True, check=True)
        partial.replace(path)
    return ctypes.CDLL(str(path))


class Machine:
    """Some devices, and `cupy`, the module that drives them."""

    def __init__(self, names=("Stand-in",), threads=32, free=10**9, status=0, sm=80, edit=lambda source: source):
        self.bytes_read, self.launches, self.used = 0, 0, set()
        machine = self

        class Device:
            mem_info = free, free

            def __init__(self, number):
                self._number = number

            def use(self):
                _thread.device = self._number
                machine.used.add(self._number)

        def count():
            if status:
                raise CUDARuntimeError(status)
            return len(names)

        def empty(size, dtype):
            return _Array(np.full(size * np.dtype(dtype).itemsize, 255, np.uint8).view(dtype), _thread.device, self)

        def raw_kernel(code, name, options=()):
            with _HARDWARE:
                library = _library(edit(code), options)
            return functools.partial(machine._launch, library, name, threads)

        space = types.SimpleNamespace
        runtime = space(
            CUDARuntimeError=CUDARuntimeError,
            getDeviceCount=count,
            getDeviceProperties=lambda number: {
                "name": names[number].encode(),
                "maxThreadsPerBlock": threads,
                "major": sm // 10,
                "minor": sm % 10,
            },
        )
        self.cupy = space(
            cuda=space(
                runtime=runtime,
                Device=Device,
                Stream=space(ptds=_PerThreadStream()),
                alloc_pinned_memory=lambda size: bytearray(b"\xff" * size),
                driver=space(get_build_version=lambda: 13000),
                nvrtc=space(getVersion=lambda: (13, 0), getSupportedArchs=lambda: (75, 80, 90)),
            ),
            get_default_memory_pool=lambda: space(free_all_blocks=lambda: None),
            empty=empty,
            RawKernel=raw_kernel,
        )

    def _launch(self, library, name, threads, grid, block, arguments):
        assert block == (threads,)
        (declared := getattr(library, f"types_of_{name}")).restype = ctypes.c_char_p
        arrays = [each for each in arguments if isinstance(each, _Array)]
        given = [f"*{each.values.dtype.char}" if isinstance(each, _Array) else each.dtype.char for each in arguments]
        assert given == declared().decode().split()
        values = [
            np.array(np.uintp(each.values.ctypes.data) if isinstance(each, _Array) else each) for each in arguments
        ]
        self.launches += 1
        self.used.add(_thread.device)

        def run(kept_alive=arrays):
            addresses = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
            getattr(library, f"launch_{name}")(*grid, addresses)

        _enqueue(run, *arrays)
