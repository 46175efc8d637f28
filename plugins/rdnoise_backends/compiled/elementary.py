"""This module computes elementary functions of vectors, good to a few units in the last place.

The C library's functions take one number at a time, which would cost more than the rest of a step.
"""

import math

from .lanes import Vector, absolute, bits, floor, fma, from_bits, full_like, inline, is_single, polynomial, sqrt, where

_LN2 = math.log(2)
_LN2_HEAD = 355 / 512  # so few bits that its product with an exponent is exact
_LN2_TAIL = -2.1219444005469058277e-4

_expm1_over_x = polynomial(lambda k: 1 / math.factorial(k + 1), single=7, double=13)
_atanh_over_x = polynomial(lambda k: 1 / (2 * k + 1), single=4, double=10)  # of x²
_atan_over_x = polynomial(lambda k: (-1) ** k / (2 * k + 1), single=5, double=11)  # of x²


@inline
def _float_format(x: Vector) -> tuple[int, int]:
    """Return the number of fraction bits and the exponent bias of the floating-point type of `x`."""
    return (23, 127) if is_single(x) else (52, 1023)


@inline
def _power_of_two(n: Vector) -> Vector:
    """Return 2ⁿ, for whole numbers n within the range of the exponent."""
    fraction, bias = _float_format(n)
    # Adding 2^fraction moves a whole number into the lowest bits.
    return from_bits(bits(n + (bias + (1 << fraction))) << fraction)


@inline
def _reduce_range(x: Vector) -> tuple[Vector, Vector]:
    """Return the whole number n and the small number e for which exp x = 2ⁿ(1 + e)."""
    n = floor(fma(x, 1 / _LN2, 0.5))
    rest = fma(n, -_LN2_TAIL, fma(n, -_LN2_HEAD, x))
    return n, rest * _expm1_over_x(rest)


@inline
def exp(x: Vector) -> Vector:
    _, bias = _float_format(x)
    n, excess = _reduce_range(x)
    return where(n > bias, math.inf, where(n <= -bias, 0.0, (1 + excess) * _power_of_two(n)))


@inline
def exprel(x: Vector) -> Vector:
    """Return (exp x − 1)/x, with no cancellation near 0."""
    _, bias = _float_format(x)
    n, excess = _reduce_range(where(x < -40, -40.0, x))
    expm1 = where(n > bias, math.inf, fma(_power_of_two(n), excess, _power_of_two(n) - 1))
    return where(x == 0, 1.0, expm1 / x)


@inline
def tanh(x: Vector) -> Vector:
    n, excess = _reduce_range(2 * where(x > 20, 20.0, where(x < -20, -20.0, x)))
    expm1 = fma(_power_of_two(n), excess, _power_of_two(n) - 1)  # exp 2x − 1, with no cancellation near 0
    return expm1 / (expm1 + 2)


@inline
def log_of_normal(x: Vector) -> Vector:
    """Return the logarithm of a number that is positive, finite and not denormal."""
    fraction, bias = _float_format(x)
    one = bits(full_like(x, 1.0))
    root_half = bits(full_like(x, 0.5**0.5))
    two_to_the_fraction = full_like(x, 1 << fraction)
    # x = 2ⁿ·m with m between √½ and √2, and log m = 2 atanh((m − 1) / (m + 1)).
    exponent = (bits(x) + (one - root_half)) >> fraction
    m = from_bits(bits(x) - (exponent << fraction) + one)
    n = from_bits(exponent | bits(two_to_the_fraction)) - (bias + (1 << fraction))
    s = (m - 1) / (m + 1)
    return fma(n, _LN2, (s + s) * _atanh_over_x(s * s))


@inline
def log(x: Vector) -> Vector:
    special_value = where(x == 0, -math.inf, where(x > 0, x, math.nan))
    return where((x > 0) & (x < math.inf), log_of_normal(x), special_value)


@inline
def atan(x: Vector) -> Vector:
    is_large = absolute(x) > 1
    small = where(is_large, 1 / x, x)
    for _ in range(2):  # each halves the angle
        small = small / (1 + sqrt(fma(small, small, 1.0)))
    angle = 4 * small * _atan_over_x(small * small)
    return where(is_large, sign(x) * (math.pi / 2) - angle, angle)


@inline
def power(x: Vector, y: Vector) -> Vector:
    """Return xʸ for any exponent, such as a parameter. A negative x needs a whole y."""
    magnitude = where(y == 0, 1.0, exp(y * log(absolute(x))))
    parity = y - 2 * floor(y * 0.5)
    if_negative = where(parity == 0, magnitude, where(parity == 1, 0 - magnitude, math.nan))
    return where(x < 0, if_negative, magnitude)


@inline
def small_power(x: Vector, whole: int, half: bool) -> Vector:
    """Return x to the power `whole`, times √x if `half` is true.

    Both are constants in a kernel, so the compiler removes the branch and the loop.
    """
    product = sqrt(x) if half else full_like(x, 1.0)
    for _ in range(whole):
        product = product * x
    return product


@inline
def sign(x: Vector) -> Vector:
    return where(x > 0, 1.0, where(x < 0, -1.0, x))


@inline
def positive_part(x: Vector) -> Vector:
    return where(x < 0, 0.0, x)
