"""The staple sum S of every link, with Σ c_W Re Tr W changing by Re Tr(S dU).

The Langevin velocity is v = −(β/2N) 𝒜[U S]. All ranks must call.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.group import project
from tadcli.lattice.lanes import LaneArray, Memory, Scalar, Vector, bundled, kernel, traced
from tadcli.lattice.layout import HELD, Layout, require_loops
from tadcli.lattice.parallel.halo import Halo
from tadcli.lattice.parallel.scatter import Tiles, column_order, rounder_for, take
from tadcli.lattice.parallel.team import Transfer
from tadcli.lattice.programs.assembler import Assembly, assemble_sums, assemble_value
from tadcli.lattice.programs.products import Graph, site_derivatives, staples
from tadcli.lattice.programs.program import Machine, Programs, run, value_at
from tadcli.lattice.programs.stencil import links_read, reads_halo
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES

# Up to here whole timeslices stay in the cache.
_FEW_SITES = 2048
# Gathering writes a tenth as much to memory, which is worth this many more products.
_GATHERING_ALLOWANCE = 1.5


@kernel
def _accumulate(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    links: LaneArray,
    machine: Machine,
    exact_sums: tuple[LaneArray, float],
) -> None:
    (tables, phases, registers), (sums, rounder) = machine, exact_sums
    for row in range(start, stop):
        run(worker, 0, sites, row, links, tables, phases, registers, sums, rounder)


@kernel
def _gather(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    links: LaneArray,
    programs: tuple[Machine, NDArray],
    forces: LaneArray,
) -> None:
    machine, factors = programs
    for row in range(start, stop):
        for axis in range(4):
            link = 4 * sites[row, HELD] + axis
            staple = value_at(worker, axis, sites, row, links, machine)
            forces[link] = factors[axis] * project(links[link] @ staple)


@traced
def take_force(links: Memory, sums: Memory, link: Scalar) -> Vector:
    """𝒜[U S] of a link, from the `sums` of a `Staples`, which it clears, or a `GatheredForce`."""
    return sums[link] if sums.kind.name == "vector" else project(links[link] @ take(sums, link))


def staple_programs(loops: Sequence[Loop]) -> tuple[Sequence[Assembly], NDArray[np.float64]]:
    """For each axis a program for S of the link at the origin, and the factor that it omits."""
    found = [assemble_value(Graph().sum_of(staples(loops, axis))) for axis in AXES]
    return [assembly for assembly, _ in found], np.array([factor for _, factor in found])


class Staples:
    """Each loop is computed once, and adds to `sums` of all its links.

    The caller must `scatter.take` or `take_force` every owned link.
    """

    def __init__(self, layout: Layout, loops: Sequence[Loop]) -> None:
        require_loops(loops)
        assembly = assemble_sums(site_derivatives(loops))
        self.sums = layout.matrices(4 * layout.held_count)
        self._program = Programs(layout, [assembly])
        self._halo = Halo(layout, links_read(layout, assembly.leaves))
        spans = np.ptp([leaf.site for leaf in assembly.leaves], axis=0).tolist()
        in_columns = len(layout.sites) > _FEW_SITES
        # The interior is done in two halves, while the links arrive and while the sums go back.
        parts = [np.ones(len(layout.sites), bool)]
        if layout.ranks.size > 1:
            surface = reads_halo(layout, assembly.leaves)
            is_early = np.cumsum(~surface) <= np.count_nonzero(~surface) // 2
            parts = [~surface & is_early, surface, ~surface & ~is_early]
        self._tiles = [Tiles(layout, spans, assembly.products, in_columns, part) for part in parts]
        self._sites = [layout.sites[tiles.order] for tiles in self._tiles]
        largest_sum = max(
            sum(abs(weight) * (path.count(a + 1) + path.count(-a - 1)) for path, weight in loops)
            for a in AXES
        )
        self._exact_sums = bundled((self.sums, rounder_for(largest_sum)))

    def accumulate(self, links: LaneArray) -> None:
        def add(part: int, transfer: Transfer | None = None) -> None:
            arguments = self._sites[part], links, self._program.arguments, self._exact_sums
            self._tiles[part].run(_accumulate, *arguments, during=transfer)

        if len(self._tiles) == 1:
            add(0)
            return
        with self._halo.filling(links) as transfer:
            add(0, transfer)
        add(1)
        with self._halo.adding_to_owners(self.sums) as transfer:
            add(2, transfer)


class GatheredForce:
    """Each link computes its own staples, and `sums` gets 𝒜[U S]."""

    def __init__(self, layout: Layout, loops: Sequence[Loop]) -> None:
        require_loops(loops)
        assemblies, factors = staple_programs(loops)
        self.sums = layout.algebra(4 * layout.held_count)
        self._team, self._programs = layout.team, Programs(layout, assemblies)
        self._with_factors = bundled((self._programs.arguments, factors))
        self._halo = Halo(layout, links_read(layout, self._programs.leaves))
        order = column_order(layout) if len(layout.sites) > _FEW_SITES else slice(None)
        sites, surface = layout.sites[order], reads_halo(layout, self._programs.leaves)[order]
        self._interior, self._surface = sites[~surface], sites[surface]

    def accumulate(self, links: LaneArray) -> None:
        arguments = links, self._with_factors, self.sums
        inside, outside = (
            self._team.ranges(len(sites), self._programs.products)
            for sites in (self._interior, self._surface)
        )
        with self._halo.filling(links) as transfer:
            self._team.run(_gather, inside, self._interior, *arguments, during=transfer)
        self._team.run(_gather, outside, self._surface, *arguments)


def fastest_force(layout: Layout, loops: Sequence[Loop]) -> Staples | GatheredForce:
    """Short loops are gathered. Long ones share too many products among their links for that."""
    require_loops(loops)
    # A staple has two products fewer than its loop has links, before any are shared.
    gathering = sum(len(path) * (len(path) - 2) for path, _ in loops)
    scattering = assemble_sums(site_derivatives(loops)).products
    axes = {abs(step) for path, _ in loops for step in path}
    is_gathered = len(axes) == 4 and gathering <= _GATHERING_ALLOWANCE * scattering
    return (GatheredForce if is_gathered else Staples)(layout, loops)
