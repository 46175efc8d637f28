"""Barkley's model on pystencils, vectorised, in float32. Philox and Box–Muller have kernels of their own."""

import ctypes
import ctypes.util
import itertools
import platform

import numpy as np
import pystencils as ps
import sympy as sp
from pystencils.sympyextensions.random import Philox


def build(fields, inside, dx, dt, sigma, a, b, eps, delta):
    _flush_denormals()
    shape, padded = inside.shape, np.pad(inside, 1).astype(np.float32)
    neighbours = sum(np.roll(padded, shift, axis) for shift in (1, -1) for axis in range(inside.ndim))
    u0, v0 = (np.pad(each, 1) for each in fields)
    values = {"u": u0, "v": v0, "u1": u0, "v1": v0, "mask": padded, "count": neighbours, "noise": 0}
    arrays = {name: _aligned(shape, value) for name, value in values.items()}
    u, v, u1, v1, mask, count, xi = (ps.Field.create_from_numpy_array(*item) for item in arrays.items())

    def diffused(f, diffusion):
        around = sum(f.neighbor(axis, by) for axis in range(inside.ndim) for by in (1, -1))
        return f.center + diffusion * dt / dx**2 * (around - count.center * f.center)

    reaction = sp.Mul(dt / eps, u.center, 1 - u.center, u.center - v.center / a - b / a, evaluate=False)
    keep = 1 if inside.all() else mask.center
    step = _compile(
        [
            ps.Assignment(u1.center, keep * (diffused(u, 1) + reaction + sigma * dt**0.5 * xi.center)),
            ps.Assignment(v1.center, keep * (diffused(v, delta) + dt * (u.center - v.center))),
        ],
        ghost_layers=1,
    )
    noises = _noises(shape) if sigma else itertools.repeat(arrays["noise"])
    wanted = {field.name for field in step.kernel.get_fields()}
    swapped = arrays | {"u": arrays["u1"], "v": arrays["v1"], "u1": arrays["u"], "v1": arrays["v"]}
    even, odd = ({name: both[name] for name in wanted - {"noise"}} for both in (arrays, swapped))

    def advance(steps):
        for arguments in (even, odd) * (steps // 2):
            step(**arguments, noise=next(noises)) if sigma else step(**arguments)

    return advance, lambda: np.array([arrays["u"], arrays["v"]])[(..., *[slice(1, -1)] * inside.ndim)]


def _noises(shape):
    """Fields of normal numbers. One call of Philox serves four steps."""
    arrays = {f"n{index}": _aligned(shape, 0) for index in range(4)}
    n = [ps.Field.create_from_numpy_array(*item).center for item in arrays.items()]
    counter = ps.TypedSymbol("counter", "int32")
    numbers, call = Philox("philox", "float32", seed=1).get_random_vector(counter)
    draw = _compile([call, *(ps.Assignment(n[i], numbers[i]) for i in range(4))], ghost_layers=1, index_dtype="int32")
    # The intrinsics have no logarithm, so this one is left to the compiler and glibc's vector functions.
    radius, angle = sp.symbols("radius angle")
    rules = [
        ps.Assignment(radius, sp.sqrt(-2 * sp.log(n[0]))),
        ps.Assignment(angle, 2 * np.pi * n[1]),
        ps.Assignment(n[0], radius * sp.cos(angle)),
        ps.Assignment(n[1], radius * sp.cos(angle - np.pi / 2)),
    ]
    transform = _compile(rules, intrinsics=False, ghost_layers=1)
    for block in itertools.count():
        draw(**arrays, counter=block)
        for first, second in (("n0", "n1"), ("n2", "n3")):
            transform(n0=arrays[first], n1=arrays[second])
            yield from (arrays[first], arrays[second])


def _compile(rules, intrinsics=True, **options):
    config = ps.CreateKernelConfig(target=ps.Target.CurrentCPU, default_dtype="float32", **options)
    config.cpu.vectorize.enable = intrinsics
    config.cpu.vectorize.assume_inner_stride_one = config.cpu.vectorize.assume_aligned = intrinsics
    return ps.create_kernel(rules, config).compile()


def _aligned(shape, value):
    """An array with a layer of ghost cells, whose rows' first real cells lie on cache lines."""
    *rows, columns = (each + 2 for each in shape)
    pitch = (columns + 15) // 16 * 16
    raw = np.zeros(np.prod(rows) * pitch + 32, np.float32)
    start = (-raw.ctypes.data % 64) // 4 + 15
    array = raw[start : start + np.prod(rows) * pitch].reshape(*rows, pitch)[..., :columns]
    array[...] = value
    return array


def _flush_denormals():
    """Give the peer the floating-point mode that rdnoise's kernel uses. MXCSR is the last word of fenv_t."""
    if platform.machine() == "x86_64":
        libm, environment = ctypes.CDLL(ctypes.util.find_library("m")), (ctypes.c_uint32 * 8)()
        libm.fegetenv(environment)
        environment[7] |= 0x8040
        libm.fesetenv(environment)
