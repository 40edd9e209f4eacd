"""One term of a series at a time, from memory to memory.

The work goes through `lanes.rows`, so the target must not be a factor of its own product.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from tadcli.lattice.lanes import FEW_REGISTERS, Memory, Real, Scalar, Vector, traced
from tadcli.lattice.lanes.halves import by_halves, entries
from tadcli.lattice.lanes.memory import branch, folded
from tadcli.lattice.lanes.rows import Row, Rows


def _scaled(factor: Real, row: Row) -> Row:
    return [entry * factor for entry in row]


def _plus(total: Row, factor: Real, row: Row) -> Row:
    return [so_far + entry * factor for so_far, entry in zip(total, row, strict=True)]


def _on_lanes(
    work: Callable[..., None], like: Memory, addresses: tuple[Scalar, ...], *factors: Real
) -> None:
    arrays = [entries(like.at(address)) for address in addresses]
    if FEW_REGISTERS:
        by_halves(work, *arrays, *factors)
    else:
        work(*arrays, *factors)


@traced
def set_product(
    like: Memory,
    k: Scalar,
    form: Scalar,
    addresses: tuple[Scalar, ...],
    factors: tuple[Real, ...],
) -> None:
    """Item k of a b, or of a b + weight c, for the series at the addresses (target, a, b, c).

    `form` is the assembler's, and `factors` are the terms in g⁰ of a, b and the weight.
    """
    n = like.kind.size

    def work(known: int, *operands: Any) -> None:
        *arrays, unit_a, unit_b, weight = operands
        target, a, b, c = (Rows(n, array) for array in arrays)
        a, b = a.daggered(known & 1), b.daggered(known & 2)

        def plus_cross_term(i: int, order: Scalar, sums: Vector) -> Vector:
            total = sums.complexes()
            return Vector.of_complexes(b.later(k - 1 - order).times(a.later(order)[i], total))

        for i in range(n):
            linear = _plus(_scaled(unit_b, a.later(k)[i]), unit_a, b.later(k)[i])
            start = _plus(linear, weight, c.later(k)[i]) if known & 4 else linear
            total = folded(k, partial(plus_cross_term, i), Vector.of_complexes(start))
            target.later(k)[i] = total.complexes()

    cases = (partial(work, known) for known in range(8))
    branch(form, [partial(_on_lanes, case, like, addresses, *factors) for case in cases])


@traced
def set_sum(
    like: Memory, dagger: Scalar, addresses: tuple[Scalar, ...], factors: tuple[Real, ...]
) -> None:
    """x a + y c, or x a† + y c, for the matrices at (target, a, c) and the factors (x, y)."""
    n = like.kind.size

    def work(known: int, target: Memory, a: Memory, c: Memory, x: Real, y: Real) -> None:
        for i in range(n):
            Rows(n, target)[i] = _plus(_scaled(x, Rows(n, a).daggered(known)[i]), y, Rows(n, c)[i])

    cases = (partial(work, known) for known in range(2))
    branch(dagger, [partial(_on_lanes, case, like, addresses, *factors) for case in cases])


@traced
def scale_and_add_unit(like: Memory, target: Scalar, factor: Real, unit: Real) -> None:
    """M ← factor M + unit × 1, for the matrix at this address."""
    n, matrix = like.kind.size, entries(like.at(target))
    for place in range(n**2):
        scaled = matrix[place] * factor
        matrix[place] = scaled if place % (n + 1) else scaled + unit


@traced
def address(array: Memory, index: Scalar) -> Scalar:
    return array.address(index)


@traced
def item_at(like: Memory, series: Scalar, index: Scalar) -> Scalar:
    """The address of an item of the series at an address."""
    return like.at(series).address(index)
