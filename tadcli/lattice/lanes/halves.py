"""Half of the lanes at a time, for processors whose registers cannot hold a matrix on all."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from tadcli.lattice.lanes.memory import Memory, folded, loop
from tadcli.lattice.lanes.symbols import (
    I64,
    Real,
    Scalar,
    builder,
    half,
    reals,
    shuffled,
    side_by_side,
)
from tadcli.lattice.lanes.tensors import Vector, assemble, flatten

_HALF_BYTES = 32


class _HalfMemory(Memory):
    def __init__(self, whole: Memory, which: Scalar) -> None:
        # Through an integer, or LLVM keeps the address of every entry on the stack.
        start = whole.address(0) + which * _HALF_BYTES
        super().__init__(whole.at(start).pointer, whole.kind)

    def places(self, index: Scalar | int) -> list[ir.Value]:
        shape = ir.VectorType(self.pointer.type.pointee.element, self.kind.lanes // 2)
        return [builder().bitcast(place, shape.as_pointer()) for place in super().places(index)]


def by_halves(work: Callable[..., None], *operands: Memory | Real) -> None:
    """Call `work` on half of the lanes of arrays of one kind, and then on the other half.

    An operand that is a `Real` must be the same in all lanes. Eight singles need no halving.
    """
    kind = next(each.kind for each in operands if isinstance(each, Memory))
    if kind.single and not kind.paired:
        work(*operands)
        return
    with loop(2) as which:
        work(
            *(
                _HalfMemory(each, which)
                if isinstance(each, Memory)
                else Real(shuffled(reals(each, kind.single), [0] * (kind.lanes // 2)))
                for each in operands
            )
        )


def in_double(formula: Callable[..., Any], *values: Any) -> Any:
    """`formula(which, *halves)` on each half of paired values, widened to double precision.

    Its result is of the first value's kind. A loop, so that the formula is compiled only once.
    """
    kinds, parts = zip(*map(flatten, values), strict=True)

    def step(which: Scalar, pairs: Vector) -> Vector:
        # Each turn works on the lower half, and then moves it to the top.
        lower = [half(pair, 0).in_precision(False) for pair in pairs.parts]
        rest, arguments = iter(lower), []
        for kind in kinds:
            arguments.append(assemble(kind, [next(rest) for _ in range(kind.width)]))
        lower[: kinds[0].width] = flatten(formula(which, *arguments))[1]
        return Vector(map(side_by_side, (half(pair, 1) for pair in pairs.parts), lower))

    whole = Vector(part for each in parts for part in each)
    return assemble(kinds[0], folded(Scalar(I64(2)), step, whole).parts[: kinds[0].width])


def entries(array: Memory) -> Memory:
    """An array of matrices as one of their complex entries, to be read where each is needed."""
    return Memory(array.pointer, array.kind._replace(name="complex", size=1))
