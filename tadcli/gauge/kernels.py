"""The loops over sites behind the Landau functional, in the precision of the arrays given."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.gauge.link_terms import improved_terms, standard_terms
from tadcli.lattice.group import (
    completed,
    dagger,
    exp_of_two,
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
    both,
    flipped,
    in_precision,
    inlined,
    kernel,
    prefetch,
    traced,
)
from tadcli.lattice.lanes.symbols import reals
from tadcli.lattice.layout import HELD, Layout
from tadcli.lattice.parallel.scatter import on_grid, take
from tadcli.lattice.parallel.team import Kernel
from tadcli.theory.paths import AXES, TIME

_ROWS_AHEAD = 2

#: The rows of the sums that `add_currents` leaves for each site.
SPATIAL_LINKS, TEMPORAL_LINK, VALUE = range(3)


class Orbit(NamedTuple):
    """The links and a gauge transformation, with each row's held site and its `sites_ahead`."""

    held: NDArray[np.int64]
    ahead: NDArray[np.int64]
    links: LaneArray
    gauge: LaneArray


class Totals(NamedTuple):
    """Each axis's weight, the currents' exact sums with their grid, and each row's traces."""

    weights: NDArray[np.float64]
    divergence: LaneArray
    rounder: float
    traces: NDArray[np.float64]


class Boundary(NamedTuple):
    """For each axis: whether U differs from Û on the last slice, their ratio Ω, and X → Ω† X Ω.

    `scratch` has room for two matrices for each thread.
    """

    is_twisted: NDArray[np.bool_]
    omegas: LaneArray
    rotations: LaneArray
    scratch: LaneArray


@traced
def _address(array: Memory, item: Scalar) -> Scalar:
    return array.address(item)


@inlined
def _far_end(gauge: LaneArray, step: NDArray, axis: int, boundary: Boundary, slot: int) -> int:
    """The address of g at a link's end, with the lanes and the Ω that its start sees."""
    end, crosses, scratch = step[0], step[1], boundary.scratch
    if not crosses:
        return _address(gauge, end)
    far = flipped(gauge[end], crosses % LANES)
    scratch[slot] = boundary.omegas[axis] @ far if boundary.is_twisted[axis] else far
    return _address(scratch, slot)


@traced
def _transformed(near: Matrix, link: Matrix | Vector, far: Matrix) -> Matrix:
    # In double precision it is quicker to compute the last row than to read it.
    far = far if far[0, 0].re.single else completed(far)
    return completed(near @ unpacked(link) @ far.H)


def _pair_of_links(terms: Callable[[Matrix], tuple[Real, Vector]]) -> Callable[..., Any]:
    """(Re tr U, the functional's term, the current) of a site's links along `axis` and the next."""

    def of_link(near: Matrix, link: Matrix | Vector, far: Matrix) -> Vector:
        u = _transformed(near, link, far)
        value, current = terms(u)
        return Vector([standard_terms(u)[0], value, *current.parts])

    def of_pair(
        links: Memory, gauge: Memory, site: Scalar, axis: Scalar, far_a: Scalar, far_b: Scalar
    ) -> tuple[Vector, ...]:
        near, item = gauge[site], 4 * site + axis
        first = near, links[item], gauge.at(far_a)[0]
        return tuple(both(of_link, first, (near, links[item + 1], gauge.at(far_b)[0])))

    return traced(of_pair)


_standard_pair, _improved_pair = _pair_of_links(standard_terms), _pair_of_links(improved_terms)


@traced
def _zeros(gauge: Memory) -> tuple[Real, Real, Vector]:
    zero = Real(reals(0.0, gauge.kind.single))
    return zero, zero, Vector([zero] * (gauge.kind.size**2 - 1))


@traced
def _pieces(terms: Vector, weight: Real) -> tuple[Real, Real, Vector]:
    link, value, *current = terms.parts
    return link, weight * value, weight * Vector(current)


@traced
def _on_grid(current: Vector, rounder: Real) -> Vector:
    return on_grid(in_precision(current, single=False), 1.0, rounder)


@traced
def _over_lanes(term: Real) -> Scalar:
    return term.total()


@inlined
def _arrive(
    current: Vector, step: NDArray, axis: int, boundary: Boundary, sums: LaneArray, rounder: float
) -> None:
    end, crosses = step[0], step[1]
    if crosses:
        if boundary.is_twisted[axis]:
            current = linear_map(boundary.rotations, axis, current)
        current = flipped(current, crosses % LANES)
    sums[end] = sums[end] + _on_grid(current, rounder)


@cache
def add_currents(improved: bool) -> Kernel:
    """The kernel in which each link's current leaves its first site and arrives at its second."""

    @kernel
    def add(
        worker: int, start: int, stop: int, orbit: Orbit, boundary: Boundary, totals: Totals
    ) -> None:
        (held, ahead, links, gauge), (weights, divergence, rounder, traces) = orbit, totals
        for row in range(start, stop):
            site, steps, coming = held[row], ahead[row], min(row + _ROWS_AHEAD, stop - 1)
            prefetch(gauge, ahead[coming, TIME, 0])
            prefetch(divergence, ahead[coming, TIME, 0])
            link, value, outflow = _zeros(gauge)
            for a in range(0, 4, 2):
                b = a + 1
                prefetch_to_complete(links, 4 * held[coming] + a)
                prefetch_to_complete(links, 4 * held[coming] + b)
                far_a = _far_end(gauge, steps[a], a, boundary, 2 * worker)
                far_b = _far_end(gauge, steps[b], b, boundary, 2 * worker + 1)
                if improved:
                    terms = _improved_pair(links, gauge, site, a, far_a, far_b)
                else:
                    terms = _standard_pair(links, gauge, site, a, far_a, far_b)
                link_a, value_a, current_a = _pieces(terms[0], weights[a])
                link_b, value_b, current_b = _pieces(terms[1], weights[b])
                link = link + link_a if b == TIME else link + link_a + link_b
                value, outflow = value + value_a + value_b, outflow + current_a + current_b
                _arrive(current_a, steps[a], a, boundary, divergence, rounder)
                _arrive(current_b, steps[b], b, boundary, divergence, rounder)
            divergence[site] = divergence[site] - _on_grid(outflow, rounder)
            traces[SPATIAL_LINKS, row] = _over_lanes(link)
            traces[TEMPORAL_LINK, row] = _over_lanes(link_b)
            traces[VALUE, row] = _over_lanes(value)

    return add


@kernel
def collect(
    worker: int, start: int, stop: int, sites: NDArray, divergence: LaneArray, gradient: LaneArray
) -> None:
    """Move each owned site's finished −Δ to its row of `gradient`, and clear it."""
    for row in range(start, stop):
        gradient[row] = take(divergence, sites[row, HELD])


@traced
def _like(array: Memory, x: Vector) -> Vector:
    return in_precision(x, array.kind.single)


@traced
def _multiply_two(gauge: Memory, a: Scalar, change_a: Matrix, b: Scalar, change_b: Matrix) -> None:
    def product(change: Matrix, element: Matrix) -> Matrix:
        # In single precision, rounding errors would soon take the product out of the group.
        return reunitarised(change @ element) if gauge.kind.single else change @ element

    gauge[a], gauge[b] = both(product, (change_a, gauge[a]), (change_b, gauge[b]))


@kernel
def move(
    worker: int,
    start: int,
    stop: int,
    owned: tuple[NDArray, LaneArray],
    direction: LaneArray,
    other: LaneArray,
    steps: tuple[float, float],
) -> None:
    """g → exp(steps · (direction, other)) g, for two sites at a time, or an odd one twice."""
    (sites, gauge), (step, other_step) = owned, steps
    for a in range(start, stop, 2):
        b = min(a + 1, stop - 1)
        for row in (a, b):
            prefetch(gauge, sites[min(row + 2 * _ROWS_AHEAD, stop - 1), HELD])
        changes = exp_of_two(
            _like(gauge, step * direction[a] + other_step * other[a]),
            _like(gauge, step * direction[b] + other_step * other[b]),
        )
        _multiply_two(gauge, sites[a, HELD], changes[0], sites[b, HELD], changes[1])


@kernel
def pack(worker: int, start: int, stop: int, links: LaneArray, target: LaneArray) -> None:
    """Copy the links in their `packed` form, rounded to the precision of `target`."""
    for link in range(start, stop):
        prefetch_to_complete(links, link + 4)
        target[link] = packed(links[link])


@kernel
def apply(worker: int, start: int, stop: int, orbit: Orbit, centre: LaneArray) -> None:
    """U → g(x) U g(x + μ)†, with the last slice along each axis divided by its `centre`."""
    held, ahead, links, gauge = orbit
    for row in range(start, stop):
        for axis in range(4):
            site, crosses = held[row], ahead[row, axis, 1]
            far = flipped(gauge[ahead[row, axis, 0]], crosses % LANES)
            u = _transformed(gauge[site], links[4 * site + axis], far)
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
