"""What one link U gives to the Landau functional: Re tr Σ c_n U^n, and the current 𝒜[Σ n c_n U^n].

The standard functional has only c_1 = 1.
"""

from tadcli.lattice.group import project
from tadcli.lattice.lanes import Complex, Matrix, Real, Vector, traced

#: The c_n that make Δ the divergence of log U up to O(A⁹).
IMPROVED = 1, -1 / 8, 1 / 63, -1 / 896


@traced
def standard_terms(u: Matrix) -> tuple[Real, Vector]:
    return u.trace().re * (1 / u.size), project(u)


@traced
def improved_terms(u: Matrix) -> tuple[Real, Vector]:
    if u.size == 3:
        return _improved_in_su3(u)
    square = u @ u
    c1, c2, c3, c4 = IMPROVED
    value = (c1 * u + c2 * square).plus_product(square, c3 * u + c4 * square)
    derivative = (c1 * u + 2 * c2 * square).plus_product(square, 3 * c3 * u + 4 * c4 * square)
    return standard_terms(value)[0], project(derivative)


def _improved_in_su3(u: Matrix) -> tuple[Real, Vector]:
    """Without matrix products: U² = t U − t̄ + U† for t = Tr U, so U^n = a U + b + c U†."""
    t = u.trace()
    a, b, c = Complex(1.0), Complex(0.0), Complex(0.0)
    value = factor = Complex(0.0)
    for n, coefficient in enumerate(IMPROVED, start=1):
        value += coefficient * ((a + c.conj()) * t * (1 / 3) + b)
        factor += (n * coefficient) * (a - c.conj())
        a, b, c = b.plus_product(t, a), c.plus_product(-t.conj(), a), a
    return value.re, project(u * factor)
