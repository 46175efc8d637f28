"""This module computes elementary functions of vectors, good to a few units in the last place of their argument.

The C library's functions take one number at a time, which would cost more than the rest of a step.
"""

import math

from .exponents import float_format, fraction_of, power_of_two, scaled
from .lanes import (
    Vector,
    absolute,
    all_of,
    bits,
    floor,
    fma,
    from_bits,
    full_like,
    inline,
    is_single,
    polynomial,
    sqrt,
    where,
)

_LN2 = math.log(2)
_LN2_HEAD = 355 / 512  # so few bits that its product with an exponent is exact
_LN2_TAIL = -2.1219444005469058277e-4

_MINIMAX = 1, 0.693151312, 0.240164451, 0.0557999092, 0.00901703556, 0.00186712773
"""These coefficients give 2ˣ between 0 and 1 with the least greatest relative error, which is 8e-08."""

_SMALL = 0.35
"""Up to this size, the series of (exp x − 1)/x is exact to rounding."""

_two_to_the = polynomial(_MINIMAX.__getitem__, single=6, double=6)
_expm1_over_x = polynomial(lambda k: 1 / math.factorial(k + 1), single=7, double=13)
_atanh_over_x = polynomial(lambda k: 1 / (2 * k + 1), single=4, double=10)  # of x²
_atan_over_x = polynomial(lambda k: (-1) ** k / (2 * k + 1), single=5, double=11)  # of x²


@inline
def _reduce_range(x: Vector) -> tuple[Vector, Vector]:
    """Return the whole number n and the small number e for which exp x = 2ⁿ(1 + e)."""
    n = floor(fma(x, 1 / _LN2, 0.5))
    rest = fma(n, -_LN2_TAIL, fma(n, -_LN2_HEAD, x))
    return n, rest * _expm1_over_x(rest)


@inline
def _single_exp2(y: Vector) -> Vector:
    return scaled(_two_to_the(fraction_of(y)), y)


@inline
def exp2(y: Vector) -> Vector:
    return _single_exp2(y) if is_single(y) else exp(y * _LN2)


@inline
def exp(x: Vector) -> Vector:
    if is_single(x):  # rounding this product errs about as much as rounding x did
        return _single_exp2(x * (1 / _LN2))
    _, bias = float_format(x)
    n, excess = _reduce_range(x)
    return where(n > bias, math.inf, where(n <= -bias, 0.0, (1 + excess) * power_of_two(n)))


@inline
def exprel(x: Vector) -> Vector:
    """Return (exp x − 1)/x, with no cancellation near 0."""
    is_small, series = absolute(x) < _SMALL, _expm1_over_x(x)
    if all_of(is_small):  # as for all but the fastest gates
        return series
    return where(is_small, series, (exp(x) - 1) / x)


@inline
def tanh(x: Vector) -> Vector:
    n, excess = _reduce_range(2 * where(x > 20, 20.0, where(x < -20, -20.0, x)))
    expm1 = fma(power_of_two(n), excess, power_of_two(n) - 1)  # exp 2x − 1, with no cancellation near 0
    return expm1 / (expm1 + 2)


@inline
def log_of_normal(x: Vector) -> Vector:
    """Return the logarithm of a number that is positive, finite and not denormal."""
    fraction, bias = float_format(x)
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
