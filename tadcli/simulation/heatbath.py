"""Heatbath with overrelaxation for any action whose loops pass through a link at most once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.arguments import (
    require_integer,
    require_positive,
)
from tadcli.lattice.field import GaugeField
from tadcli.lattice.lanes import (
    LaneArray,
    Matrix,
    Real,
    Scalar,
    bundled,
    kernel,
    traced,
    where,
)
from tadcli.lattice.lanes.halves import in_double
from tadcli.lattice.lanes.tensors import each_real, flatten
from tadcli.lattice.layout import HELD, LABEL, Layout, require_loops
from tadcli.lattice.parallel.halo import Halo
from tadcli.lattice.parallel.team import Transfer, part_of
from tadcli.lattice.programs.force import staple_programs
from tadcli.lattice.programs.products import Leaf
from tadcli.lattice.programs.program import Machine, Programs, value_at
from tadcli.lattice.programs.stencil import links_read
from tadcli.simulation.ordering import lane_colours
from tadcli.simulation.subgroups import overrelaxed, redrawn
from tadcli.simulation.sweep_phases import Phase, phases
from tadcli.simulation.updates import Algorithm, Update, UpdateState, Weight
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES

_OVERRELAX = -1
# A tenth of a second's work, or a few tenths with rectangles.
_SITES_PER_PAUSE = 250_000


class _Plan(NamedTuple):
    """At each site, turn i updates the link along axes[i] in the lanes active[i]."""

    axes: NDArray
    active: LaneArray
    couplings: NDArray
    key: int
    staples: Machine


@traced
def _in_lanes(active: Real, new: Matrix, old: Matrix) -> Matrix:
    chosen = active > 0
    return each_real(lambda a, b: where(chosen, a, b), new, old)


@traced
def _redrawn(
    u: Matrix, w: Matrix, coupling: Real, key: Scalar, sweep: Scalar, label: Scalar
) -> Matrix:
    """Random numbers are doubles, so the halves of a paired layout take turns, with their own."""
    if not flatten(u)[0].paired:
        return redrawn(u, coupling * w, key, sweep, label)
    return in_double(lambda t, u, w: redrawn(u, coupling * w, key, sweep, 2 * label + t), u, w)


@kernel
def _update(
    worker: int, start: int, stop: int, sites: NDArray, links: LaneArray, sweep: int, plan: _Plan
) -> None:
    axes, active, couplings, key, staples = plan
    for row in range(start, stop):
        for turn, axis in enumerate(axes):
            link = 4 * sites[row, HELD] + axis
            staple = value_at(worker, axis, sites, row, links, staples)
            w = links[link] @ staple
            if sweep == _OVERRELAX:
                new = overrelaxed(links[link], w)
            else:
                label = 4 * sites[row, LABEL] + axis
                new = _redrawn(links[link], w, couplings[axis], key, sweep, label)
            links[link] = new if len(axes) == 4 else _in_lanes(active[turn], new, links[link])


def _read_before_changed(
    layout: Layout, schedule: Sequence[Phase], leaves: Sequence[Leaf]
) -> NDArray[np.bool_]:
    """The held links that a sweep reads as they were before it. It is sent the rest in time."""
    read = np.zeros((layout.held_count, 4), bool)
    if layout.ranks.size > 1:
        when = np.argmax([phase.changed for phase in schedule], axis=0)
        for leaf in leaves:
            there = layout.shifted(leaf.site)
            read[there[when[there] > when[layout.sites[:, HELD]]], leaf.axis] = True
    return read


class Heatbath(Update):
    """One update is a heatbath sweep and then `overrelaxation` sweeps. All ranks must call."""

    def __init__(
        self, field: GaugeField, loops: Sequence[Loop], beta: float, overrelaxation: int, key: int
    ) -> None:
        require_loops(loops)
        require_positive("beta", beta)
        require_integer("overrelaxation", overrelaxation, 0)
        require_integer("key", key, 0)
        layout = field.layout
        self._field, self._overrelaxation = field, overrelaxation
        lanes = [lane_colours(loops, axis, layout) for axis in AXES]
        turns = [(axis, colour) for axis in AXES for colour in range(lanes[axis].max() + 1)]
        assemblies, factors = staple_programs(loops)
        programs = Programs(layout, assemblies)
        plan = _Plan(
            np.array([axis for axis, _ in turns]),
            LaneArray.of(
                layout.kind("real"), [1.0 * (lanes[axis] == colour) for axis, colour in turns]
            ),
            factors * beta / layout.colours,
            key,
            programs.arguments,
        )
        self._plan = bundled(plan)
        read = links_read(layout, programs.leaves)
        reach = np.abs([leaf.site for leaf in programs.leaves]).max(axis=0).tolist()
        self._phases = phases(layout, reach)
        self._changes = [Halo(layout, read & phase.changed[:, None]) for phase in self._phases]
        self._at_start = Halo(layout, _read_before_changed(layout, self._phases, programs.leaves))

    def update(self, number: int) -> None:
        self._at_start.fill(self._field.links)
        self.sweep(number)
        for _ in range(self._overrelaxation):
            self.sweep()

    def sweep(self, number: int = _OVERRELAX) -> None:
        """The heatbath sweep of an update, or with no number an overrelaxation sweep."""
        links = self._field.links
        self._run(self._phases[0], number)
        for changes, phase in zip(self._changes, self._phases[1:], strict=False):
            with changes.filling(links) as transfer:
                self._run(phase, number, transfer)
        self._changes[-1].fill(links)

    def _run(self, phase: Phase, number: int, transfer: Transfer | None = None) -> None:
        layout = self._field.layout
        arguments = phase.sites, self._field.links, number, self._plan
        parts = -(-layout.volume // (layout.ranks.size * _SITES_PER_PAUSE))
        for part in range(parts):
            ranges = part_of(phase.ranges, part, part + 1, parts)
            layout.team.run(_update, ranges, *arguments, during=transfer)
            layout.pause()


def start(
    algorithm: Algorithm, field: GaugeField, weight: Weight, key: int, state: UpdateState
) -> Update:
    return Heatbath(field, weight.loops, weight.beta, algorithm.overrelaxation, key)
