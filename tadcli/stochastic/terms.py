"""One term of a series at a time, from memory to memory.

A whole matrix on eight lanes overflows the registers of most processors, and the compiler would
spill it at every product. So each row is finished and stored before the next is begun. The target
must therefore not be a factor of its own product.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from tadcli.lattice.lanes import FEW_REGISTERS, Complex, Memory, Real, Scalar, Vector, traced
from tadcli.lattice.lanes.halves import by_halves, entries
from tadcli.lattice.lanes.memory import branch, folded

Row = list[Complex]


class _Terms:
    """The `entries` of consecutive n × n matrices, or of their Hermitian conjugates."""

    def __init__(self, n: int, memory: Memory, dagger: int = 0) -> None:
        self._n, self._memory, self._dagger = n, memory, dagger

    def row(self, k: Scalar | int, i: int) -> Row:
        n, first = self._n, k * self._n**2
        if self._dagger:
            return [self._memory[first + (n * j + i)].conj() for j in range(n)]
        return [self._memory[first + (n * i + j)] for j in range(n)]

    def store(self, k: Scalar | int, i: int, row: Row) -> None:
        for j, entry in enumerate(row):
            self._memory[k * self._n**2 + (self._n * i + j)] = entry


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
        daggers = 0, known & 1, known & 2, 0
        target, a, b, c = map(partial(_Terms, n), arrays, daggers)

        def plus_cross_term(i: int, order: Scalar, sums: Vector) -> Vector:
            total = sums.complexes()
            for m, left in enumerate(a.row(order, i)):
                right = b.row(k - 1 - order, m)
                total = [t.plus_product(left, r) for t, r in zip(total, right, strict=True)]
            return Vector.of_complexes(total)

        for i in range(n):
            linear = _plus(_scaled(unit_b, a.row(k, i)), unit_a, b.row(k, i))
            start = _plus(linear, weight, c.row(k, i)) if known & 4 else linear
            total = folded(k, partial(plus_cross_term, i), Vector.of_complexes(start))
            target.store(k, i, total.complexes())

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
            row = _plus(_scaled(x, _Terms(n, a, known).row(0, i)), y, _Terms(n, c).row(0, i))
            _Terms(n, target).store(0, i, row)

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
