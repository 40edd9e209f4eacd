"""The mean trace of a sum of loops, such as an action. All ranks must call."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.field import GaugeField
from tadcli.lattice.group import trace
from tadcli.lattice.lanes import LaneArray, kernel
from tadcli.lattice.layout import Layout
from tadcli.lattice.parallel.halo import Halo
from tadcli.lattice.programs.assembler import assemble_value
from tadcli.lattice.programs.products import loop_sum
from tadcli.lattice.programs.program import Machine, Programs, value_at
from tadcli.lattice.programs.stencil import links_read
from tadcli.theory.actions import Loop


@kernel
def _traces(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    links: LaneArray,
    machine: Machine,
    traces: NDArray,
) -> None:
    for row in range(start, stop):
        for program in range(len(traces)):
            traces[program, row] = trace(value_at(worker, program, sites, row, links, machine))[0]


class LoopMeter:
    """Measures Σ c_W Re tr W per site, with tr = Tr/N, for each named list of loops."""

    def __init__(self, layout: Layout, sums: Mapping[str, Sequence[Loop]]) -> None:
        assemblies, factors = zip(
            *(assemble_value(loop_sum(s)) for s in sums.values()), strict=True
        )
        self._names, self._factors = list(sums), np.array(factors)
        self._programs = Programs(layout, assemblies)
        self._halo = Halo(layout, links_read(layout, self._programs.leaves))

    def __call__(self, field: GaugeField) -> dict[str, float]:
        layout, sites = field.layout, field.layout.sites
        self._halo.fill(field.links)
        traces = np.empty((len(self._names), len(sites)))
        arguments = sites, field.links, self._programs.arguments, traces
        layout.team.share(_traces, len(sites), self._programs.products, *arguments)
        return dict(zip(self._names, (self._factors * layout.means(traces)).tolist(), strict=True))
