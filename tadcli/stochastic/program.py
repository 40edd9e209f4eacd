"""The kernel that runs assembled products of links at one site, with a series in each register."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.assembler import FETCH, PLUS, Assembly
from tadcli.lattice.halo import Halo
from tadcli.lattice.lanes import (
    LaneArray,
    Matrix,
    Memory,
    Real,
    Scalar,
    inlined,
    kernel,
    switch,
    traced,
)
from tadcli.lattice.scatter import on_grid
from tadcli.lattice.stencil import links_read
from tadcli.stochastic.arithmetic import plus_scaled, zero
from tadcli.stochastic.bundle import bundle
from tadcli.stochastic.field import SeriesField
from tadcli.stochastic.instructions import (
    AXIS,
    FORM,
    OFFSET,
    SCALE,
    SCALE_TERMS,
    TARGET,
    UNITS,
    WEIGHT,
    WEIGHT_TERMS,
    A,
    B,
    C,
    encode,
)
from tadcli.stochastic.neighbours import Neighbours, fetched, locate, neighbours, returned

#: (instructions, numbers, starts, each thread's addresses of its operands, registers, orders)
Machine = tuple[NDArray, NDArray, NDArray, NDArray, LaneArray, int]


class SeriesPrograms:
    """Assemblies bound to a field. A kernel hands the two parts of `tables` on to `run`."""

    def __init__(self, field: SeriesField, assemblies: Sequence[Assembly]) -> None:
        layout, orders = field.layout, field.orders
        self.code = code = encode(assemblies, orders)
        # Whole cache lines for each thread.
        addresses = np.zeros((layout.team.size, -(-code.registers // 8) * 8), np.int64)
        registers = layout.matrices(addresses.size * orders)
        machine = code.instructions, code.numbers, code.starts, addresses, registers, orders
        self.tables = bundle(
            machine, tuple(neighbours(layout, [leaf.site for leaf in code.leaves]))
        )
        self.halo = Halo(layout, np.repeat(links_read(layout, code.leaves), orders, axis=1))
        self.products = code.products * field.products


@traced
def _address(array: Memory, index: Scalar) -> Scalar:
    return array.address(index)


def _read(like: Memory, address: Scalar, index: Scalar, dagger: int) -> Matrix:
    term = like.at(address)[index]
    return term.H if dagger else term


@traced
def _plus_term(
    total: Matrix, like: Memory, factor: Real, address: Scalar, index: Scalar, dagger: Scalar
) -> Matrix:
    def case(known: int) -> Matrix:
        return total + _read(like, address, index, known) * factor

    return switch(dagger, [partial(case, known) for known in range(2)])


@traced
def _plus_product(
    total: Matrix, like: Memory, a: Scalar, i: Scalar, b: Scalar, j: Scalar, daggers: Scalar
) -> Matrix:
    def case(known: int) -> Matrix:
        return total.plus_product(_read(like, a, i, known & 1), _read(like, b, j, known & 2))

    return switch(daggers, [partial(case, known) for known in range(4)])


@traced
def _plus_unit(total: Matrix, factor: Real) -> Matrix:
    return total + Matrix.identity(total.size) * factor


@inlined
def _compute_with(daggers: int, machine: Machine, line: int, worker: int, target: int) -> None:
    """One instruction, from the highest order down, so that it may overwrite an operand."""
    instructions, numbers, _, addresses, registers, orders = machine
    is_product, terms = instructions[line, FORM] < PLUS, instructions[line, WEIGHT_TERMS]
    a, b = addresses[worker, instructions[line, A]], addresses[worker, instructions[line, B]]
    c = addresses[worker, instructions[line, C]]
    unit_a, unit_b = numbers[line, UNITS, 0], numbers[line, UNITS, 1] if is_product else 1.0
    for k in range(orders - 1, -1, -1):
        total = _plus_term(zero(registers), registers, unit_b, a, k, daggers & 1)
        if is_product:
            total = _plus_term(total, registers, unit_a, b, k, daggers >> 1)
            for i in range(k):
                total = _plus_product(total, registers, a, i, b, k - 1 - i, daggers)
        for j in range(min(terms, k // 2 + 1)):
            total = _plus_term(total, registers, numbers[line, WEIGHT, j], c, k - 2 * j, 0)
        if k % 2 and k // 2 + 1 < terms:
            total = _plus_unit(total, numbers[line, WEIGHT, k // 2 + 1] * numbers[line, UNITS, 2])
        registers[target + k] = total


@kernel
def _compute(machine: Machine, line: int, worker: int, target: int) -> None:
    """Each case gets its own loops, in which the running total stays in the vector registers."""
    form = machine[0][line, FORM]
    daggers = form & (3 if form < PLUS else 1)
    if daggers == 0:
        _compute_with(0, machine, line, worker, target)
    elif daggers == 1:
        _compute_with(1, machine, line, worker, target)
    elif daggers == 2:
        _compute_with(2, machine, line, worker, target)
    else:
        _compute_with(3, machine, line, worker, target)


@inlined
def _scaled_term(machine: Machine, line: int, result: int, k: int) -> Matrix:
    """The term in g^(k + 1) of an instruction's result times its scale."""
    instructions, numbers, _, _, registers, _ = machine
    terms = instructions[line, SCALE_TERMS]
    total = numbers[line, SCALE, 0] * registers[result + k]
    for j in range(1, min(terms, k // 2 + 1)):
        total = plus_scaled(total, numbers[line, SCALE, j], registers[result + k - 2 * j])
    if k % 2 and k // 2 + 1 < terms:
        total = _plus_unit(total, numbers[line, SCALE, k // 2 + 1] * numbers[line, UNITS, 3])
    return total


@kernel
def run(
    worker: int,
    program: int,
    site: tuple[NDArray, int],
    links: LaneArray,
    machine: Machine,
    around: Neighbours,
    staples: tuple[LaneArray, NDArray],
) -> int:
    """Run a program at `site` = (sites, row), and return where its result is in the registers.

    `staples` = (sums, rounders). What is added to order k of the sums is first rounded to the last
    bit of rounders[k]. The sums are then exact, and do not depend on the order of the sites.
    """
    instructions, _, starts, addresses, registers, orders = machine
    (sites, row), (sums, rounders) = site, staples
    first = worker * addresses.shape[1] * orders
    for line in range(starts[program], starts[program + 1]):
        target = instructions[line, TARGET]
        result = first + target * orders
        held, seam = locate(around, sites, row, instructions[line, OFFSET])
        link = (4 * held + instructions[line, AXIS]) * orders
        if instructions[line, FORM] != FETCH:
            _compute(machine, line, worker, result)
        elif seam:
            for k in range(orders):
                registers[result + k] = fetched(around, seam, links[link + k])
        else:
            addresses[worker, target] = _address(links, link)
            continue
        addresses[worker, target] = _address(registers, result)
        for k in range(orders if instructions[line, SCALE_TERMS] else 0):
            term = returned(around, seam, _scaled_term(machine, line, result, k))
            sums[link + k] = sums[link + k] + on_grid(term, 1.0, rounders[k])
    return first
