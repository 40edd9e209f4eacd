"""Updates of one link in each of its SU(2) subgroups (Cabibbo and Marinari).

The link U has the weight exp(Re Tr W), with W = (β/N) U S. A subgroup element r multiplies two
rows of both. An SU(2) matrix [[p, q], [−q̄, p̄]] is the `Vector` (Re p, Im p, Re q, Im q).
"""

from tadcli.lattice.elementary import log, on_circle
from tadcli.lattice.lanes import (
    Complex,
    Kind,
    LaneArray,
    Memory,
    Real,
    Scalar,
    Vector,
    kernel,
    sqrt,
    traced,
    where,
)
from tadcli.lattice.random import uniforms

# Below this α a flat proposal is accepted more often than Kennedy and Pendleton's.
_FLAT_BELOW = 0.75
_UNDRAWN = 2.0


@traced
def _colours(matrices: Memory) -> int:
    return matrices.kind.size


@traced
def _inverse_part(matrices: Memory, w: Scalar, i: Scalar, j: Scalar) -> tuple[Vector, Real]:
    """(α V†, α²) for the V in SU(2) with Re Tr(r W) = α Re Tr(r V)/2 + a constant."""
    entries, n = matrices.viewed(w, Kind("complex")), matrices.kind.size
    p = entries[n * i + i].conj() + entries[n * j + j]
    q = entries[n * j + i].conj() - entries[n * i + j]
    return Vector.of_complexes([p, q]), p.norm2() + q.norm2()


@traced
def _rotate_rows(matrices: Memory, index: Scalar, i: Scalar, j: Scalar, r: Vector) -> None:
    rows = matrices.viewed(index, Kind("vector", 2 * matrices.kind.size))
    p, q = r.complexes()
    columns = list(zip(rows[i].complexes(), rows[j].complexes(), strict=True))
    rows[i] = Vector.of_complexes(Complex.dot((p, q), column) for column in columns)
    rows[j] = Vector.of_complexes(Complex.dot((-q.conj(), p.conj()), column) for column in columns)


def _times(a: Vector, b: Vector) -> Vector:
    (p, q), (s, t) = a.complexes(), b.complexes()
    return Vector.of_complexes([p * s - q * t.conj(), p * t + q * s.conj()])


@traced
def _reflection(inverse: Vector, alpha2: Real) -> Vector:
    """V†², which leaves the action as it is."""
    real, *imaginary = inverse.parts
    twice = 2 * real / alpha2
    return Vector([real * twice - 1, *(part * twice for part in imaginary)])


@traced
def _begin(alpha2: Real) -> tuple[Real, Real, Vector, Scalar]:
    alpha = sqrt(alpha2)
    return alpha, 1 / alpha, Vector([_UNDRAWN]), (alpha < _FLAT_BELOW).any()


def _keep_first(drawn: Vector, proposal: Real, margin: Real) -> tuple[Vector, Scalar]:
    """Lanes with no value yet take the proposal where its margin is positive. Are any left?"""
    (earlier,) = drawn.parts
    value = where(earlier < _UNDRAWN, earlier, where(margin > 0, proposal, _UNDRAWN))
    return Vector([value]), (value > 1.5).any()


@traced
def _try_peaked(
    drawn: Vector, inverse_alpha: Real, key: Scalar, sweep: Scalar, link: Scalar, draw: Scalar
) -> tuple[Vector, Scalar]:
    """Kennedy and Pendleton's trial for a0, whose density is √(1 − a0²) exp(α a0)."""
    first, second, angle, test = uniforms(key, sweep, link, draw)
    cos = on_circle(angle).re
    a0 = 1 + (log(first) + cos * cos * log(second)) * inverse_alpha
    return _keep_first(drawn, a0, 0.5 * (1 + a0) - test * test)


@traced
def _try_flat(
    drawn: Vector, alpha: Real, key: Scalar, sweep: Scalar, link: Scalar, draw: Scalar
) -> tuple[Vector, Scalar]:
    proposal, test, _, _ = uniforms(key, sweep, link, draw)
    a0 = 2 * proposal - 1
    return _keep_first(drawn, a0, alpha * (a0 - 1) - 0.5 * log(test * test / (1 - a0 * a0)))


@traced
def _thermal(
    drawn: Vector,
    inverse: Vector,
    inverse_alpha: Real,
    key: Scalar,
    sweep: Scalar,
    link: Scalar,
    draw: Scalar,
) -> Vector:
    """a V†, where a has the drawn a0 and a uniform direction."""
    (a0,) = drawn.parts
    height, angle, _, _ = uniforms(key, sweep, link, draw)
    z = 2 * height - 1
    ring = on_circle(angle) * sqrt(1 - z * z)
    radius = sqrt(1 - a0 * a0)
    return _times(
        Vector([a0, z * radius, ring.re * radius, ring.im * radius]), inverse * inverse_alpha
    )


@kernel
def overrelax(matrices: LaneArray, u: int, w: int) -> None:
    for i in range(_colours(matrices)):
        for j in range(i + 1, _colours(matrices)):
            inverse, alpha2 = _inverse_part(matrices, w, i, j)
            r = _reflection(inverse, alpha2)
            _rotate_rows(matrices, w, i, j, r)
            _rotate_rows(matrices, u, i, j, r)


@kernel
def thermalise(matrices: LaneArray, u: int, w: int, key: int, sweep: int, link: int) -> None:
    for i in range(_colours(matrices)):
        for j in range(i + 1, _colours(matrices)):
            inverse, alpha2 = _inverse_part(matrices, w, i, j)
            alpha, inverse_alpha, drawn, is_flat = _begin(alpha2)
            first_draw = (i * _colours(matrices) + j) << 20
            # The trials are bounded only so that a field that is not finite cannot hang.
            for draw in range(first_draw + 1, first_draw + 1000):
                if is_flat and draw % 2:
                    drawn, pending = _try_flat(drawn, alpha, key, sweep, link, draw)
                else:
                    drawn, pending = _try_peaked(drawn, inverse_alpha, key, sweep, link, draw)
                if not pending:
                    break
            r = _thermal(drawn, inverse, inverse_alpha, key, sweep, link, first_draw)
            _rotate_rows(matrices, w, i, j, r)
            _rotate_rows(matrices, u, i, j, r)
