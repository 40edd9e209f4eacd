"""What one link U gives to the Landau functional: Re tr Σ c_n U^n, and the current 𝒜[Σ n c_n U^n].

The standard functional has only c_1 = 1.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder

from tadcli.lattice.group import project
from tadcli.lattice.lanes import Complex, Matrix, Real, Vector, traced

#: The c_n that make Δ the divergence of log U up to O(A⁹).
IMPROVED = 1, -1 / 8, 1 / 63, -1 / 896

# [n − 1, i, j] multiplies s^i x^j in Re Tr U^n, by Newton's identities for SU(3).
_SU3_TRACES = (
    ((0, 1, 0, 0, 0), (0, 0, 0, 0, 0), (0, 0, 0, 0, 0)),
    ((0, -2, 1, 0, 0), (-1, 0, 0, 0, 0), (0, 0, 0, 0, 0)),
    ((3, 0, -3, 1, 0), (-3, -3, 0, 0, 0), (0, 0, 0, 0, 0)),
    ((0, 4, 2, -4, 1), (-2, -4, -6, 0, 0), (1, 0, 0, 0, 0)),
)
_SU3_VALUE = np.tensordot(IMPROVED, _SU3_TRACES, 1)
_SU3_POLYNOMIALS = _SU3_VALUE, polyder(_SU3_VALUE, axis=1), polyder(_SU3_VALUE, axis=0)


@traced
def standard_terms(u: Matrix) -> tuple[Real, Vector]:
    """Re tr U, with tr = Tr/N, and the coordinates of 𝒜[U]."""
    return u.trace().re * (1 / u.size), project(u)


@traced
def improved_terms(u: Matrix) -> tuple[Real, Vector]:
    """Re tr Σ c_n U^n, and the coordinates of 𝒜[Σ n c_n U^n], for the IMPROVED c_n."""
    if u.size == 3:
        return _improved_in_su3(u)
    square = u @ u
    c1, c2, c3, c4 = IMPROVED
    value = (c1 * u + c2 * square).plus_product(square, c3 * u + c4 * square)
    derivative = (c1 * u + 2 * c2 * square).plus_product(square, 3 * c3 * u + 4 * c4 * square)
    return standard_terms(value)[0], project(derivative)


def _improved_in_su3(u: Matrix) -> tuple[Real, Vector]:
    """Without matrix products, as Re Tr U^n is a polynomial in x and s = y², for Tr U = x + iy.

    The current of any such polynomial P is 𝒜[(∂P/∂x − i ∂P/∂y) U].
    """
    x, y = u.trace().re, u.trace().im
    s = y * y
    value, by_x, by_s = (
        _horner([_horner(row, x) for row in table.tolist()], s) for table in _SU3_POLYNOMIALS
    )
    return value * (1 / 3), project(u * Complex(by_x, -2 * y * by_s))


def _horner(coefficients: Sequence[Any], x: Real) -> Any:
    return reduce(lambda total, coefficient: total * x + coefficient, reversed(coefficients))
