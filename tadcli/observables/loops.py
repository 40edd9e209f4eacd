"""Mean traces of small loops: plaquettes, rectangles, or a whole action. All ranks must call."""

from collections.abc import Mapping, Sequence
from functools import cached_property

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
from tadcli.observables.meters import Conditions, Measurement, Meter
from tadcli.theory.actions import Loop
from tadcli.theory.paths import Path, distinct_images, rectangle


def _average(path: Path) -> list[Loop]:
    images = distinct_images(path, "spatial")
    return [Loop(image, 1 / len(images)) for image in images]


PLAQUETTES = {"plaquette_ss": _average(rectangle(1, 2)), "plaquette_st": _average(rectangle(1, 4))}
#: The first letter names the long side.
RECTANGLES = {
    "rectangle_ss": _average(rectangle(1, 2, 2)),
    "rectangle_st": _average(rectangle(1, 4, 2)),
    "rectangle_ts": _average(rectangle(4, 1, 2)),
}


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


class Plaquettes(Meter):
    _sums = PLAQUETTES

    @cached_property
    def _meter(self) -> LoopMeter:
        return LoopMeter(self.field.layout, self._sums)

    def __call__(self, conditions: Conditions) -> Measurement:
        return self._meter(self.field)


class Rectangles(Plaquettes):
    _sums = RECTANGLES
