"""The assembler's instructions from memory to memory, for processors with few registers.

They go through `lanes.rows`. The operations on any one number are those of `program`, so the bits
are too. The target may be c, but no other operand.
"""

from collections.abc import Callable
from functools import partial

from tadcli.lattice.group import completed_rows, free_rows
from tadcli.lattice.lanes import Complex, Memory, Real, Scalar, flipped, traced
from tadcli.lattice.lanes.halves import by_halves, entries
from tadcli.lattice.lanes.memory import branch
from tadcli.lattice.lanes.rows import Row, Rows
from tadcli.lattice.parallel.scatter import on_grid


class _Instruction:
    """The forms of `assembler` and `staple_fusion`, on the `entries` of n × n matrices."""

    def __init__(
        self, n: int, target: Memory, a: Memory, b: Memory, c: Memory, d: Memory, weight: Real
    ) -> None:
        self._n, self._weight = n, weight
        self._target, self._a, self._b, self._c, self._d = (
            Rows(n, each) for each in (target, a, b, c, d)
        )

    def product(self, daggers: int, adds: bool) -> None:
        a, b = self._a.daggered(daggers & 1), self._b.daggered(daggers & 2)
        for i in range(self._n):
            self._target[i] = b.times(a[i], self._addend(i, adds))

    def copy(self, dagger: int, adds: bool) -> None:
        for i in range(self._n):
            self._store_sum(i, self._a.daggered(dagger)[i], adds)

    def staple(self, below: int, adds: bool) -> None:
        a, b, d = self._a.daggered(below), self._b.daggered(), self._d.daggered(not below)
        rows, zeros = [], self._addend(0, adds=False)
        for i in range(free_rows(self._n)):
            rows.append(d.times(b.times(a[i], zeros), zeros))
            self._store_sum(i, rows[i], adds)
        for row in completed_rows(rows)[len(rows) :]:
            self._store_sum(self._n - 1, row, adds)

    def _addend(self, i: int, adds: bool) -> Row:
        return [c * self._weight for c in self._c[i]] if adds else [Complex(0.0)] * self._n

    def _store_sum(self, i: int, row: Row, adds: bool) -> None:
        self._target[i] = [a + c for a, c in zip(row, self._addend(i, adds), strict=True)]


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

    lanes = range(like.kind.lanes)
    branch(seam, [partial(case, bits, has) for has in (False, True) for bits in lanes])


@traced
def fetch(like: Memory, target: Scalar, link: Scalar, seam: Scalar, phase: Complex) -> None:
    """Copy a link across a seam, given as its lane bits, plus their number if there is a phase."""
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
