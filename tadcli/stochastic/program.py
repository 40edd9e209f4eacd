"""The kernel that runs assembled products of links at one site, with a series in each register."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes import (
    LaneArray,
    inlined,
    kernel,
)
from tadcli.lattice.parallel.halo import Halo
from tadcli.lattice.programs.assembler import FETCH, PLUS, Assembly
from tadcli.lattice.programs.stencil import links_read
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
from tadcli.stochastic.neighbours import Neighbours, add_back, fetch, locate, neighbours
from tadcli.stochastic.terms import address, item_at, scale_and_add_unit, set_product, set_sum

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


@kernel
def _compute(machine: Machine, line: int, worker: int, target: int) -> None:
    """One instruction, from the highest order down, so that it may overwrite its addend c."""
    instructions, numbers, _, addresses, registers, orders = machine
    form, terms = instructions[line, FORM], instructions[line, WEIGHT_TERMS]
    a, b = addresses[worker, instructions[line, A]], addresses[worker, instructions[line, B]]
    c = addresses[worker, instructions[line, C]] if terms else a
    factors = numbers[line, UNITS, 0], numbers[line, UNITS, 1], numbers[line, WEIGHT, 0]
    for k in range(orders - 1, -1, -1):
        term = address(registers, target + k)
        if form < PLUS:
            set_product(registers, k, form, (address(registers, target), a, b, c), factors)
        else:
            operands = term, item_at(registers, a, k), item_at(registers, c, k)
            set_sum(registers, form & 1, operands, (1.0, factors[2]))
        for j in range(1, min(terms, k // 2 + 1)):
            operands = term, term, item_at(registers, c, k - 2 * j)
            set_sum(registers, 0, operands, (1.0, numbers[line, WEIGHT, j]))
        if k % 2 and k // 2 + 1 < terms:
            unit = numbers[line, WEIGHT, k // 2 + 1] * numbers[line, UNITS, 2]
            scale_and_add_unit(registers, term, 1.0, unit)


@inlined
def _scale_term(machine: Machine, line: int, result: int, k: int) -> float:
    """Make item k of an instruction's result that of its product with the scale.

    What is returned is a factor that is left to the caller. The lower items must not be scaled yet.
    """
    instructions, numbers, _, _, registers, _ = machine
    terms, term = instructions[line, SCALE_TERMS], address(registers, result + k)
    factor = numbers[line, SCALE, 0]
    for j in range(1, min(terms, k // 2 + 1)):
        operands = term, term, address(registers, result + k - 2 * j)
        set_sum(registers, 0, operands, (factor, numbers[line, SCALE, j]))
        factor = 1.0
    if k % 2 and k // 2 + 1 < terms:
        unit = numbers[line, SCALE, k // 2 + 1] * numbers[line, UNITS, 3]
        scale_and_add_unit(registers, term, factor, unit)
        factor = 1.0
    return factor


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
                fetch(around, seam, address(registers, result + k), address(links, link + k))
        else:
            addresses[worker, target] = address(links, link)
            continue
        addresses[worker, target] = address(registers, result)
        if instructions[line, SCALE_TERMS]:
            for k in range(orders - 1, -1, -1):
                grid = _scale_term(machine, line, result, k), rounders[k]
                add_back(
                    around, seam, (address(sums, link + k), address(registers, result + k)), grid
                )
    return first
