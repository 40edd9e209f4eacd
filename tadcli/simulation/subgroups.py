"""Updates of one link in each of its SU(2) subgroups (Cabibbo and Marinari).

The link U has the weight exp(Re Tr W), with W = (β/N) U S. A subgroup element r multiplies two
rows of both. An SU(2) matrix [[p, q], [−q̄, p̄]] is the `Vector` (Re p, Im p, Re q, Im q).
"""

from collections.abc import Callable
from functools import partial
from itertools import combinations

from tadcli.lattice.elementary import log, on_circle
from tadcli.lattice.lanes import (
    Complex,
    Matrix,
    Real,
    Scalar,
    Vector,
    repeat,
    sqrt,
    switch,
    traced,
    where,
)
from tadcli.lattice.random import uniforms

# Below this α a flat proposal is accepted more often than Kennedy and Pendleton's.
_FLAT_BELOW = 0.75
_UNDRAWN = 2.0
# Only a field that is not finite can use them all.
_MOST_TRIALS = 1000

Draws = Callable[[Scalar | int], list[Real]]


def _rotated(m: Matrix, i: int, j: int, r: Vector) -> Matrix:
    p, q = r.complexes()
    rows, columns = list(m.rows), list(zip(m.rows[i], m.rows[j], strict=True))
    rows[i] = [Complex.dot((p, q), column) for column in columns]
    rows[j] = [Complex.dot((-q.conj(), p.conj()), column) for column in columns]
    return Matrix(rows)


def _through_subgroups(
    u: Matrix, w: Matrix, choose: Callable[[int, Vector, Real], Vector]
) -> Matrix:
    """r = choose(subgroup, α V†, α²), where V in SU(2) has Re Tr(r W) = α Re Tr(r V)/2 + const."""
    for number, (i, j) in enumerate(combinations(range(u.size), 2)):
        p, q = w[i, i].conj() + w[j, j], w[j, i].conj() - w[i, j]
        r = choose(number, Vector.of_complexes([p, q]), p.norm2() + q.norm2())
        u, w = _rotated(u, i, j, r), _rotated(w, i, j, r)
    return u


@traced
def overrelaxed(u: Matrix, w: Matrix) -> Matrix:
    """r = V†², which leaves the action as it is."""

    def reflection(subgroup: int, inverse: Vector, alpha2: Real) -> Vector:
        real, *imaginary = inverse.parts
        twice = 2 * real / alpha2
        return Vector([real * twice - 1, *(part * twice for part in imaginary)])

    return _through_subgroups(u, w, reflection)


def _real_part(alpha: Real, inverse_alpha: Real, draws: Draws) -> Real:
    """a0 with the density √(1 − a0²) exp(α a0), by rejection until every lane has one."""

    def peaked(first: Real, second: Real, angle: Real, test: Real) -> Real:
        cos = on_circle(angle).re
        a0 = 1 + (log(first) + cos * cos * log(second)) * inverse_alpha
        return where(0.5 * (1 + a0) > test * test, a0, _UNDRAWN)

    def flat(proposal: Real, test: Real, *unused: Real) -> Real:
        a0 = 2 * proposal - 1
        return where(2 * alpha * (a0 - 1) > log(test * test / (1 - a0 * a0)), a0, _UNDRAWN)

    def by_lane(*numbers: Real) -> Real:
        return where(alpha < _FLAT_BELOW, flat(*numbers), peaked(*numbers))

    def trial(number: Scalar, drawn: Real) -> tuple[Real, Scalar]:
        numbers = draws(number)
        methods = [partial(peaked, *numbers), partial(by_lane, *numbers)]
        drawn = where(drawn < _UNDRAWN, drawn, switch((alpha < _FLAT_BELOW).any(), methods))
        return drawn, (drawn > 1.5).any()

    return repeat(trial, _UNDRAWN, _MOST_TRIALS)


@traced
def redrawn(u: Matrix, w: Matrix, key: Scalar, sweep: Scalar, link: Scalar) -> Matrix:
    """r = a V†, where a has the weight exp(α a0) (Kennedy and Pendleton)."""
    draws = partial(uniforms, key, sweep, link)
    subgroups = u.size * (u.size - 1) // 2
    directions = [number for draw in range((subgroups + 1) // 2) for number in draws(draw)]

    def thermal(subgroup: int, inverse: Vector, alpha2: Real) -> Vector:
        alpha = sqrt(alpha2)
        inverse_alpha = alpha * (1 / alpha2)
        first_draw = (subgroup + 1) * _MOST_TRIALS
        a0 = _real_part(alpha, inverse_alpha, lambda trial: draws(trial + first_draw))
        height = 2 * directions[2 * subgroup] - 1
        ring = on_circle(directions[2 * subgroup + 1]) * sqrt(1 - height * height)
        radius = sqrt(1 - a0 * a0)
        p, q = Complex(a0, height * radius), ring * radius
        s, t = (inverse * inverse_alpha).complexes()
        return Vector.of_complexes([p * s - q * t.conj(), p * t + q * s.conj()])

    return _through_subgroups(u, w, thermal)
