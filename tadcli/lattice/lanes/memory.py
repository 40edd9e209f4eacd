"""Loads, stores and branches inside a traced function."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from tadcli.lattice.lanes.arrays import Kind
from tadcli.lattice.lanes.symbols import (
    I32,
    I64,
    REALS,
    Real,
    Scalar,
    builder,
    index_value,
    reals,
    shuffled,
    vector_type,
)
from tadcli.lattice.lanes.tensors import Vector, assemble, each_real, flatten


class Memory:
    """A `LaneArray` as a traced function sees it."""

    def __init__(self, pointer: ir.Value, kind: Kind) -> None:
        self.pointer, self.kind = pointer, kind

    def __getitem__(self, index: Scalar | int) -> Any:
        places = self.places(index)
        return assemble(self.kind, [Real(builder().load(place, align=4)) for place in places])

    def __setitem__(self, index: Scalar | int, value: Any) -> None:
        for place, part in zip(self.places(index), flatten(value)[1], strict=True):
            builder().store(reals(part, self.kind.single), place, align=4)

    def zero(self) -> Any:
        """A zero of the kind that the array holds."""
        return assemble(self.kind, [0.0] * self.kind.width)

    def address(self, index: Scalar | int) -> Scalar:
        return Scalar(builder().ptrtoint(self._start(index), I64))

    def at(self, address: Scalar) -> "Memory":
        """Items of the same kind, at an address in any array."""
        return Memory(builder().inttoptr(address.value, self.pointer.type), self.kind)

    def _start(self, index: Scalar | int) -> ir.Value:
        return builder().gep(self.pointer, [index_value(index * self.kind.width)])

    def places(self, index: Scalar | int) -> list[ir.Value]:
        start = self._start(index)
        return [builder().gep(start, [I64(offset)]) for offset in range(self.kind.width)]


def prefetch(array: Any, index: Any, reals: int | None = None) -> None:
    """Start bringing an item, or its first `reals`, into the second-level cache."""
    shape = ir.FunctionType(ir.VoidType(), [REALS.as_pointer(), I32, I32, I32])
    hint = cgutils.get_or_insert_function(builder().module, shape, "llvm.prefetch.p0")
    # Two vectors of singles share a cache line.
    for place in array.places(index)[: reals : 1 + (array.kind.single and not array.kind.paired)]:
        builder().call(hint, [builder().bitcast(place, shape.args[0]), I32(0), I32(2), I32(1)])


@contextmanager
def loop(times: int) -> Iterator[Scalar]:
    """Run the block so many times without unrolling it, and give it the count."""
    with cgutils.for_range(builder(), I64(times)) as running:
        yield Scalar(running.index)


def folded(times: Scalar, step: Callable[[Scalar, Vector], Vector], first: Vector) -> Vector:
    """The value after `value = step(count, value)` has been done so many times, perhaps none."""
    emit = builder()
    # LLVM turns these slots into registers.
    slots = [cgutils.alloca_once_value(emit, part.value) for part in first.parts]
    with cgutils.for_range(emit, times.value) as running:
        new = step(Scalar(running.index), Vector(Real(emit.load(slot)) for slot in slots))
        for slot, part in zip(slots, new.parts, strict=True):
            emit.store(part.value, slot)
    return Vector(Real(emit.load(slot)) for slot in slots)


def branch(index: Scalar, cases: Sequence[Callable[[], None]]) -> None:
    """Do `cases[index]()`, chosen when the kernel runs."""
    emit = builder()
    blocks = [emit.append_basic_block() for _ in cases]
    joined = emit.append_basic_block()
    choice = emit.switch(index.value, blocks[0])
    for number, (block, case) in enumerate(zip(blocks, cases, strict=True)):
        choice.add_case(index.value.type(number), block)
        emit.position_at_end(block)
        case()
        emit.branch(joined)
    emit.position_at_end(joined)


def switch(index: Scalar, cases: Sequence[Callable[[], Any]]) -> Any:
    """The value of `cases[index]()`, chosen when the kernel runs."""
    emit, outcomes = builder(), []

    def keep(case: Callable[[], Any]) -> None:
        kind, parts = flatten(case())
        outcomes.append((kind, [reals(part, kind.single) for part in parts], emit.block))

    branch(index, [partial(keep, case) for case in cases])
    kind = outcomes[-1][0]
    merged = [emit.phi(vector_type(kind.single, kind.paired)) for _ in range(kind.width)]
    for _, parts, block in outcomes:
        for phi, part in zip(merged, parts, strict=True):
            phi.add_incoming(part, block)
    return assemble(kind, [Real(phi) for phi in merged])


def repeat(step: Callable[[Scalar, Real], tuple[Real, Scalar]], first: float, most: int) -> Real:
    """Do `value, again = step(count, value)` for as long as it asks, and at most `most` times."""
    emit = builder()
    before, body, after = emit.block, emit.append_basic_block(), emit.append_basic_block()
    emit.branch(body)
    emit.position_at_end(body)
    count, value = emit.phi(I64), emit.phi(REALS)
    new, again = step(Scalar(count), Real(value))
    following = emit.add(count, I64(1))
    for phi, initial, later in ((count, I64(0), following), (value, reals(first), new.value)):
        phi.add_incoming(initial, before)
        phi.add_incoming(later, emit.block)
    emit.cbranch(emit.and_(again.value, emit.icmp_signed("<", following, I64(most))), body, after)
    emit.position_at_end(after)
    return Real(new.value)


def flipped(value: Any, bits: Scalar | int) -> Any:
    """The value with lane i taken from lane i XOR bits."""
    kind = flatten(value)[0]
    if isinstance(bits, Scalar):
        return switch(bits, [partial(flipped, value, known) for known in range(kind.lanes)])
    order = [lane ^ bits for lane in range(kind.lanes)]
    return each_real(lambda part: Real(shuffled(reals(part, kind.single), order)), value)
