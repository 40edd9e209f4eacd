"""The memory of a circuit's fields, and the kernels that run its steps. All ranks must call."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.dirac.smearing.circuit import Input, Pointwise, Slots, Step, Sums
from tadcli.errors import InputError
from tadcli.lattice.lanes import LaneArray, bundled, kernel
from tadcli.lattice.layout import HELD, Layout, Strides
from tadcli.lattice.parallel.halo import Halo
from tadcli.lattice.parallel.scatter import take
from tadcli.lattice.programs.assembler import assemble_value
from tadcli.lattice.programs.products import Graph
from tadcli.lattice.programs.program import Machine, Programs, value_at
from tadcli.lattice.programs.stencil import links_read

_PRODUCTS_PER_PROJECTION = 15

#: An array, its items per site, and the item of each matrix at the first site.
_Places = tuple[LaneArray, int, NDArray]


@kernel
def _evaluate(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    fields: LaneArray,
    programs: tuple[Machine, NDArray],
    target: _Places,
) -> None:
    (machine, factors), (array, per_site, firsts) = programs, target
    for row in range(start, stop):
        for program, first in enumerate(firsts):
            value = value_at(worker, program, sites, row, fields, machine)
            array[per_site * sites[row, HELD] + first] = factors[program] * value


@kernel
def _load(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    array: LaneArray,
    clears: bool,
    target: _Places,
) -> None:
    fields, per_site, firsts = target
    for row in range(start, stop):
        for index, first in enumerate(firsts):
            item = len(firsts) * sites[row, HELD] + index
            fields[per_site * sites[row, HELD] + first] = (
                take(array, item) if clears else array[item]
            )


class Pool:
    """Each field lies in one piece, which the processor then reads ahead by itself."""

    def __init__(self, layout: Layout, slots: int, single: bool = False) -> None:
        if layout.twist.tensor.any():
            raise InputError("Quarks need a periodic lattice. Use twist = 0.")
        self._layout, self._slots, self._single = layout, slots, single
        self._strides = Strides(1, layout.held_count)
        self._fields = layout.matrices(slots * layout.held_count, single)
        self._links = self._places(range(4))

    def load(self, links: LaneArray) -> None:
        sites = self._layout.sites
        self._layout.team.share(_load, len(sites), 4, sites, links, False, self._links)

    def bound(self, steps: Sequence[Step]) -> Callable[[], None]:
        """A function that runs these steps."""
        calls = list(map(self._call, steps))

        def run() -> None:
            for call in calls:
                call()

        return run

    def _call(self, step: Step) -> Callable[[], None]:
        if isinstance(step, Sums):
            return self._sums(step)
        return self._input(step) if isinstance(step, Input) else self._pointwise(step)

    def _places(self, slots: Slots) -> _Places:
        return bundled((self._fields, self._strides.site, self._strides.item * np.array(slots)))

    def _input(self, step: Input) -> Callable[[], None]:
        sites = self._layout.sites
        arguments = sites, step.array, True, self._places(step.into)
        return lambda: self._layout.team.share(_load, len(sites), len(step.into), *arguments)

    def _sums(self, step: Sums) -> Callable[[], None]:
        layout, sites, count = self._layout, self._layout.sites, len(step.words)
        assemblies, factors = zip(
            *(assemble_value(Graph().sum_of(words)) for words in step.words), strict=True
        )
        programs = Programs(layout, assemblies, self._strides, self._single)
        halo = Halo(layout, links_read(layout, programs.leaves, self._slots), self._strides)
        if isinstance(step.into, LaneArray):
            target = bundled((step.into, count, np.arange(count)))
        else:
            target = self._places(step.into)
        with_factors = bundled((programs.arguments, np.array(factors, float)))
        arguments = sites, self._fields, with_factors, target

        def run() -> None:
            halo.fill(self._fields)
            layout.team.share(_evaluate, len(sites), programs.products + count, *arguments)

        return run

    def _pointwise(self, step: Pointwise) -> Callable[[], None]:
        starts = self._strides.site * self._layout.sites[:, HELD, None, None]
        items = (starts + self._strides.item * np.array(step.rows)).reshape(-1, len(step.rows[0]))
        return lambda: self._layout.team.share(
            step.kernel, len(items), _PRODUCTS_PER_PROJECTION, items, self._fields
        )
