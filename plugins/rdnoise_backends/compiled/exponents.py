"""These two AVX-512 instructions split a number at its point and scale by a power of two, in one step each.

Other processors take several steps to the same values, but for rounding.
"""

import math
from typing import Any

from llvmlite import ir

from .lanes import WIDTH, Vector, bits, floor, from_bits, inline, intrinsic, is_single, where

_I32, _ALL_LANES = ir.IntType(32), ir.IntType(16)(-1)
_ROUND_DOWN, _PRESENT_ROUNDING = _I32(1), _I32(4)


@inline
def float_format(x: Vector) -> tuple[int, int]:
    """Return the number of fraction bits and the exponent bias of the floating-point type of `x`."""
    return (23, 127) if is_single(x) else (52, 1023)


@inline
def power_of_two(n: Vector) -> Vector:
    """Return 2ⁿ, for whole numbers n within the range of the exponent."""
    fraction, bias = float_format(n)
    # Adding 2^fraction moves a whole number into the lowest bits.
    return from_bits(bits(n + (bias + (1 << fraction))) << fraction)


@inline
def _fraction_in_steps(y: Vector) -> Vector:
    return y - floor(y)


@inline
def _scaled_in_steps(x: Vector, y: Vector) -> Vector:
    _, bias = float_format(x)
    return where(y >= bias + 1, math.inf, where(y < 1 - bias, 0.0, x * power_of_two(floor(y))))


def _emit(builder: Any, name: str, x: Any, other: Any) -> Any:
    if x.type.element != ir.FloatType():  # numba types both sides of a branch on the precision
        return x
    operands = x, other, x, _ALL_LANES, _PRESENT_ROUNDING
    kind = ir.FunctionType(x.type, [each.type for each in operands])
    return builder.call(builder.module.declare_intrinsic(f"llvm.x86.avx512.mask.{name}.ps.512", fnty=kind), operands)


@intrinsic
def _fraction_at_once(typing: Any, y: Any) -> Any:
    return y(y), lambda context, builder, signature, values: _emit(builder, "reduce", values[0], _ROUND_DOWN)


@intrinsic
def _scaled_at_once(typing: Any, x: Any, y: Any) -> Any:
    return x(x, y), lambda context, builder, signature, values: _emit(builder, "scalef", *values)


fraction_of = _fraction_at_once if WIDTH == 16 else _fraction_in_steps
"""This returns y − ⌊y⌋, for a field's vector in float32."""

scaled = _scaled_at_once if WIDTH == 16 else _scaled_in_steps
"""This returns x·2^⌊y⌋, for such vectors with x from 1 to 2."""
