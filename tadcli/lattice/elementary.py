"""The logarithm and the unit circle in vector lanes, to double precision.

libm would take the lanes one at a time, and its last bit differs between systems.
"""

import math
from collections.abc import Sequence

from tadcli.lattice.lanes import Complex, Real

_MANTISSA_BITS = 52
ONE_BITS = 1023 << _MANTISSA_BITS
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


def _polynomial(coefficients: Sequence[float], x: Real) -> Real:
    """Σ c_k x^k, with the even and odd terms apart to halve the chain of dependent steps."""
    square = x * x
    even, odd = 0.0, 0.0
    for coefficient in reversed(coefficients[::2]):
        even = even * square + coefficient
    for coefficient in reversed(coefficients[1::2]):
        odd = odd * square + coefficient
    return even + odd * x


def log(x: Real) -> Real:
    """For positive x = 2^e m, with m in [√½, √2): e log 2 + 2 atanh((m − 1)/(m + 1))."""
    shifted = x.bits() + (ONE_BITS - _ROOT_HALF_BITS)
    m = ((shifted & (2**_MANTISSA_BITS - 1)) + _ROOT_HALF_BITS).as_real()
    # An integer placed in the mantissa of 2^52 is converted without a conversion instruction.
    two_52_bits = ONE_BITS + (_MANTISSA_BITS << _MANTISSA_BITS)
    exponent = ((shifted >> _MANTISSA_BITS) | two_52_bits).as_real() - (2.0**52 + 1023)
    s = (m - 1) / (m + 1)
    return s * _polynomial([2 / (2 * k + 1) for k in range(10)], s * s) + exponent * math.log(2)


def on_circle(turn: Real) -> Complex:
    """exp(2πi (turn − ½)) for a turn in [0, 1], as the square of the half angle's Taylor series."""
    half = (turn - 0.5) * math.pi
    square = half * half
    cos = _polynomial([(-1) ** k / math.factorial(2 * k) for k in range(11)], square)
    sin = half * _polynomial([(-1) ** k / math.factorial(2 * k + 1) for k in range(11)], square)
    return Complex(cos * cos - sin * sin, 2 * sin * cos)
