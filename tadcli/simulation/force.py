"""The staple sum S of every link, with Σ c_W Re Tr W changing by Re Tr(S dU).

The Langevin velocity is v = −(β/2N) 𝒜[U S]. All ranks must call.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.assembler import assemble_sums
from tadcli.lattice.halo import Halo
from tadcli.lattice.lanes import LaneArray, Matrix, Memory, Scalar, kernel, traced
from tadcli.lattice.layout import Layout
from tadcli.lattice.products import site_derivatives
from tadcli.lattice.program import Programs, Tables, run
from tadcli.lattice.stencil import links_read
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES

Ranges = list[tuple[int, int]]


@traced
def take(sums: Memory, link: Scalar) -> Matrix:
    """A link's staple sum, which is cleared for the next time."""
    staples, sums[link] = sums[link], sums.zero()
    return staples


@kernel
def _accumulate(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    links: LaneArray,
    tables: Tables,
    phases: LaneArray,
    registers: LaneArray,
    sums: LaneArray,
    rounder: float,
) -> None:
    for row in range(start, stop):
        run(worker, 0, sites, row, links, tables, phases, registers, sums, rounder)


def _tiled(layout: Layout, spans: Sequence[int]) -> tuple[NDArray[np.int64], list[Ranges]]:
    """The sites in a new order, and rounds of ranges in which no two threads touch one link.

    Each axis that is cut has an even number of tiles, none thinner than a loop, and a round takes
    every other tile.
    """
    sites = layout.sites
    rounds, tiles, tiles_per_round = np.zeros(len(sites), int), np.zeros(len(sites), int), 1
    for axis in reversed(AXES):
        wanted = math.ceil(layout.team.size / tiles_per_round)
        pairs = min(wanted, layout.box[axis] // (2 * max(spans[axis], 1)))
        if pairs > 1:
            tile = sites[:, axis] * 2 * pairs // layout.box[axis]
            rounds, tiles = 2 * rounds + tile % 2, pairs * tiles + tile // 2
            tiles_per_round *= pairs
    workers = min(layout.team.size, tiles_per_round)
    shares = rounds * workers + tiles * workers // tiles_per_round
    ends = np.cumsum(np.bincount(shares)).tolist()
    ranges = list(zip([0, *ends], ends, strict=False))
    by_round = [ranges[first : first + workers] for first in range(0, len(ranges), workers)]
    return sites[np.argsort(shares, kind="stable")], by_round


class Staples:
    """Accumulates into `sums`, from which the caller must `take` every owned link."""

    def __init__(self, layout: Layout, loops: Sequence[Loop]) -> None:
        assembly = assemble_sums(site_derivatives(loops))
        self.sums = layout.matrices(4 * layout.held_count)
        self._team = layout.team
        self._program = Programs(layout, [assembly])
        self._halo = Halo(layout, links_read(layout, assembly.leaves))
        spans = np.ptp([leaf.site for leaf in assembly.leaves], axis=0).tolist()
        self._sites, self._rounds = _tiled(layout, spans)
        largest_sum = max(
            sum(abs(weight) * (path.count(a + 1) + path.count(-a - 1)) for path, weight in loops)
            for a in AXES
        )
        self._rounder = 3 * 2.0 ** math.ceil(math.log2(1.01 * largest_sum))

    def accumulate(self, links: LaneArray) -> None:
        self._halo.fill(links)
        arguments = self._sites, links, *self._program.arguments, self.sums, self._rounder
        for ranges in self._rounds:
            self._team.run(_accumulate, ranges, *arguments)
        self._halo.add_to_owners(self.sums)
