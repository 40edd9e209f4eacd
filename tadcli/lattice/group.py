"""SU(N) and its algebra, in vector lanes.

An algebra element X = x_a T^a is a `Vector` of its N² − 1 coordinates. The T^a are i/2 times the
generalised Gell-Mann matrices, so Tr T^a T^b = −δ/2 and Tr X X† = x·x/2.
"""

import math
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes import (
    Complex,
    Kind,
    LaneArray,
    Matrix,
    Memory,
    Real,
    Scalar,
    Vector,
    both,
    inlined,
    kernel,
    prefetch,
    sqrt,
    traced,
)
from tadcli.lattice.lanes.tensors import flatten
from tadcli.lattice.random import gaussians

# Enough for double and for single precision, when no eigenvalue exceeds 1.
_TAYLOR_TERMS, _SINGLE_TAYLOR_TERMS = 18, 9
# For more colours the cofactors cost more than the row that they give.
_COMPLETED_UP_TO = 3


@cache
def generators(colours: int) -> NDArray[np.complex128]:
    """T^a, shaped (N² − 1, N, N): anti-Hermitian and traceless, with Tr T^a T^b = −δ/2."""
    basis = []
    for i, j in combinations(range(colours), 2):
        for entry in (0.5j, 0.5):
            matrix = np.zeros((colours, colours), complex)
            matrix[i, j], matrix[j, i] = entry, -np.conj(entry)
            basis.append(matrix)
    for k in range(1, colours):
        diagonal = [1] * k + [-k] + [0] * (colours - k - 1)
        basis.append(1j * np.diag(diagonal) / math.sqrt(2 * k * (k + 1)))
    return np.array(basis)


@traced
def project(m: Matrix) -> Vector:
    """The coordinates −2 Re Tr T^a M of 𝒜[M], which is (M − M†)/2 less its trace."""
    return Vector(
        sum(
            (m[j, i] * Complex(-2 * float(t[i, j].real), -2 * float(t[i, j].imag))).re
            for i, j in zip(*np.nonzero(t), strict=True)
        )
        for t in generators(m.size)
    )


def adjoint(elements: NDArray[np.complex128], single: bool = False) -> LaneArray:
    """X → G X G† as a `linear_map`, for each of the group elements, shaped (item, lane, N, N)."""
    basis = generators(elements.shape[-1])
    turned = np.einsum("mlij,bjk,mlnk->mblin", elements, basis, elements.conj())
    columns = -2 * np.einsum("aij,mblji->mbla", basis, turned).real
    return LaneArray.of(Kind("vector", len(basis), single), np.concatenate(columns))


@traced
def linear_map(columns: Memory, item: Scalar, x: Vector) -> Vector:
    """The image of x under one of the maps whose columns follow each other in an array."""
    first = item * len(x.parts)
    return sum((columns[first + k] * part for k, part in enumerate(x.parts)), columns.zero())


def hermitian(x: Vector) -> Matrix:
    """−iX."""
    basis = -1j * generators(math.isqrt(len(x.parts) + 1))
    return Matrix.build(
        basis.shape[1],
        lambda i, j: Complex(
            x.dot(Vector(basis[:, i, j].real.tolist())), x.dot(Vector(basis[:, i, j].imag.tolist()))
        ),
    )


def mirrored(m: Matrix) -> Matrix:
    """A matrix known to be Hermitian, from its upper triangle alone."""
    return Matrix.build(
        m.size, lambda i, j: m[i, j] if i < j else m[j, i].conj() if i > j else Complex(m[i, i].re)
    )


@traced
def _exp_of_small(x: Vector) -> Matrix:
    """exp(iQ) by its Taylor series, reduced by Cayley–Hamilton to the powers below Q^N."""
    q = hermitian(x)
    n = q.size
    powers = [Matrix.identity(n), q]
    while len(powers) <= n:
        powers.append(mirrored(powers[-1] @ q))
    traces = [0.0, 0.0, *(power.trace().re for power in powers[2:])]
    # Newton's identities give Q^N = Σ_k reduction[k] Q^(N−k).
    reduction: list[Any] = [-1.0]
    for k in range(1, n + 1):
        reduction.append(sum(reduction[k - i] * traces[i] for i in range(1, k + 1)) * (-1 / k))

    series = [Complex(0.0)] * n
    terms = _SINGLE_TAYLOR_TERMS if flatten(x)[0].single else _TAYLOR_TERMS
    for order in reversed(range(terms + 1)):
        term = 1j ** (order % 4) / math.factorial(order)
        raised = [Complex(term.real, term.imag), *series[:-1]]
        series = [raised[k] + series[-1] * reduction[n - k] for k in range(n)]
    return Matrix.build(n, lambda i, j: Complex.dot(series, (power[i, j] for power in powers[:n])))


@traced
def _exp_of_two_small(x: Vector, y: Vector) -> tuple[Matrix, ...]:
    return tuple(both(_exp_of_small, [x], [y]))


@traced
def _is_large(x: Vector) -> Scalar:
    return (x.dot(x) > 2.0).any()


@kernel
def exp(x: Vector) -> Matrix:
    """The group element of any algebra element, by scaling and squaring."""
    halvings = 0
    while halvings < 64 and _is_large(x):
        x = 0.5 * x
        halvings += 1
    result = _exp_of_small(x)
    for _ in range(halvings):
        result = result @ result
    return result


@inlined
def exp_of_two(x: Vector, y: Vector) -> tuple[Matrix, ...]:
    """exp(x) and exp(y), which in single precision is quicker than one after the other."""
    if _is_large(x) or _is_large(y):
        return exp(x), exp(y)
    return _exp_of_two_small(x, y)


@traced
def reunitarised(m: Matrix) -> Matrix:
    """Gram–Schmidt on all rows but the last, which is then fixed by det = 1."""
    rows: list[list[Complex]] = []
    for row in m.rows[:-1]:
        for earlier in rows:
            overlap = -Complex.dot((entry.conj() for entry in earlier), row)
            row = [a.plus_product(overlap, b) for a, b in zip(row, earlier, strict=True)]
        scale = 1 / sqrt(sum((entry.norm2() for entry in row[1:]), row[0].norm2()))
        rows.append([entry * scale for entry in row])

    return _with_last_row(rows)


@traced
def completed(m: Matrix) -> Matrix:
    """A group element from all but its last row, which need then be neither read nor computed."""
    return Matrix(completed_rows(m.rows[: free_rows(m.size)]))


def free_rows(colours: int) -> int:
    """How many rows `completed` reads."""
    return colours - (colours <= _COMPLETED_UP_TO)


def completed_rows(rows: list[list[Complex]]) -> list[list[Complex]]:
    """All the rows of a group element, from its `free_rows`."""
    return rows if len(rows) == len(rows[0]) else _with_last_row(rows).rows


def packed_kind(colours: int, single: bool = False) -> Kind:
    """The kind that holds only the rows that `completed` reads."""
    return Kind("vector", 2 * colours * free_rows(colours), single)


@traced
def packed(m: Matrix) -> Vector:
    """A group element, in its `packed_kind`."""
    entries = Vector.of_complexes(entry for row in m.rows for entry in row)
    return Vector(entries.parts[: packed_kind(m.size).width])


@traced
def unpacked(element: Matrix | Vector) -> Matrix:
    """A group element from its `packed` form, or `completed` if it is a matrix already."""
    if isinstance(element, Matrix):
        return completed(element)
    entries = element.complexes()
    n = math.ceil(math.sqrt(len(entries)))
    rows = [entries[first : first + n] for first in range(0, len(entries), n)]
    return Matrix(completed_rows(rows))


@traced
def prefetch_to_complete(elements: Memory, index: Scalar) -> None:
    """Prefetch the rows that `completed` or `unpacked` reads."""
    kind = elements.kind
    prefetch(elements, index, (packed_kind(kind.size) if kind.name == "matrix" else kind).width)


def _with_last_row(rows: list[list[Complex]]) -> Matrix:
    """Orthonormal rows, and one more that makes the determinant 1."""

    @cache
    def cofactors(columns: tuple[int, ...]) -> list[Complex]:
        """Of the last row, in the matrix made of these columns and as many leading rows."""
        found = []
        for place in range(len(columns)):
            rest = columns[:place] + columns[place + 1 :]
            last_row = (rows[len(rest) - 1][column] for column in rest)
            minor = Complex.dot(last_row, cofactors(rest)) if rest else Complex(1.0)
            found.append(-minor if (len(rest) + place) % 2 else minor)
        return found

    return Matrix([*rows, [entry.conj() for entry in cofactors(tuple(range(len(rows) + 1)))]])


@traced
def haar(like: Matrix, key: Scalar, link: Scalar) -> Matrix:
    """A uniformly random group element."""
    entries = Vector(gaussians(key, link * 0, link, 2 * like.size**2)).complexes()
    return reunitarised(Matrix.build(like.size, lambda i, j: entries[like.size * i + j]))


@traced
def dagger(m: Matrix) -> Matrix:
    return m.H


@traced
def trace(m: Matrix) -> tuple[Scalar, Scalar]:
    """The real and imaginary parts of tr = Tr/N, summed over the lanes."""
    normalised = m.trace() * (1 / m.size)
    return Real.total(normalised.re), Real.total(normalised.im)
