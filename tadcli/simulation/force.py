"""The staple sum S of every link, with Σ c_W Re Tr W changing by Re Tr(S dU).

The Langevin velocity is v = −(β/2N) 𝒜[U S]. All ranks must call.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.assembler import assemble_sums
from tadcli.lattice.halo import Halo
from tadcli.lattice.lanes import LaneArray, kernel
from tadcli.lattice.layout import Layout, require_loops
from tadcli.lattice.products import site_derivatives
from tadcli.lattice.program import Programs, Tables, run
from tadcli.lattice.scatter import Tiles, rounder_for
from tadcli.lattice.stencil import links_read
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES

# Up to here whole timeslices stay in the cache.
_FEW_SITES = 2048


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


class Staples:
    """Accumulates into `sums`, from which the caller must `scatter.take` every owned link."""

    def __init__(self, layout: Layout, loops: Sequence[Loop]) -> None:
        require_loops(loops)
        assembly = assemble_sums(site_derivatives(loops))
        self.sums = layout.matrices(4 * layout.held_count)
        self._program = Programs(layout, [assembly])
        self._halo = Halo(layout, links_read(layout, assembly.leaves))
        spans = np.ptp([leaf.site for leaf in assembly.leaves], axis=0).tolist()
        self._tiles = Tiles(
            layout, spans, assembly.products, in_columns=len(layout.sites) > _FEW_SITES
        )
        self._sites = layout.sites[self._tiles.order]
        largest_sum = max(
            sum(abs(weight) * (path.count(a + 1) + path.count(-a - 1)) for path, weight in loops)
            for a in AXES
        )
        self._rounder = rounder_for(largest_sum)

    def accumulate(self, links: LaneArray) -> None:
        self._halo.fill(links)
        arguments = self._sites, links, *self._program.arguments, self.sums, self._rounder
        self._tiles.run(_accumulate, *arguments)
        self._halo.add_to_owners(self.sums)
