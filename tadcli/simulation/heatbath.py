"""Heatbath with overrelaxation for any action whose loops pass through a link at most once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.assembler import assemble_value
from tadcli.lattice.field import GaugeField
from tadcli.lattice.halo import Halo
from tadcli.lattice.lanes import Kind, LaneArray, Matrix, Real, kernel, traced, where
from tadcli.lattice.lanes.tensors import each_real
from tadcli.lattice.layout import HELD, LABEL
from tadcli.lattice.products import Graph, staples
from tadcli.lattice.program import Program, Tables, run
from tadcli.lattice.stencil import links_read
from tadcli.simulation.colouring import colouring
from tadcli.simulation.subgroups import overrelax, thermalise
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES

_OVERRELAX = -1


@traced
def _in_lanes(active: Real, new: Matrix, old: Matrix) -> Matrix:
    chosen = active > 0
    return each_real(lambda a, b: where(chosen, a, b), new, old)


@kernel
def _update(
    worker: int,
    start: int,
    stop: int,
    links: LaneArray,
    key: int,
    sweep: int,
    sites: NDArray,
    axis: int,
    active: LaneArray,
    coupling: float,
    tables: Tables,
    phases: LaneArray,
    registers: LaneArray,
) -> None:
    for row in range(start, stop):
        link = 4 * sites[row, HELD] + axis
        w = run(worker, sites, row, links, tables, phases, registers, links, 0.0)
        u = w + 1
        registers[u] = links[link]
        registers[w] = coupling * (links[link] @ registers[w])
        if sweep == _OVERRELAX:
            overrelax(registers, u, w)
        else:
            thermalise(registers, u, w, key, sweep, 4 * sites[row, LABEL] + axis)
        links[link] = _in_lanes(active[0], registers[u], links[link])


class _Pass(NamedTuple):
    """The links of one direction and colour."""

    count: int
    products: int
    arguments: tuple
    halo: Halo


class Heatbath:
    """One update is a heatbath sweep and then `overrelaxation` sweeps. All ranks must call."""

    def __init__(
        self, field: GaugeField, loops: Sequence[Loop], beta: float, overrelaxation: int, key: int
    ) -> None:
        layout = field.layout
        self._field, self._overrelaxation, self._key = field, overrelaxation, key
        colourings = [colouring(loops, axis, layout.size, layout.cell) for axis in AXES]
        assemblies = [assemble_value(Graph().sum_of(staples(loops, axis))) for axis in AXES]
        read = links_read(layout, [leaf for each, _ in assemblies for leaf in each.leaves])
        self._halo = Halo(layout, read)
        self._passes = []
        for axis, colours, (assembly, factor) in zip(AXES, colourings, assemblies, strict=True):
            program = Program(layout, assembly)
            coupling = factor * beta / layout.colours
            for colour in range(colours.tile.max() + 1):
                sites = layout.sites[colours.of(layout.owned) == colour]
                changed = np.outer(colours.of(layout.held) == colour, np.arange(4) == axis)
                halo = Halo(layout, read & changed)
                for lane_colour in range(colours.lanes.max() + 1):
                    active = LaneArray.of(Kind("real"), [1.0 * (colours.lanes == lane_colour)])
                    arguments = sites, axis, active, coupling, *program.arguments
                    self._passes.append(_Pass(len(sites), program.products + 6, arguments, halo))

    def update(self, number: int) -> None:
        self._halo.fill(self._field.links)
        self.sweep(number)
        for _ in range(self._overrelaxation):
            self.sweep()

    def sweep(self, number: int = _OVERRELAX) -> None:
        """The heatbath sweep of an update, or with no number an overrelaxation sweep."""
        links, team = self._field.links, self._field.layout.team
        for count, products, arguments, halo in self._passes:
            team.share(_update, count, products, links, self._key, number, *arguments)
            halo.fill(links)
