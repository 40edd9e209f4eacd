"""Power series in g whose terms are matrices, in vector lanes.

A series is `orders` consecutive items of an array, from the term in g¹ up. Its term in g⁰ is a
multiple of the unit matrix, which is not stored and costs no product. Every function loops over
the orders, so one compiled kernel serves any number of loops.
"""

from tadcli.lattice.group import hermitian
from tadcli.lattice.lanes import (
    Complex,
    LaneArray,
    Matrix,
    Memory,
    Real,
    Scalar,
    Vector,
    inlined,
    kernel,
    traced,
)

#: An array, and the item that holds the term in g¹.
Series = tuple[LaneArray, int]


@traced
def zero(like: Memory) -> Matrix:
    return like.zero()


@traced
def plus_product(total: Matrix, left: Matrix, right: Matrix) -> Matrix:
    return total.plus_product(left, right)


@traced
def plus_scaled(total: Matrix, factor: Real, term: Matrix) -> Matrix:
    return total + term * factor


@traced
def antihermitian(m: Matrix) -> Matrix:
    """𝒜[M], which is (M − M†)/2 less its trace."""
    mean = m.trace().im * (1 / m.size)
    return Matrix.build(
        m.size,
        lambda i, j: (
            Complex(0.0, m[i, i].im - mean) if i == j else (m[i, j] - m[j, i].conj()) * 0.5
        ),
    )


@traced
def as_matrix(x: Vector) -> Matrix:
    """x_a T^a."""
    return hermitian(x) * Complex(0.0, 1.0)


@traced
def overlap(a: Matrix, b: Matrix) -> Scalar:
    """Re tr A B†, with tr = Tr/N, summed over the lanes."""
    left, right = (Vector.of_complexes(entry for row in m.rows for entry in row) for m in (a, b))
    return (left.dot(right) * (1 / a.size)).total()


@inlined
def plus_cross_terms(total: Matrix, left: Series, right: Series, index: int) -> Matrix:
    """Add the term in g^(index + 1) of the product of two series that both start at g¹."""
    (a, first_a), (b, first_b) = left, right
    for i in range(index):
        total = plus_product(total, a[first_a + i], b[first_b + index - 1 - i])
    return total


@kernel
def multiply_by_exp(link: Series, x: Series, factor: float, orders: int, work: Series) -> None:
    """U ← exp(factor X) U, by Horner's rule. Each inner bracket is needed to one order fewer."""
    (links, first_link), (exponents, first_exponent), (scratch, first) = link, x, work
    for depth in range(1, orders + 1):
        scale = factor / (orders - depth + 1)
        for k in range(depth - 1, -1, -1):
            product = plus_cross_terms(exponents[first_exponent + k], x, work, k)
            scratch[first + k] = plus_scaled(links[first_link + k], scale, product)
    for k in range(orders):
        links[first_link + k] = scratch[first + k]


@kernel
def logarithm(link: Series, orders: int, result: Series) -> None:
    """The first `orders` terms of log U, by Horner's rule."""
    (links, first_link), (terms, first) = link, result
    for depth in range(1, orders + 1):
        power = orders - depth + 1
        coefficient = (1.0 if power % 2 else -1.0) / power
        for k in range(depth - 1, -1, -1):
            linear = coefficient * links[first_link + k]
            terms[first + k] = plus_cross_terms(linear, link, result, k)


@inlined
def unitary_trace(series: Series, index: int) -> float:
    """The term in g^(index + 1) of Re tr U, summed over the lanes, from the terms below it.

    U U† = 1 gives it, so n loops need the field only to g^(2n − 1).
    """
    terms, first = series
    total = 0.0
    for i in range(index):
        total += overlap(terms[first + i], terms[first + index - 1 - i])
    return -total / 2
