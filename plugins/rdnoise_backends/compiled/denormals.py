"""This module switches the processor's handling of denormal numbers while a kernel runs."""

import platform
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types

from .lanes import inline, intrinsic

_FLUSH_DENORMALS = 0x8040  # bits of x86's floating-point mode
_I32 = ir.IntType(32)


@intrinsic
def _exchange_mode(typing: Any, keep: Any, switch_on: Any) -> Any:
    """Set this thread's floating-point mode to `mode & keep | switch_on`, and return the earlier mode.

    Denormal numbers are slow only on x86, so on other processors this function does nothing.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return _I32(0)
        with builder.goto_entry_block():  # an allocation there is part of the fixed stack frame
            slot = builder.alloca(_I32)
            builder.store(_I32(0), slot)
        address = builder.bitcast(slot, ir.IntType(8).as_pointer())
        function_type = ir.FunctionType(ir.VoidType(), [address.type])
        get_mode = builder.module.declare_intrinsic("llvm.x86.sse.stmxcsr", fnty=function_type)
        set_mode = builder.module.declare_intrinsic("llvm.x86.sse.ldmxcsr", fnty=function_type)
        builder.call(get_mode, [address])
        before = builder.load(slot)
        builder.store(builder.or_(builder.and_(before, values[0]), values[1]), slot)
        builder.call(set_mode, [address])
        return before

    return types.uint32(types.uint32, types.uint32), lower


@inline
def flush_denormals() -> int:
    """Treat denormal numbers as 0, and return the earlier mode. A variable that decays between waves reaches them."""
    return int(_exchange_mode(0xFFFFFFFF, _FLUSH_DENORMALS))


@inline
def restore_mode(mode: int) -> None:
    _exchange_mode(0, mode)
