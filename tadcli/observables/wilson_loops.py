"""Planar Wilson loops of all sizes up to R × T, at two matrix products for each.

With S(x) the line of R links along μ, B_0 = S and B_T(x) = U_ν(x) B_{T−1}(x + ν) U_ν(x + Rμ)†, the
loop is W(R, T) = Re tr B_T S†. Every shift is by one site, so a halo of depth one is enough. The
links are the U of a twisted lattice and not its Û, and then all matrices obey the one boundary
condition M(x + L_μ) = Ω_μ M(x) Ω_μ†. All ranks must call.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.field import GaugeField, last_slice_matrices
from tadcli.lattice.group import dagger, trace
from tadcli.lattice.lanes import Kind, LaneArray, bundled, flipped, kernel
from tadcli.lattice.layout import HELD, Layout
from tadcli.lattice.parallel.halo import Halo
from tadcli.observables.meters import Conditions, Measurement, Meter, MeterSettings
from tadcli.theory.paths import AXES, TIME


class _Shift(NamedTuple):
    """A row of `sites` is a held index, that of the next site, and whether that leaves the cell."""

    sites: NDArray
    lane_bit: int
    omega: LaneArray
    is_twisted: bool


@kernel
def _untwist(
    worker: int, start: int, stop: int, shift: _Shift, links: LaneArray, axis: int, out: LaneArray
) -> None:
    for row in range(start, stop):
        site = shift.sites[row, 0]
        link = links[4 * site + axis]
        out[site] = link @ dagger(shift.omega[0]) if shift.sites[row, 2] else link


@kernel
def _carry(
    worker: int,
    start: int,
    stop: int,
    shift: _Shift,
    out: LaneArray,
    middle: LaneArray,
    left: LaneArray,
    right: LaneArray,
    closing: LaneArray,
    factors: int,
    traces: NDArray,
) -> None:
    """out(x) = left(x) middle(x + μ) right(x)†, with none, one or both of the outer `factors`.

    With both, `traces` gets Re tr out closing†.
    """
    for row in range(start, stop):
        site = shift.sites[row, 0]
        value = middle[shift.sites[row, 1]]
        if shift.sites[row, 2]:
            value = flipped(value, shift.lane_bit)
            if shift.is_twisted:
                value = shift.omega[0] @ value @ dagger(shift.omega[0])
        if factors > 0:
            value = left[site] @ value
        if factors > 1:
            value = value @ dagger(right[site])
            traces[row] = trace(value @ dagger(closing[site]))[0]
        out[site] = value


class WilsonLoopMeter:
    """Its tables hold Re tr W(R, T) at [R − 1, T − 1], averaged over the sites and the planes."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._shifts, self._halos = layout, [], []
        for axis, omega in enumerate(last_slice_matrices(layout)):
            ahead = layout.shifted(np.eye(4, dtype=int)[axis])
            leaves = layout.owned[axis][layout.sites[:, axis]] == layout.cell[axis] - 1
            shift = _Shift(
                np.column_stack([layout.sites[:, HELD], ahead, leaves]),
                0 if axis == TIME else 1 << axis,
                LaneArray.of(Kind("matrix", layout.colours), omega[None]),
                axis < layout.twist.directions,
            )
            self._shifts.append(bundled(shift))
            self._halos.append(Halo(layout, np.isin(np.arange(layout.held_count), ahead)[:, None]))
        self._links = [layout.matrices(layout.held_count) for _ in AXES]
        self._pairs = [[layout.matrices(layout.held_count) for _ in range(2)] for _ in range(3)]
        self._traces = np.empty((1, len(layout.sites)))

    def spatial(self, links: LaneArray, longest: int) -> NDArray[np.float64]:
        """The symmetric table of the loops in space."""
        table = self._mean(links, [(0, 1), (1, 2), (2, 0)], longest, longest)
        return (table + table.T) / 2

    def temporal(self, links: LaneArray, longest: int, latest: int) -> NDArray[np.float64]:
        """The loops with R along space and T along time."""
        return self._mean(links, [(axis, TIME) for axis in range(TIME)], longest, latest)

    def _mean(
        self, links: LaneArray, planes: list[tuple[int, int]], *sides: int
    ) -> NDArray[np.float64]:
        count = len(self._layout.sites)
        for axis, shift in enumerate(self._shifts):
            self._layout.team.share(_untwist, count, 1, shift, links, axis, self._links[axis])
        return np.mean([self._table(*plane, *sides) for plane in planes], axis=0)

    def _table(self, mu: int, nu: int, length: int, width: int) -> NDArray[np.float64]:
        table, (lines, rungs, ladders) = np.empty((length, width)), self._pairs
        line, rung = self._links[mu], self._links[nu]
        for r in range(length):
            self._layout.pause()
            if r:
                line = self._carried(mu, lines[r % 2], line, self._links[mu])
            rung, ladder = self._carried(mu, rungs[r % 2], rung), line
            for t in range(width):
                ladder = self._carried(nu, ladders[t % 2], ladder, self._links[nu], rung, line)
                table[r, t] = self._layout.means(self._traces)[0]
        return table

    def _carried(
        self, axis: int, out: LaneArray, middle: LaneArray, *others: LaneArray
    ) -> LaneArray:
        self._halos[axis].fill(middle)
        arrays = (out, middle, *others, out, out, out)[:5]
        arguments = self._shifts[axis], *arrays, min(len(others), 2), self._traces[0]
        self._layout.team.share(_carry, len(self._layout.sites), 3, *arguments)
        return out


class WilsonLoops(Meter):
    """A column for each size, such as `loop_st_2x3`, whose first side is in space."""

    field_copies = 3

    def __init__(self, field: GaugeField, settings: MeterSettings) -> None:
        super().__init__(field, settings)
        self._meter = WilsonLoopMeter(field.layout)

    def __call__(self, conditions: Conditions) -> Measurement:
        links, size = self.field.links, self.field.layout.size
        r, t = self.settings.loops.loop_size
        r, t = min(r, min(size[:TIME]) - 1), min(t, size[TIME] - 1)
        spatial, temporal = self._meter.spatial(links, r), self._meter.temporal(links, r, t)
        return {
            f"loop_{plane}_{first + 1}x{second + 1}": float(value)
            for plane, table in (("ss", spatial), ("st", temporal))
            for (first, second), value in np.ndenumerate(table)
            if plane == "st" or first >= second
        }
