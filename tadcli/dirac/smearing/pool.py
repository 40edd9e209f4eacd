"""The memory of a circuit's fields, and the kernels that run its steps. All ranks must call."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.dirac.smearing.circuit import Pointwise, Slots, Sums
from tadcli.errors import InputError
from tadcli.lattice.lanes import LaneArray, bundled, kernel
from tadcli.lattice.layout import HELD, Layout
from tadcli.lattice.parallel.halo import Halo
from tadcli.lattice.parallel.scatter import take
from tadcli.lattice.programs.assembler import assemble_value
from tadcli.lattice.programs.products import Graph
from tadcli.lattice.programs.program import Machine, Programs, value_at
from tadcli.lattice.programs.stencil import links_read

_PRODUCTS_PER_PROJECTION = 15


@kernel
def _evaluate(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    fields: LaneArray,
    programs: tuple[Machine, NDArray],
    target: tuple[LaneArray, int, int],
) -> None:
    (machine, factors), (array, per_site, first) = programs, target
    for row in range(start, stop):
        for program in range(len(factors)):
            value = value_at(worker, program, sites, row, fields, machine)
            array[per_site * sites[row, HELD] + first + program] = factors[program] * value


@kernel
def _load(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    source: tuple[LaneArray, int, bool],
    target: tuple[LaneArray, int, int],
) -> None:
    (array, count, clears), (fields, per_site, first) = source, target
    for row in range(start, stop):
        for index in range(count):
            item = count * sites[row, HELD] + index
            value = take(array, item) if clears else array[item]
            fields[per_site * sites[row, HELD] + first + index] = value


class Pool:
    """`fields` has item slots × held index + slot."""

    def __init__(self, layout: Layout, slots: int, single: bool = False) -> None:
        if layout.twist.tensor.any():
            raise InputError("Quarks need a periodic lattice. Use twist = 0.")
        self._layout, self._slots, self._single = layout, slots, single
        self.fields = layout.matrices(slots * layout.held_count, single)

    def load(self, array: LaneArray, slots: Slots, clears: bool = False) -> None:
        """Copy an array's owned matrices into consecutive slots."""
        sites, target = self._layout.sites, (self.fields, self._slots, slots[0])
        source = array, len(slots), clears
        self._layout.team.share(_load, len(sites), len(slots), sites, source, target)

    def bound(self, steps: Sequence[Sums | Pointwise]) -> Callable[[], None]:
        """A function that runs these steps."""
        calls = [self._sums(s) if isinstance(s, Sums) else self._pointwise(s) for s in steps]

        def run() -> None:
            for call in calls:
                call()

        return run

    def _sums(self, step: Sums) -> Callable[[], None]:
        layout, sites = self._layout, self._layout.sites
        assemblies, factors = zip(
            *(assemble_value(Graph().sum_of(words)) for words in step.words), strict=True
        )
        programs = Programs(layout, assemblies, self._slots, self._single)
        halo = Halo(layout, links_read(layout, programs.leaves, self._slots))
        if isinstance(step.into, LaneArray):
            target = step.into, len(step.words), 0
        else:
            target = self.fields, self._slots, step.into[0]
        with_factors = bundled((programs.arguments, np.array(factors, float)))
        arguments = sites, self.fields, with_factors, bundled(target)

        def run() -> None:
            halo.fill(self.fields)
            layout.team.share(_evaluate, len(sites), programs.products + len(factors), *arguments)

        return run

    def _pointwise(self, step: Pointwise) -> Callable[[], None]:
        starts = self._slots * self._layout.sites[:, HELD, None, None]
        items = (starts + np.array(step.rows)).reshape(-1, len(step.rows[0]))
        return lambda: self._layout.team.share(
            step.kernel, len(items), _PRODUCTS_PER_PROJECTION, items, self.fields
        )
