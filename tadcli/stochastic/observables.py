"""The mean links and plaquettes of a series field, order by order. All ranks must call."""

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes import LaneArray, kernel
from tadcli.lattice.layout import HELD
from tadcli.lattice.programs.assembler import assemble_value
from tadcli.lattice.programs.products import loop_sum
from tadcli.stochastic.arithmetic import unitary_trace
from tadcli.stochastic.field import SeriesField
from tadcli.stochastic.neighbours import Neighbours
from tadcli.stochastic.program import Machine, SeriesPrograms, run
from tadcli.theory.actions import Loop
from tadcli.theory.paths import TIME, rectangle

# The three spatial planes, and then the three temporal ones.
_PLANES = (1, 2), (1, 3), (2, 3), (1, 4), (2, 4), (3, 4)


@kernel
def _traces(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    links: LaneArray,
    program: tuple[Machine, Neighbours],
    traces: NDArray,
) -> None:
    machine, around = program
    registers, orders = machine[4:]
    no_staples = links, traces[0, 0]
    for row in range(start, stop):
        for axis in range(4):
            link = links, (4 * sites[row, HELD] + axis) * orders
            for k in range(orders + 1):
                traces[int(axis == TIME), k, row] += unitary_trace(link, k)
        for plane in range(6):
            result = run(worker, plane, (sites, row), links, machine, around, no_staples)
            for k in range(orders + 1):
                traces[2 + plane // 3, k, row] += unitary_trace((registers, result), k)


class SeriesMeter:
    def __init__(self, field: SeriesField) -> None:
        self._field = field
        plaquettes = (loop_sum([Loop(rectangle(*plane), 1.0)]) for plane in _PLANES)
        assemblies = [assemble_value(each, apart=True)[0] for each in plaquettes]
        self._programs = SeriesPrograms(field, assemblies)

    def __call__(self) -> NDArray[np.float64]:
        """Re Tr/N of the spatial and temporal link and plaquette, from g¹ to g^(orders + 1)."""
        field, programs, layout = self._field, self._programs, self._field.layout
        programs.halo.fill(field.links)
        traces = np.zeros((4, field.orders + 1, len(layout.sites)))
        arguments = layout.sites, field.links, programs.tables, traces
        layout.team.share(_traces, len(layout.sites), programs.products, *arguments)
        sums = np.reshape(layout.means(traces.reshape(-1, len(layout.sites))), (4, -1))
        return sums / np.array([[3], [1], [3], [3]])
