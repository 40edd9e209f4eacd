"""Complex numbers whose real and imaginary lanes share one vector, for traced functions.

Eight complex singles then fill an AVX-512 register, and a spinor takes twelve registers and not 24.
Memory is laid out as always. A pair is a `Real` of sixteen numbers, so pairs add as usual.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from tadcli.lattice.lanes import LANES, Memory, Real, Scalar
from tadcli.lattice.lanes.symbols import I32, I64, builder, half, index_value, shuffled, vector_type

Pair = Real

_BOTH = range(2 * LANES)


def _places(array: Memory, item: Scalar | int) -> list[ir.Value]:
    shape = ir.VectorType(vector_type(array.kind.single).element, 2 * LANES)
    return [builder().bitcast(place, shape.as_pointer()) for place in array.places(item)[::2]]


def load(array: Memory, item: Scalar | int) -> list[Pair]:
    return [Real(builder().load(place, align=4)) for place in _places(array, item)]


def store(array: Memory, item: Scalar | int, pairs: Sequence[Pair]) -> None:
    for place, pair in zip(_places(array, item), pairs, strict=True):
        builder().store(pair.value, place, align=4)


def doubled(real: Real) -> Pair:
    """A real number, as a factor for pairs of its precision."""
    return Real(shuffled(real.value, [lane % LANES for lane in _BOTH]))


def times(unit: complex, pair: Pair) -> Pair:
    """A pair times 1, −1, i or −i. Adding the result takes one instruction."""
    if not unit.imag:
        return pair if unit.real > 0 else -pair
    signs = pair.value.type([-float(unit.imag)] * LANES + [float(unit.imag)] * LANES)
    return Real(shuffled(pair.value, [lane ^ LANES for lane in _BOTH])) * Real(signs)


def product(
    real: Sequence[Sequence[Any]], imaginary: Sequence[Sequence[Any]], vector: Sequence[Pair]
) -> list[Pair]:
    """A matrix times a vector. The rows of its two parts hold `doubled` numbers, or 0."""

    def dot(row: Sequence[Any]) -> Any:
        return sum(entry * pair for entry, pair in zip(row, vector, strict=True))

    return [dot(re) + times(1j, dot(im)) for re, im in zip(real, imaginary, strict=True)]


def real_dot(left: Sequence[Pair], right: Sequence[Pair]) -> Scalar:
    """Re Σ conj(left) right, summed over the lanes."""
    terms = [a * b for a, b in zip(left, right, strict=True)]
    # Two chains of dependent additions take half as long as one.
    total: Any = sum(terms[::2]) + sum(terms[1::2])
    return (half(total, 0) + half(total, 1)).total()


def neighbour(table: Scalar, place: Scalar | int, axis: int) -> tuple[Scalar, ir.Value]:
    """From the address of `QuarkSites.neighbours`: a site, and whether its lanes are flipped."""
    emit = builder()
    start = emit.inttoptr(table.value, I32.as_pointer())
    code = emit.load(emit.gep(start, [index_value(place)]))
    words = ir.VectorType(I32, 2 * LANES)
    codes = shuffled(emit.insert_element(words(None), code, I32(0)), [0] * words.count)
    # The two tests agree. Were that plain to LLVM it would branch, and then spill its registers.
    bits = emit.and_(codes, words([1 << axis, LANES - 1] * LANES))
    site = emit.udiv(emit.zext(code, I64), I64(LANES))
    return Scalar(site), emit.icmp_unsigned("!=", bits, words(None))


def flipped_if(condition: ir.Value, axis: int, pairs: Sequence[Pair]) -> list[Pair]:
    """The pairs as they are seen across the cell's face along an axis, if a hop crosses it."""
    if 1 << axis >= LANES:
        return list(pairs)
    order = [lane ^ 1 << axis for lane in _BOTH]
    return [Real(builder().select(condition, shuffled(p.value, order), p.value)) for p in pairs]
