"""The loops over sites behind the Landau functional, in the precision of the arrays given."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.gauge.link_terms import improved_terms, standard_terms
from tadcli.lattice.group import (
    completed,
    dagger,
    exp,
    linear_map,
    packed,
    prefetch_to_complete,
    reunitarised,
    unpacked,
)
from tadcli.lattice.lanes import (
    LANES,
    LaneArray,
    Matrix,
    Memory,
    Real,
    Scalar,
    Vector,
    flipped,
    in_precision,
    kernel,
    prefetch,
    traced,
)
from tadcli.lattice.layout import HELD, Layout
from tadcli.lattice.scatter import on_grid, take
from tadcli.theory.paths import AXES, TIME

_ROWS_AHEAD = 2

#: The rows of the sums that `add_currents` leaves for each site.
SPATIAL_LINKS, TEMPORAL_LINK, VALUE = range(3)


class Boundary(NamedTuple):
    """For each axis: whether U differs from Û on the last slice, their ratio Ω, and X → Ω† X Ω."""

    is_twisted: NDArray[np.bool_]
    omegas: LaneArray
    rotations: LaneArray


@traced
def _transformed(
    links: Memory, gauge: Memory, site: Scalar, axis: Scalar, ahead: Scalar, flip: Scalar
) -> Matrix:
    far = flipped(gauge[ahead], flip)
    # In double precision it is quicker to compute the last row than to read it.
    far = far if gauge.kind.single else completed(far)
    return completed(gauge[site] @ unpacked(links[4 * site + axis]) @ far.H)


@traced
def _weighted(current: Vector, weight: Real, rounder: Real) -> Vector:
    return on_grid(in_precision(current, single=False), weight, rounder)


@traced
def _over_lanes(term: Real) -> Scalar:
    return term.total()


@kernel
def add_currents(
    worker: int,
    start: int,
    stop: int,
    held: NDArray,
    ahead: NDArray,
    links: LaneArray,
    gauge: LaneArray,
    boundary: Boundary,
    weights: NDArray,
    improved: bool,
    divergence: LaneArray,
    rounder: float,
    traces: NDArray,
) -> None:
    """Each link's current leaves the site at its start, and arrives at the one at its end."""
    is_twisted, omegas, rotations = boundary
    for row in range(start, stop):
        site, value, spatial = held[row], 0.0, 0.0
        coming = min(row + _ROWS_AHEAD, stop - 1)
        prefetch_to_complete(gauge, ahead[coming, TIME, 0])
        prefetch(divergence, ahead[coming, TIME, 0])
        for axis in range(4):
            prefetch_to_complete(links, 4 * held[coming] + axis)
            end, crosses = ahead[row, axis, 0], ahead[row, axis, 1]
            u = _transformed(links, gauge, site, axis, end, crosses % LANES)
            twisted = crosses and is_twisted[axis]
            if twisted:
                u = completed(u @ dagger(omegas[axis]))
            term, current = standard_terms(u)
            traces[TEMPORAL_LINK, row] = _over_lanes(term)
            spatial += traces[TEMPORAL_LINK, row] * (axis != TIME)
            if improved:
                term, current = improved_terms(u)
            value += weights[axis] * _over_lanes(term)
            divergence[site] = divergence[site] - _weighted(current, weights[axis], rounder)
            if twisted:
                current = linear_map(rotations, axis, current)
            current = flipped(current, crosses % LANES)
            divergence[end] = divergence[end] + _weighted(current, weights[axis], rounder)
        traces[SPATIAL_LINKS, row], traces[VALUE, row] = spatial, value


@kernel
def collect(
    worker: int, start: int, stop: int, sites: NDArray, divergence: LaneArray, gradient: LaneArray
) -> None:
    for row in range(start, stop):
        gradient[row] = take(divergence, sites[row, HELD])


@traced
def _like(array: Memory, x: Vector) -> Vector:
    return in_precision(x, array.kind.single)


@traced
def _times(change: Matrix, element: Matrix) -> Matrix:
    """In single precision, rounding errors would soon take the product out of the group."""
    return reunitarised(change @ element) if element[0, 0].re.single else change @ element


@kernel
def move(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    gauge: LaneArray,
    direction: LaneArray,
    step: float,
    other: LaneArray,
    other_step: float,
) -> None:
    for row in range(start, stop):
        site = sites[row, HELD]
        prefetch(gauge, sites[min(row + _ROWS_AHEAD, stop - 1), HELD])
        x = _like(gauge, step * direction[row] + other_step * other[row])
        gauge[site] = _times(exp(x), gauge[site])


@kernel
def pack(worker: int, start: int, stop: int, links: LaneArray, target: LaneArray) -> None:
    for link in range(start, stop):
        prefetch_to_complete(links, link + 4)
        target[link] = packed(links[link])


@kernel
def apply(
    worker: int,
    start: int,
    stop: int,
    held: NDArray,
    ahead: NDArray,
    links: LaneArray,
    gauge: LaneArray,
    centre: LaneArray,
) -> None:
    for row in range(start, stop):
        for axis in range(4):
            site, crosses = held[row], ahead[row, axis, 1]
            u = _transformed(links, gauge, site, axis, ahead[row, axis, 0], crosses % LANES)
            links[4 * site + axis] = u @ dagger(centre[axis]) if crosses else u


def sites_ahead(layout: Layout) -> NDArray[np.int64]:
    """[site, axis] = (held index, 2^axis if the step leaves the cell, else 0).

    Modulo LANES the second is the lane bit to flip, which time does not have.
    """
    table = np.empty((len(layout.sites), 4, 2), np.int64)
    for axis in AXES:
        reached = layout.owned[axis][layout.sites[:, axis]] + 1
        table[:, axis, 0] = layout.shifted(np.eye(4, dtype=int)[axis])
        table[:, axis, 1] = (reached == layout.cell[axis]) << axis
    return table
