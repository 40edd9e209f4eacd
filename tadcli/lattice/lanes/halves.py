"""Half of the lanes at a time, for processors whose registers cannot hold a matrix on all eight."""

from collections.abc import Callable

from llvmlite import ir

from tadcli.lattice.lanes.arrays import LANES, Kind
from tadcli.lattice.lanes.memory import Memory, loop
from tadcli.lattice.lanes.symbols import Real, Scalar, builder, shuffled

_HALF = ir.VectorType(ir.DoubleType(), LANES // 2)


class _HalfMemory(Memory):
    def __init__(self, whole: Memory, half: Scalar) -> None:
        # Through an integer, or LLVM keeps the address of every entry on the stack.
        start = whole.address(0) + half * (8 * _HALF.count)
        super().__init__(whole.at(start).pointer, whole.kind)

    def places(self, index: Scalar | int) -> list[ir.Value]:
        return [builder().bitcast(place, _HALF.as_pointer()) for place in super().places(index)]


def by_halves(work: Callable[..., None], *operands: Memory | Real) -> None:
    """Call `work` on four lanes of arrays of doubles, and then on the other four.

    An operand that is a `Real` must be the same in all lanes.
    """
    with loop(2) as half:
        work(
            *(
                _HalfMemory(each, half)
                if isinstance(each, Memory)
                else Real(shuffled(each.value, [0] * _HALF.count))
                for each in operands
            )
        )


def entries(array: Memory) -> Memory:
    """An array of matrices as one of their complex entries, to be read where each is needed."""
    return Memory(array.pointer, Kind("complex", 1, array.kind.single))
