"""The kernel that runs assembled products of links at one site of the cell."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.group import completed
from tadcli.lattice.lanes import (
    FEW_REGISTERS,
    LaneArray,
    Matrix,
    Memory,
    Real,
    Scalar,
    bundled,
    flipped,
    inlined,
    kernel,
    prefetch,
    switch,
    traced,
)
from tadcli.lattice.lanes.symbols import side_by_side
from tadcli.lattice.layout import LINK_STRIDES, Layout, Strides
from tadcli.lattice.parallel.scatter import on_grid
from tadcli.lattice.programs import row_by_row
from tadcli.lattice.programs.assembler import FETCH, RESULT, TO_SUMS, Assembly
from tadcli.lattice.programs.products import Leaf
from tadcli.lattice.programs.staple_fusion import with_fused_staples
from tadcli.lattice.programs.stencil import ITEM_BITS, ITEM_MASK, stencil
from tadcli.runtime.machine import field_bytes

#: (instructions, weights, starts, places, seams, addresses): the plain arrays of `Programs`.
Tables = tuple[NDArray, ...]
#: (tables, the phases of the seams, registers)
Machine = tuple[Tables, LaneArray, LaneArray]

FORM, TARGET, A, B, C, LEAF, LOOKS_AHEAD, D = range(8)
# A smaller field stays in a core's own cache, and prefetching it only costs time.
_PREFETCH_ABOVE_BYTES = 1.5e6


def _leading(leaves: Sequence[Leaf]) -> set[Leaf]:
    """The leaves that, as the site moves along x, are the first to come to a link."""
    rows = {(leaf.site[1:], leaf.axis): leaf for leaf in sorted(leaves, key=lambda leaf: leaf.site)}
    return set(rows.values())


class Programs:
    """Assemblies bound to a layout, with registers for each of its threads.

    A kernel takes `arguments` as its `Machine`, and hands that on to `value_at` or `run`.
    """

    def __init__(
        self,
        layout: Layout,
        assemblies: Sequence[Assembly],
        strides: Strides = LINK_STRIDES,
        single: bool = False,
    ) -> None:
        self.leaves = list(dict.fromkeys(leaf for each in assemblies for leaf in each.leaves))
        self.products = sum(each.products for each in assemblies)
        numbers: dict[Leaf | None, int] = {leaf: number for number, leaf in enumerate(self.leaves)}
        fields = max(len({leaf.axis for leaf in self.leaves}) / 4, 1)
        is_large = field_bytes(layout.size, layout.colours) * fields > _PREFETCH_ABOVE_BYTES
        ahead: set[Leaf | None] = {*_leading(self.leaves)} if is_large else set()
        assemblies = [with_fused_staples(each, apart=FEW_REGISTERS) for each in assemblies]
        instructions, weights = [], []
        for step in (step for each in assemblies for step in each.instructions):
            looks_ahead = step.form == FETCH and step.leaf in ahead
            if looks_ahead:
                ahead.remove(step.leaf)
            registers, leaf = (step.target, step.a, step.b, step.c), numbers.get(step.leaf, 0)
            instructions.append((step.form, *registers, leaf, looks_ahead, step.d))
            weights.append((step.weight, step.scale))
        starts = np.cumsum([0, *(len(each.instructions) for each in assemblies)], dtype=np.uint64)
        places, seams, phases = stencil(layout, self.leaves, strides)
        # Whole cache lines for each thread.
        per_thread = -(-max(each.registers for each in assemblies) // 16) * 16
        addresses = np.zeros((layout.team.size, per_thread), np.int64)
        code = np.array(instructions).astype(np.uint32), np.array(weights), starts
        tables = *code, places, seams, addresses
        self.arguments: Machine = bundled((tables, phases, layout.matrices(addresses.size, single)))


@traced
def _address(array: Memory, index: Scalar) -> Scalar:
    return array.address(index)


@traced
def _lanes(array: Memory) -> int:
    return array.kind.lanes


@traced
def _compute(like: Memory, form: Scalar, operands: tuple[Scalar, ...], weight: Real) -> Matrix:
    a, b, c, d = operands
    weight = side_by_side(weight, weight) if like.kind.paired else weight

    def read(address: Scalar, dagger: int = 0) -> Matrix:
        matrix = like.at(address)[0]
        return matrix.H if dagger else matrix

    def product(daggers: int) -> Matrix:
        return read(a, daggers & 1) @ read(b, daggers & 2)

    def product_plus(daggers: int) -> Matrix:
        return (read(c) * weight).plus_product(read(a, daggers & 1), read(b, daggers & 2))

    def plus(dagger: int) -> Matrix:
        return read(a, dagger) + read(c) * weight

    def staple(below: int) -> Matrix:
        return completed(read(a, below) @ read(b, True) @ read(d, not below))

    def staple_plus(below: int) -> Matrix:
        return staple(below) + read(c) * weight

    forms: list[tuple[Any, int]] = [
        (product, 4),
        (product_plus, 4),
        (plus, 2),
        (partial(read, a), 2),
        # FETCH, which `run` does itself.
        (lambda _: read(a), 1),
        (staple, 2),
        (staple_plus, 2),
    ]
    return switch(form, [partial(each, v) for each, variants in forms for v in range(variants)])


@kernel
def _place(places: NDArray, site: tuple[np.uint32, ...], leaf: int) -> int:
    x, y, z, t = site
    return places[0, x, leaf] + places[1, y, leaf] + places[2, z, leaf] + places[3, t, leaf]


@kernel
def _coordinates(sites: NDArray, row: int) -> tuple[np.uint32, ...]:
    """Unsigned, which spares numba its check for negative indices."""
    site = sites[min(row, len(sites) - 1)]
    return np.uint32(site[0]), np.uint32(site[1]), np.uint32(site[2]), np.uint32(site[3])


@inlined
def _link_and_seam(tables: Tables, site: tuple[np.uint32, ...], leaf: int) -> tuple[int, int]:
    places, seams = tables[3], tables[4]
    place = _place(places, site, leaf)
    return place & ITEM_MASK, seams[np.uint32(place >> ITEM_BITS)]


@inlined
def _seam_case(seam: int, lanes: int) -> int:
    """The lane bits, plus the number of lanes if there is a phase."""
    return seam % lanes + lanes * (seam >= lanes)


@inlined
def run(
    worker: int,
    program: int,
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
    so they do not depend on the order of the sites. The links of the next row are prefetched.
    """
    instructions, weights, starts, places, _, all_addresses = tables
    addresses = all_addresses[worker]
    first, lanes = worker * len(addresses), _lanes(links)
    site, next_site = _coordinates(sites, row), _coordinates(sites, row + 1)
    for step in range(starts[program], starts[program + 1]):
        instruction = instructions[step]
        form, target, leaf = instruction[FORM], instruction[TARGET], instruction[LEAF]
        if form == FETCH:
            if instruction[LOOKS_AHEAD]:
                coming = _place(places, next_site, leaf) & ITEM_MASK
                prefetch(links, coming)
                if rounder:
                    prefetch(sums, coming)
            link, seam = _link_and_seam(tables, site, leaf)
            if not seam:
                addresses[target] = _address(links, link)
                continue
            if FEW_REGISTERS:
                into, phase = _address(registers, first + target), phases[seam // lanes]
                row_by_row.fetch(links, into, _address(links, link), _seam_case(seam, lanes), phase)
            else:
                value = flipped(links[link], seam % lanes)
                if seam >= lanes:
                    value = phases[seam // lanes] * value
        else:
            a, b = addresses[instruction[A]], addresses[instruction[B]]
            c, d = addresses[instruction[C]], addresses[instruction[D]]
            if FEW_REGISTERS:
                into = _address(registers, first + (RESULT if target == TO_SUMS else target))
                row_by_row.compute(links, into, form, (a, b, c, d), weights[step, 0])
            else:
                value = _compute(registers, form, (a, b, c, d), weights[step, 0])

        if target != TO_SUMS:
            if not FEW_REGISTERS:
                registers[first + target] = value
            addresses[target] = _address(registers, first + target)
        elif rounder:
            (link, seam), scale = _link_and_seam(tables, site, leaf), weights[step, 1]
            if FEW_REGISTERS:
                total, phase = _address(sums, link), phases[seam // lanes]
                row_by_row.add_to_sum(
                    links, total, into, _seam_case(seam, lanes), phase, scale, rounder
                )
            else:
                if seam >= lanes:
                    value = phases[seam // lanes] * value
                sums[link] = sums[link] + on_grid(flipped(value, seam % lanes), scale, rounder)
    return first


@inlined
def value_at(
    worker: int, program: int, sites: NDArray, row: int, links: LaneArray, machine: Machine
) -> Matrix:
    """The result at `sites[row]` of a program that adds to no sums."""
    tables, phases, registers = machine
    return registers[run(worker, program, sites, row, links, tables, phases, registers, links, 0.0)]
