"""The kernel that runs assembled products of links at one site of the cell."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.assembler import FETCH, NONE, Assembly
from tadcli.lattice.lanes import (
    LANES,
    LaneArray,
    Matrix,
    Memory,
    Real,
    Scalar,
    flipped,
    kernel,
    switch,
    traced,
)
from tadcli.lattice.lanes.tensors import each_real
from tadcli.lattice.layout import Layout
from tadcli.lattice.stencil import ITEM_BITS, stencil

#: (instructions, weights, places, seams, addresses): the plain arrays of a `Program`.
Tables = tuple[NDArray, ...]


class Program:
    """An assembly bound to a layout, with registers for each of its threads.

    A kernel takes `*arguments` as (tables, phases, registers) and hands them on to `run`.
    """

    def __init__(self, layout: Layout, assembly: Assembly) -> None:
        places, seams, phases = stencil(layout, assembly.leaves)
        # Whole cache lines for each thread.
        each = -(-assembly.registers // 16) * 16
        addresses = np.zeros((layout.team.size, each), np.int64)
        code = assembly.instructions
        instructions = np.stack([code[name] for name in code.dtype.names[:6]], axis=1)
        weights = np.stack([code["weight"], code["scale"]], axis=1)
        tables = instructions, weights, places, seams, addresses
        self.arguments = tables, phases, layout.matrices(addresses.size)
        self.products = assembly.products


@traced
def _address(array: Memory, index: Scalar) -> Scalar:
    return array.address(index)


@traced
def _compute(like: Memory, form: Scalar, a: Scalar, b: Scalar, c: Scalar, weight: Real) -> Matrix:
    def read(address: Scalar, dagger: int = 0) -> Matrix:
        matrix = like.at(address)[0]
        return matrix.H if dagger else matrix

    def product(daggers: int) -> Matrix:
        return read(a, daggers & 1) @ read(b, daggers & 2)

    def product_plus(daggers: int) -> Matrix:
        return (read(c) * weight).plus_product(read(a, daggers & 1), read(b, daggers & 2))

    def plus(dagger: int) -> Matrix:
        return read(a, dagger) + read(c) * weight

    forms: list[tuple[Any, int]] = [
        (product, 4),
        (product_plus, 4),
        (plus, 2),
        (partial(read, a), 2),
    ]
    return switch(form, [partial(each, d) for each, variants in forms for d in range(variants)])


@traced
def _add_on_grid(total: Matrix, term: Matrix, scale: Real, rounder: Real) -> Matrix:
    return each_real(lambda a, b: a + ((b * scale + rounder) - rounder), total, term)


@kernel
def run(
    worker: int,
    sites: NDArray,
    row: int,
    links: LaneArray,
    tables: Tables,
    phases: LaneArray,
    registers: LaneArray,
    sums: LaneArray,
    rounder: float,
) -> int:
    """Run a program at `sites[row]`, and return the index in `registers` of its result.

    What is added to `sums` is first rounded to the last bit of `rounder`. The sums are then exact,
    so they do not depend on the order of the sites.
    """
    instructions, weights, places, seams, addresses = tables
    first = worker * addresses.shape[1]
    x, y, z, t = sites[row, 0], sites[row, 1], sites[row, 2], sites[row, 3]
    for line in range(np.uint64(len(instructions))):
        form, target = instructions[line, 0], instructions[line, 1]
        if form == FETCH or target == NONE:
            leaf = np.uint32(instructions[line, 5])
            place = (
                places[0, x, leaf] + places[1, y, leaf] + places[2, z, leaf] + places[3, t, leaf]
            )
            link, seam = place & (2**ITEM_BITS - 1), seams[np.uint64(place) >> ITEM_BITS]

        if form != FETCH:
            a = addresses[worker, np.uint32(instructions[line, 2])]
            b = addresses[worker, np.uint32(instructions[line, 3])]
            c = addresses[worker, np.uint32(instructions[line, 4])]
            value = _compute(registers, form, a, b, c, weights[line, 0])
        elif seam:
            value = flipped(links[link], seam % LANES)
            if seam >= LANES:
                value = phases[seam // LANES] * value
        else:
            addresses[worker, np.uint32(target)] = _address(links, link)
            continue

        if target != NONE:
            registers[first + target] = value
            addresses[worker, np.uint32(target)] = _address(registers, first + target)
        else:
            if seam >= LANES:
                value = phases[seam // LANES] * value
            value = flipped(value, seam % LANES)
            sums[link] = _add_on_grid(sums[link], value, weights[line, 1], rounder)
    return first
