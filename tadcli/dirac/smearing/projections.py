"""The two ways in which a sum of paths V becomes a unitary link, each with its reverse derivative.

Only the change of a link along the group matters, so cofactors are right in those directions alone.
Nothing here depends on the number of colours.
"""

from typing import Any

from numpy.typing import NDArray

from tadcli.dirac.smearing.circuit import Projection
from tadcli.lattice.group import dagger, exp, hermitian, mirrored, project
from tadcli.lattice.lanes import Complex, LaneArray, Matrix, Scalar, Vector, kernel, traced
from tadcli.lattice.lanes.tensors import flatten

# Each of Halley's steps triples a small singular value, so these reach one of 1e-17.
_MOST_HALLEY_STEPS = 40
# Enough for any stout step with ρ up to 1.
_MOST_COMMUTATORS = 80


def _rounding(value: Any) -> float:
    return 6e-8 if flatten(value)[0].single else 1e-16


@traced
def _algebra_matrix(x: Vector) -> Matrix:
    return hermitian(x) * Complex(0.0, 1.0)


@traced
def _commutator(x: Vector, y: Vector) -> Vector:
    return project(hermitian(x) @ hermitian(y)) * -2.0


@traced
def _matters(term: Vector, total: Vector) -> Scalar:
    return (term.dot(term) > total.dot(total) * (10 * _rounding(term)) ** 2).any()


@kernel
def _stout(worker: int, start: int, stop: int, items: NDArray, fields: LaneArray) -> None:
    """U′ = exp(X) U, with X = 𝒜[V U†] (hep-lat/0311018)."""
    for paths, link, smeared in items[start:stop]:
        fields[smeared] = exp(project(fields[paths] @ dagger(fields[link]))) @ fields[link]


@kernel
def _stout_back(worker: int, start: int, stop: int, items: NDArray, fields: LaneArray) -> None:
    """The cofactor of X is Λ = Σ_k (−ad X)^k 𝒜[U′ S′]/(k + 1)!, from the derivative of exp."""
    for paths, link, smeared, cofactor, of_paths, of_link in items[start:stop]:
        x = project(fields[paths] @ dagger(fields[link]))
        total = term = project(fields[smeared] @ fields[cofactor])
        for order in range(2, _MOST_COMMUTATORS):
            term = (1 / order) * _commutator(term, x)
            total = total + term
            if not _matters(term, total):
                break
        fields[of_paths] = dagger(fields[link]) @ _algebra_matrix(total)
        direct = fields[cofactor] @ fields[smeared] @ dagger(fields[link])
        fields[of_link] = direct - dagger(fields[paths]) @ _algebra_matrix(total)


def _inverse(definite: Matrix) -> Matrix:
    """Of a definite Hermitian matrix, by Gauss–Jordan elimination, which then needs no pivoting."""
    rows = [list(row) for row in definite.rows]
    for k, row in enumerate(rows):
        scale, row[k] = 1 / row[k].re, Complex(1.0)
        row[:] = [entry * scale for entry in row]
        for other in rows[:k] + rows[k + 1 :]:
            factor, other[k] = -other[k], Complex(0.0)
            other[:] = [a.plus_product(factor, b) for a, b in zip(other, row, strict=True)]
    return mirrored(Matrix(rows))


@traced
def _halley_step(w: Matrix) -> tuple[Matrix, Scalar]:
    """W (3 + Q)/(1 + 3Q) with Q = W†W, which cubes the error, and whether another is needed."""
    q, one = mirrored(w.H @ w), Matrix.identity(w.size)
    is_rough = ((q - one).norm2() > 4 * _rounding(w) ** (2 / 3)).any()
    return w @ (_inverse(q * (9 / 8) + one * (3 / 8)) + one * (1 / 3)), is_rough


@kernel
def _polar(worker: int, start: int, stop: int, items: NDArray, fields: LaneArray) -> None:
    """W = V (V†V)^(−1/2), which is in U(N)."""
    for paths, smeared in items[start:stop]:
        w = fields[paths]
        for _ in range(_MOST_HALLEY_STEPS):
            w, is_rough = _halley_step(w)
            if not is_rough:
                break
        fields[smeared] = w


@traced
def _polar_cofactor(v: Matrix, w: Matrix, cofactor: Matrix) -> Matrix:
    """Λ W†, where H Λ + Λ H = G for H = W†V and G = S W − (S W)†.

    By Cayley–Hamilton, Λ p(−H) = −Σ_k M_k G (−H)^(N−k). Here p is the characteristic polynomial of
    H, and the M_k are its partial sums in the Faddeev–LeVerrier recursion.
    """
    h, one, turned = mirrored(w.H @ v), Matrix.identity(v.size), cofactor @ w
    g = turned - turned.H
    partial, total, polynomial = one, g, one
    for k in range(1, v.size + 1):
        raised = mirrored(h @ partial)
        coefficient = one * (raised.trace().re * (-1 / k))
        polynomial = coefficient - mirrored(polynomial @ h)
        if k < v.size:
            partial = raised + coefficient
            total = partial @ g - total @ h
    return total @ _inverse(polynomial * -1.0) @ w.H


@kernel
def _polar_back(worker: int, start: int, stop: int, items: NDArray, fields: LaneArray) -> None:
    for paths, smeared, cofactor, of_paths in items[start:stop]:
        fields[of_paths] = _polar_cofactor(fields[paths], fields[smeared], fields[cofactor])


#: Its inputs are V and U.
STOUT = Projection(_stout, _stout_back)
#: Its input is V.
POLAR = Projection(_polar, _polar_back)
