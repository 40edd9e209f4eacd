"""Loads, stores and branches inside a traced function."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from llvmlite import ir

from tadcli.lattice.lanes.arrays import LANES, Kind
from tadcli.lattice.lanes.symbols import (
    I64,
    REALS,
    Real,
    Scalar,
    builder,
    index_value,
    reals,
    shuffled,
)
from tadcli.lattice.lanes.tensors import assemble, each_real, flatten


class Memory:
    """A `LaneArray` as a traced function sees it."""

    def __init__(self, pointer: ir.Value, kind: Kind) -> None:
        self.pointer, self.kind = pointer, kind

    def __getitem__(self, index: Scalar | int) -> Any:
        places = self._places(index)
        return assemble(self.kind, [Real(builder().load(place, align=8)) for place in places])

    def __setitem__(self, index: Scalar | int, value: Any) -> None:
        for place, part in zip(self._places(index), flatten(value)[1], strict=True):
            builder().store(reals(part), place, align=8)

    def zero(self) -> Any:
        """A zero of the kind that the array holds."""
        return assemble(self.kind, [0.0] * self.kind.width)

    def viewed(self, index: Scalar | int, kind: Kind) -> "Memory":
        """The memory from an item onwards, as items of another kind."""
        return Memory(self._start(index), kind)

    def address(self, index: Scalar | int) -> Scalar:
        return Scalar(builder().ptrtoint(self._start(index), I64))

    def at(self, address: Scalar) -> "Memory":
        """Items of the same kind, at an address in any array."""
        return Memory(builder().inttoptr(address.value, self.pointer.type), self.kind)

    def _start(self, index: Scalar | int) -> ir.Value:
        return builder().gep(self.pointer, [index_value(index * self.kind.width)])

    def _places(self, index: Scalar | int) -> list[ir.Value]:
        start = self._start(index)
        return [builder().gep(start, [I64(offset)]) for offset in range(self.kind.width)]


def switch(index: Scalar, cases: Sequence[Callable[[], Any]]) -> Any:
    """The value of `cases[index]()`, chosen when the kernel runs."""
    emit = builder()
    blocks = [emit.append_basic_block() for _ in cases]
    joined = emit.append_basic_block()
    branch = emit.switch(index.value, blocks[0])
    outcomes = []
    for number, (block, case) in enumerate(zip(blocks, cases, strict=True)):
        branch.add_case(I64(number), block)
        emit.position_at_end(block)
        kind, parts = flatten(case())
        outcomes.append((parts, emit.block))
        emit.branch(joined)
    emit.position_at_end(joined)
    merged = [emit.phi(REALS) for _ in range(kind.width)]
    for parts, block in outcomes:
        for phi, part in zip(merged, parts, strict=True):
            phi.add_incoming(reals(part), block)
    return assemble(kind, [Real(phi) for phi in merged])


def flipped(value: Any, bits: Scalar | int) -> Any:
    """The value with lane i taken from lane i XOR bits."""
    if isinstance(bits, Scalar):
        return switch(bits, [partial(flipped, value, known) for known in range(LANES)])
    order = [lane ^ bits for lane in range(LANES)]
    return each_real(lambda part: Real(shuffled(reals(part), order)), value)
