"""Symbols for one number per lane. Their operators emit instructions instead of computing.

Nothing is reassociated, and a*b + c is fused here and not at the optimiser's whim, so a formula
gives the same bits wherever it is inlined. Plain Python numbers mix in, and zeros cost nothing.

An operation with any operand in single precision is done in single precision, so that a kernel's
double constants do not widen a formula. `Real.in_precision` converts.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from tadcli.lattice.lanes.arrays import LANES

I32, I64 = ir.IntType(32), ir.IntType(64)
REALS, WORDS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(I64, LANES)
SINGLES = ir.VectorType(ir.FloatType(), LANES)

_builders: list[ir.IRBuilder] = []


def builder() -> ir.IRBuilder:
    return _builders[-1]


@contextmanager
def emitting(into: ir.IRBuilder) -> Iterator[None]:
    _builders.append(into)
    try:
        yield
    finally:
        _builders.pop()


def shuffled(vector: ir.Value, lanes: list[int]) -> ir.Value:
    order = ir.Constant(ir.VectorType(I32, len(lanes)), lanes)
    return builder().shuffle_vector(vector, vector, order)


def broadcast(scalar: ir.Value) -> ir.Value:
    blank = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    return shuffled(builder().insert_element(blank, scalar, I32(0)), [0] * LANES)


def vector_type(single: bool, paired: bool = False) -> ir.VectorType:
    return ir.VectorType(SINGLES.element, 2 * LANES) if paired else SINGLES if single else REALS


def reals(value: Any, single: bool = False) -> ir.Value:
    """The vector behind a Real or a Python number, in double or in single precision."""
    wanted = vector_type(single)
    if not isinstance(value, Real):
        return ir.Constant(wanted, [float(value)] * LANES)
    if value.single == single:
        return value.value
    return (builder().fptrunc if single else builder().fpext)(value.value, wanted)


def any_single(values: Iterable[Any]) -> bool:
    return any(isinstance(value, Real) and value.single for value in values)


def _operands(*values: Any) -> list[ir.Value]:
    if any(isinstance(value, Real) and value.is_paired for value in values):
        # What has eight lanes then stands for the same in both halves.
        values = tuple(
            side_by_side(v, v) if isinstance(v, Real) and not v.is_paired else v for v in values
        )
    # Halves of doubles mix only with their like.
    for shape in (value.value.type for value in values if isinstance(value, Real)):
        if shape.count != LANES:
            return [
                v.value if isinstance(v, Real) else shape([float(v)] * shape.count) for v in values
            ]
    return [reals(value, any_single(values)) for value in values]


def side_by_side(first: "Real", second: "Real") -> "Real":
    """Two singles as one operand."""
    both = ir.Constant(ir.VectorType(I32, 2 * LANES), list(range(2 * LANES)))
    return Real(builder().shuffle_vector(reals(first, True), reals(second, True), both))


def half(pair: "Real", which: int) -> "Real":
    """The inverse of `side_by_side`."""
    return Real(shuffled(pair.value, list(range(which * LANES, (which + 1) * LANES))))


def _call(name: str, *values: Any) -> "Real":
    operands, bits = _operands(*values), 32 if any_single(values) else 64
    signature = ir.FunctionType(operands[0].type, [operands[0].type] * len(operands))
    function = cgutils.get_or_insert_function(
        builder().module, signature, f"llvm.{name}.v{operands[0].type.count}f{bits}"
    )
    return Real(builder().call(function, operands))


class Scalar:
    """One value for all lanes: an index from a kernel, or a number or truth going back to it."""

    def __init__(self, value: ir.Value, numba_type: types.Type = types.int64) -> None:
        self.value, self.numba_type = value, numba_type

    def __add__(self, other: "Scalar | int") -> "Scalar":
        return Scalar(builder().add(self.value, index_value(other)))

    def __sub__(self, other: "Scalar | int") -> "Scalar":
        return Scalar(builder().sub(self.value, index_value(other)))

    def __mul__(self, other: "Scalar | int") -> "Scalar":
        return Scalar(builder().mul(self.value, index_value(other)))

    __radd__, __rmul__ = __add__, __mul__


def index_value(index: Scalar | int) -> ir.Value:
    return index.value if isinstance(index, Scalar) else I64(index)


class Mask:
    """A truth in each lane."""

    def __init__(self, value: ir.Value) -> None:
        self.value = value

    def any(self) -> Scalar:
        bits = builder().bitcast(self.value, ir.IntType(self.value.type.count))
        return Scalar(builder().icmp_unsigned("!=", bits, bits.type(0)), types.boolean)


class Real:
    """A number in each lane. A product remembers its factors, so that adding to it can fuse."""

    def __init__(self, value: ir.Value, factors: tuple[Any, Any] | None = None) -> None:
        self.value, self._factors = value, factors
        self.single = value.type.element != REALS.element

    @property
    def is_paired(self) -> bool:
        return self.value.type.count > LANES

    def in_precision(self, single: bool) -> "Real":
        return self if single == self.single else Real(reals(self, single))

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Real | int | float):
            return NotImplemented
        if isinstance(other, Real) and other._factors:
            return _call("fmuladd", *other._factors, self)
        if not isinstance(other, Real) and other == 0:
            return self
        if self._factors:
            return _call("fmuladd", *self._factors, other)
        return Real(builder().fadd(*_operands(self, other)))

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Real | int | float):
            return NotImplemented
        if not isinstance(other, Real) and other in (0, 1):
            return self if other else 0.0
        return Real(builder().fmul(*_operands(self, other)), (Real(self.value), other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Real":
        factors = self._factors and (-self._factors[0], self._factors[1])
        return Real(builder().fneg(self.value), factors)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: "Real") -> "Real":
        return Real(builder().fdiv(*_operands(self, other)))

    def __rtruediv__(self, other: float) -> "Real":
        return Real(builder().fdiv(*_operands(other, self)))

    def __gt__(self, other: "Real | float") -> Mask:
        return Mask(builder().fcmp_ordered(">", *_operands(self, other)))

    def __lt__(self, other: "Real | float") -> Mask:
        return Mask(builder().fcmp_ordered("<", *_operands(self, other)))

    def bits(self) -> "Words":
        return Words(builder().bitcast(reals(self), WORDS))

    def total(self) -> Scalar:
        """The sum over the lanes, in a fixed order."""
        value = (half(self, 0) + half(self, 1)).value if self.is_paired else self.value
        for distance in (4, 2, 1):
            value = builder().fadd(value, shuffled(value, [i ^ distance for i in range(LANES)]))
        return Scalar(builder().extract_element(reals(Real(value)), I32(0)), types.float64)


def sqrt(x: Real) -> Real:
    return _call("sqrt", x)


def where(mask: Mask, chosen: Real | float, otherwise: Real | float) -> Real:
    return Real(builder().select(mask.value, *_operands(chosen, otherwise)))


def _word_operator(instruction: str) -> Any:
    def emit(self: "Words", other: "Words | Scalar | int") -> "Words":
        return Words(getattr(builder(), instruction)(self.value, Words.of(other).value))

    return emit


class Words:
    """An unsigned 64-bit integer in each lane."""

    def __init__(self, value: ir.Value) -> None:
        self.value = value

    @staticmethod
    def of(value: "Words | Scalar | int | list[int]") -> "Words":
        if isinstance(value, Words):
            return value
        if isinstance(value, Scalar):
            return Words(broadcast(value.value))
        return Words(ir.Constant(WORDS, value if isinstance(value, list) else [value] * LANES))

    __add__, __sub__, __mul__ = map(_word_operator, ("add", "sub", "mul"))
    __and__, __or__, __xor__ = map(_word_operator, ("and_", "or_", "xor"))
    __lshift__, __rshift__ = map(_word_operator, ("shl", "lshr"))

    def as_real(self) -> Real:
        """The double with these bits."""
        return Real(builder().bitcast(self.value, REALS))
