"""Complex numbers, vectors and matrices whose parts are lane symbols or plain numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

from tadcli.lattice.lanes.arrays import FEW_REGISTERS, Kind
from tadcli.lattice.lanes.symbols import Real, any_single, half, side_by_side


@dataclass(frozen=True)
class Complex:
    re: Any
    im: Any = 0.0

    def __add__(self, other: Any) -> "Complex":
        if not isinstance(other, Complex):
            return Complex(self.re + other, self.im)
        return Complex(self.re + other.re, self.im + other.im)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Matrix):
            return NotImplemented
        if not isinstance(other, Complex):
            return Complex(self.re * other, self.im * other)
        return Complex(0.0).plus_product(self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Complex":
        return Complex(-self.re, -self.im)

    def __sub__(self, other: Any) -> "Complex":
        return self + -other

    def plus_product(self, a: "Complex", b: "Complex") -> "Complex":
        """self + a b, in four fused instructions."""
        return Complex(self.re + a.re * b.re - a.im * b.im, self.im + a.re * b.im + a.im * b.re)

    def conj(self) -> "Complex":
        return Complex(self.re, -self.im)

    def times_i(self) -> "Complex":
        return Complex(-self.im, self.re)

    def norm2(self) -> Any:
        return self.re * self.re + self.im * self.im

    @staticmethod
    def dot(left: Iterable["Complex"], right: Iterable["Complex"]) -> "Complex":
        """Σ left × right, with no conjugation."""
        total = Complex(0.0)
        for a, b in zip(left, right, strict=True):
            total = total.plus_product(a, b)
        return total


class Vector:
    """A fixed number of reals."""

    def __init__(self, parts: Iterable[Any]) -> None:
        self.parts = list(parts)

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(a + b for a, b in zip(self.parts, other.parts, strict=True))

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(a - b for a, b in zip(self.parts, other.parts, strict=True))

    def __mul__(self, factor: Any) -> "Vector":
        return Vector(part * factor for part in self.parts)

    __rmul__ = __mul__

    def dot(self, other: "Vector") -> Any:
        return sum(a * b for a, b in zip(self.parts, other.parts, strict=True))

    def complexes(self) -> list[Complex]:
        """The parts, read in pairs."""
        return [Complex(*pair) for pair in zip(self.parts[::2], self.parts[1::2], strict=True)]

    @staticmethod
    def of_complexes(numbers: Iterable[Complex]) -> "Vector":
        return Vector(part for number in numbers for part in (number.re, number.im))


class Matrix:
    """A square complex matrix. Entries that a formula never uses are never computed."""

    def __init__(self, rows: Iterable[Iterable[Complex]]) -> None:
        self.rows = [list(row) for row in rows]
        self.size = len(self.rows)

    @staticmethod
    def build(size: int, entry: Callable[[int, int], Complex]) -> "Matrix":
        return Matrix([entry(i, j) for j in range(size)] for i in range(size))

    @staticmethod
    def identity(size: int) -> "Matrix":
        return Matrix.build(size, lambda i, j: Complex(float(i == j)))

    def __getitem__(self, index: tuple[int, int]) -> Complex:
        return self.rows[index[0]][index[1]]

    def __add__(self, other: "Matrix") -> "Matrix":
        return Matrix.build(self.size, lambda i, j: self[i, j] + other[i, j])

    def __sub__(self, other: "Matrix") -> "Matrix":
        return Matrix.build(self.size, lambda i, j: self[i, j] - other[i, j])

    def __mul__(self, factor: Any) -> "Matrix":
        return Matrix.build(self.size, lambda i, j: self[i, j] * factor)

    __rmul__ = __mul__

    def __matmul__(self, other: "Matrix") -> "Matrix":
        return Matrix.build(self.size, lambda i, j: Complex(0.0)).plus_product(self, other)

    def plus_product(self, a: "Matrix", b: "Matrix") -> "Matrix":
        """self + a b. Summing outer products keeps an SU(3) product within 32 registers."""
        rows = [list(row) for row in self.rows]
        for k, i, j in product(range(self.size), repeat=3):
            rows[i][j] = rows[i][j].plus_product(a[i, k], b[k, j])
        return Matrix(rows)

    @property
    def H(self) -> "Matrix":
        """The Hermitian conjugate."""
        return Matrix.build(self.size, lambda i, j: self[j, i].conj())

    def trace(self) -> Complex:
        return sum((self[i, i] for i in range(self.size)), Complex(0.0))

    def norm2(self) -> Any:
        """Tr M M†."""
        return sum(entry.norm2() for row in self.rows for entry in row)


def flatten(value: Any) -> tuple[Kind, list[Any]]:
    """A value's kind, and its reals in the order of memory."""
    if isinstance(value, Matrix):
        name, size = "matrix", value.size
        parts = Vector.of_complexes(entry for row in value.rows for entry in row).parts
    elif isinstance(value, Vector):
        name, size, parts = "vector", len(value.parts), value.parts
    elif isinstance(value, Complex):
        name, size, parts = "complex", 1, [value.re, value.im]
    else:
        name, size, parts = "real", 1, [value]
    paired = any(isinstance(part, Real) and part.is_paired for part in parts)
    return Kind(name, size, any_single(parts), paired), parts


def assemble(kind: Kind, parts: Sequence[Real | float]) -> Any:
    """The inverse of `flatten`."""
    if kind.name == "matrix":
        entries = Vector(parts).complexes()
        return Matrix.build(kind.size, lambda i, j: entries[kind.size * i + j])
    if kind.name == "vector":
        return Vector(parts)
    return Complex(*parts) if kind.name == "complex" else parts[0]


def each_real(function: Callable[..., Any], *values: Any) -> Any:
    """Apply a function to the corresponding reals of values of one kind."""
    kinds, parts = zip(*map(flatten, values), strict=True)
    return assemble(kinds[0], list(map(function, *parts)))


def in_precision(value: Any, single: bool) -> Any:
    """A value of any kind, rounded to single precision or widened to double."""
    return each_real(lambda x: x.in_precision(single) if isinstance(x, Real) else x, value)


def both(formula: Callable[..., Any], first: Sequence[Any], second: Sequence[Any]) -> list[Any]:
    """A formula's value for each of two lists of arguments.

    Singles share the instructions, if there are registers enough for both.
    """
    if FEW_REGISTERS or not flatten(first[0])[0].single:
        return [formula(*first), formula(*second)]
    pairs = (each_real(side_by_side, a, b) for a, b in zip(first, second, strict=True))
    result = formula(*pairs)
    return [each_real(partial(half, which=which), result) for which in (0, 1)]
