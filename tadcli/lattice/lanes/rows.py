"""Matrices in memory, a row at a time.

A whole matrix on eight lanes overflows the registers of most processors, and the compiler would
spill it at every product. So a kernel reads each row where it needs it, and stores each row of its
result before it begins the next.
"""

from dataclasses import dataclass, replace

from tadcli.lattice.lanes.memory import Memory
from tadcli.lattice.lanes.symbols import Scalar
from tadcli.lattice.lanes.tensors import Complex

Row = list[Complex]


@dataclass(frozen=True)
class Rows:
    """The n × n matrix that begins at `entries[start]`, or its Hermitian conjugate."""

    n: int
    entries: Memory
    is_daggered: bool = False
    start: Scalar | int = 0

    def daggered(self, condition: int = True) -> "Rows":
        return replace(self, is_daggered=self.is_daggered != bool(condition))

    def later(self, count: Scalar | int) -> "Rows":
        """The matrix that is stored so many matrices after the first."""
        return replace(self, start=count * self.n**2)

    def __getitem__(self, i: int) -> Row:
        return [self._entry(i, j) for j in range(self.n)]

    def __setitem__(self, i: int, row: Row) -> None:
        for j, entry in enumerate(row):
            self.entries[self.start + (self.n * i + j)] = entry

    def times(self, row: Row, total: Row) -> Row:
        """total + row × this matrix."""
        for k, left in enumerate(row):
            total = [sum_.plus_product(left, self._entry(k, j)) for j, sum_ in enumerate(total)]
        return total

    def _entry(self, i: int, j: int) -> Complex:
        if self.is_daggered:
            return self.entries[self.start + (self.n * j + i)].conj()
        return self.entries[self.start + (self.n * i + j)]
