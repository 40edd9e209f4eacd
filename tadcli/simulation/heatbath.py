"""Heatbath with overrelaxation for any action whose loops pass through a link at most once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.arguments import (
    require_integer,
    require_positive,
)
from tadcli.lattice.assembler import assemble_value
from tadcli.lattice.field import GaugeField
from tadcli.lattice.halo import Halo
from tadcli.lattice.lanes import Kind, LaneArray, Matrix, Real, kernel, traced, where
from tadcli.lattice.lanes.tensors import each_real
from tadcli.lattice.layout import HELD, LABEL, require_loops
from tadcli.lattice.products import Graph, staples
from tadcli.lattice.program import Programs, Tables, run
from tadcli.lattice.stencil import links_read
from tadcli.simulation.ordering import lane_colours
from tadcli.simulation.subgroups import overrelaxed, redrawn
from tadcli.simulation.sweep_phases import phases
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES

_OVERRELAX = -1
# A tenth of a second's work, or a few tenths with rectangles.
_SITES_PER_PAUSE = 250_000


@traced
def _in_lanes(active: Real, new: Matrix, old: Matrix) -> Matrix:
    chosen = active > 0
    return each_real(lambda a, b: where(chosen, a, b), new, old)


@kernel
def _update(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    links: LaneArray,
    key: int,
    sweep: int,
    axes: NDArray,
    active: LaneArray,
    couplings: NDArray,
    tables: Tables,
    seam_phases: LaneArray,
    registers: LaneArray,
) -> None:
    """At each site, turn i updates the link along axes[i] in the lanes active[i]."""
    for row in range(start, stop):
        for turn, axis in enumerate(axes):
            link = 4 * sites[row, HELD] + axis
            result = run(
                worker, axis, sites, row, links, tables, seam_phases, registers, links, 0.0
            )
            w = links[link] @ registers[result]
            if sweep == _OVERRELAX:
                new = overrelaxed(links[link], w)
            else:
                label = 4 * sites[row, LABEL] + axis
                new = redrawn(links[link], couplings[axis] * w, key, sweep, label)
            links[link] = new if len(axes) == 4 else _in_lanes(active[turn], new, links[link])


def _part_of(whole: tuple[int, int], part: int, parts: int) -> tuple[int, int]:
    start, stop = whole
    return start + (stop - start) * part // parts, start + (stop - start) * (part + 1) // parts


class Heatbath:
    """One update is a heatbath sweep and then `overrelaxation` sweeps. All ranks must call."""

    def __init__(
        self, field: GaugeField, loops: Sequence[Loop], beta: float, overrelaxation: int, key: int
    ) -> None:
        require_loops(loops)
        require_positive("beta", beta)
        require_integer("overrelaxation", overrelaxation, 0)
        require_integer("key", key, 0)
        layout = field.layout
        self._field, self._overrelaxation, self._key = field, overrelaxation, key
        lanes = [lane_colours(loops, axis, layout) for axis in AXES]
        turns = [(axis, colour) for axis in AXES for colour in range(lanes[axis].max() + 1)]
        assemblies, factors = zip(
            *(assemble_value(Graph().sum_of(staples(loops, axis))) for axis in AXES), strict=True
        )
        programs = Programs(layout, assemblies)
        self._arguments = (
            np.array([axis for axis, _ in turns]),
            LaneArray.of(Kind("real"), [1.0 * (lanes[axis] == colour) for axis, colour in turns]),
            np.array(factors) * beta / layout.colours,
            *programs.arguments,
        )
        read = links_read(layout, programs.leaves)
        reach = np.abs([leaf.site for leaf in programs.leaves]).max(axis=0).tolist()
        self._halo = Halo(layout, read)
        self._phases = [
            (phase, Halo(layout, read & phase.changed[:, None])) for phase in phases(layout, reach)
        ]

    def update(self, number: int) -> None:
        self._halo.fill(self._field.links)
        self.sweep(number)
        for _ in range(self._overrelaxation):
            self.sweep()

    def sweep(self, number: int = _OVERRELAX) -> None:
        """The heatbath sweep of an update, or with no number an overrelaxation sweep."""
        links, layout = self._field.links, self._field.layout
        parts = -(-layout.volume // (layout.ranks.size * _SITES_PER_PAUSE))
        for phase, halo in self._phases:
            arguments = phase.sites, links, self._key, number, *self._arguments
            for part in range(parts):
                ranges = [_part_of(whole, part, parts) for whole in phase.ranges]
                layout.team.run(_update, ranges, *arguments)
                layout.pause()
            halo.fill(links)
