"""The assembler's instructions from memory to memory, for processors with few registers.

A whole matrix does not fit in them, and the compiler would spill most of it. So a result is stored
as each row is done, and each operand is read again where it is needed. The operations on any one
number are those of `program`, so the bits are too. The target may be c, but no other operand.
"""

from collections.abc import Callable
from functools import partial

from tadcli.lattice.group import completed_rows, free_rows
from tadcli.lattice.lanes import LANES, Complex, Memory, Real, Scalar, flipped, traced
from tadcli.lattice.lanes.halves import by_halves, entries
from tadcli.lattice.lanes.memory import branch
from tadcli.lattice.parallel.scatter import on_grid

Row = list[Complex]


class _Instruction:
    """The forms of `assembler` and `staple_fusion`, on the `entries` of n × n matrices."""

    def __init__(
        self, n: int, target: Memory, a: Memory, b: Memory, c: Memory, d: Memory, weight: Real
    ) -> None:
        self._n, self._target, self._weight = n, target, weight
        self._a, self._b, self._c, self._d = a, b, c, d

    def product(self, daggers: int, adds: bool) -> None:
        for i in range(self._n):
            left = self._row(self._a, i, daggers & 1)
            self._store(i, self._times(left, self._b, daggers & 2, self._addend(i, adds)))

    def copy(self, dagger: int, adds: bool) -> None:
        for i in range(self._n):
            self._store_sum(i, self._row(self._a, i, dagger), adds)

    def staple(self, below: int, adds: bool) -> None:
        rows, zeros = [], self._addend(0, adds=False)
        for i in range(free_rows(self._n)):
            first = self._times(self._row(self._a, i, below), self._b, True, zeros)
            rows.append(self._times(first, self._d, not below, zeros))
            self._store_sum(i, rows[i], adds)
        for row in completed_rows(rows)[len(rows) :]:
            self._store_sum(self._n - 1, row, adds)

    def _entry(self, matrix: Memory, i: int, j: int, dagger: int) -> Complex:
        return matrix[self._n * j + i].conj() if dagger else matrix[self._n * i + j]

    def _row(self, matrix: Memory, i: int, dagger: int = 0) -> Row:
        return [self._entry(matrix, i, j, dagger) for j in range(self._n)]

    def _addend(self, i: int, adds: bool) -> Row:
        return (
            [c * self._weight for c in self._row(self._c, i)] if adds else [Complex(0.0)] * self._n
        )

    def _times(self, row: Row, matrix: Memory, dagger: int, total: Row) -> Row:
        """total + row × matrix."""
        for k, left in enumerate(row):
            total = [
                entry.plus_product(left, self._entry(matrix, k, j, dagger))
                for j, entry in enumerate(total)
            ]
        return total

    def _store_sum(self, i: int, row: Row, adds: bool) -> None:
        self._store(i, [a + c for a, c in zip(row, self._addend(i, adds), strict=True)])

    def _store(self, i: int, row: Row) -> None:
        for j, entry in enumerate(row):
            self._target[self._n * i + j] = entry


@traced
def compute(
    like: Memory, target: Scalar, form: Scalar, operands: tuple[Scalar, ...], weight: Real
) -> None:
    """One instruction, on the matrices at the addresses (a, b, c, d)."""

    def case(method: Callable[..., None], variant: int, adds: bool) -> None:
        by_halves(
            lambda *halves: method(_Instruction(like.kind.size, *halves), variant, adds),
            *(entries(like.at(address)) for address in (target, *operands)),
            weight,
        )

    forms: list[tuple[Callable[..., None], int, bool]] = [
        (_Instruction.product, 4, False),
        (_Instruction.product, 4, True),
        (_Instruction.copy, 2, True),
        (_Instruction.copy, 2, False),
        # FETCH, which `program.run` does itself.
        (lambda *_: None, 1, False),
        (_Instruction.staple, 2, False),
        (_Instruction.staple, 2, True),
    ]
    branch(
        form, [partial(case, each, v, adds) for each, count, adds in forms for v in range(count)]
    )


def _across_seam(like: Memory, seam: Scalar, move: Callable[[int, int, bool], None]) -> None:
    """Call `move(entry, lane bits to flip, whether there is a phase)` for each entry."""

    def case(bits: int, has_phase: bool) -> None:
        for entry in range(like.kind.size**2):
            move(entry, bits, has_phase)

    branch(seam, [partial(case, bits, has) for has in (False, True) for bits in range(LANES)])


@traced
def fetch(like: Memory, target: Scalar, link: Scalar, seam: Scalar, phase: Complex) -> None:
    """Copy a link across a seam, given as its lane bits, plus LANES if the phase applies."""
    new, old = entries(like.at(target)), entries(like.at(link))

    def move(entry: int, bits: int, has_phase: bool) -> None:
        value = flipped(old[entry], bits)
        new[entry] = value * phase if has_phase else value

    _across_seam(like, seam, move)


@traced
def add_to_sum(
    like: Memory,
    total: Scalar,
    term: Scalar,
    seam: Scalar,
    phase: Complex,
    scale: Real,
    rounder: Real,
) -> None:
    """Take a term back across a seam, and add it `on_grid`."""
    sums, terms = entries(like.at(total)), entries(like.at(term))

    def move(entry: int, bits: int, has_phase: bool) -> None:
        value = flipped(terms[entry] * phase if has_phase else terms[entry], bits)
        sums[entry] = sums[entry] + on_grid(value, scale, rounder)

    _across_seam(like, seam, move)
