"""The Landau functional on the gauge orbit of a field (hep-lat/0402033, section III C).

F = (2/κ) ⟨Σ_μ f_μ Re Tr Σ_n c_n U_μ^n⟩ over sites, with κ = Σ n² c_n and U = Û Ω† on the last
slice. In this normalisation the gradient is −Δ, with Δ the weighted divergence of log U to leading
order, and the Hessian of a smooth field is −k̂².

The field is only read: the gauge transformation is kept beside it. All ranks must call.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.field import GaugeField, last_slice_lanes, last_slice_matrices
from tadcli.lattice.group import dagger, exp, project, trace
from tadcli.lattice.halo import Halo
from tadcli.lattice.lanes import (
    LANES,
    LaneArray,
    Matrix,
    Memory,
    Scalar,
    Vector,
    flipped,
    kernel,
    prefetch,
    traced,
)
from tadcli.lattice.layout import HELD, Layout
from tadcli.lattice.matrix_field import MatrixField
from tadcli.theory.paths import AXES, TIME
from tadcli.theory.quadratic import direction_weights

#: The c_n that make Δ the divergence of log U up to O(A⁹).
IMPROVED = 1, -1 / 8, 1 / 63, -1 / 896
_IMPROVED_CURVATURE = sum(n * n * c for n, c in enumerate(IMPROVED, start=1))
_ROWS_AHEAD = 2


@traced
def _improved(u: Matrix) -> tuple[Matrix, Scalar]:
    """Σ n c_n U^n, and Re tr Σ c_n U^n."""
    square = u @ u
    c1, c2, c3, c4 = IMPROVED
    derivative = (c1 * u + 2 * c2 * square).plus_product(square, 3 * c3 * u + 4 * c4 * square)
    value = (c1 * u + c2 * square).plus_product(square, c3 * u + c4 * square)
    return derivative, trace(value)[0]


@traced
def _zero(array: Memory) -> Vector:
    return array.zero()


@traced
def _transformed(
    links: Memory, gauge: Memory, site: Scalar, axis: Scalar, ahead: Scalar, flip: Scalar
) -> Matrix:
    return gauge[site] @ links[4 * site + axis] @ flipped(gauge[ahead], flip).H


@kernel
def _leave_sites(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    ahead: NDArray,
    links: LaneArray,
    gauge: LaneArray,
    omegas: LaneArray,
    is_twisted: NDArray,
    weights: NDArray,
    improved: bool,
    gradient: LaneArray,
    arriving: LaneArray,
    traces: NDArray,
) -> None:
    """Each link's term in the gradient at its start, and the term that it owes to its end."""
    for row in range(start, stop):
        site, leaving, value = sites[row, HELD], _zero(gradient), 0.0
        coming = min(row + _ROWS_AHEAD, stop - 1)
        prefetch(gauge, ahead[coming, TIME, 0])
        for axis in range(4):
            prefetch(links, 4 * sites[coming, HELD] + axis)
            prefetch(arriving, 4 * sites[coming, HELD] + axis)
            crosses = ahead[row, axis, 1]
            u = _transformed(links, gauge, site, axis, ahead[row, axis, 0], crosses % LANES)
            twisted = crosses and is_twisted[axis]
            if twisted:
                u = u @ dagger(omegas[axis])
            link = trace(u)[0]
            derivative, term = _improved(u) if improved else (u, link)
            traces[axis, row] = link
            value += weights[axis] * term
            current = weights[axis] * project(derivative)
            leaving = leaving - current
            if twisted:
                current = weights[axis] * project(dagger(omegas[axis]) @ derivative @ omegas[axis])
            arriving[4 * site + axis] = current
        gradient[row] = leaving
        traces[4, row] = value


@kernel
def _arrive_at_sites(
    worker: int, start: int, stop: int, behind: NDArray, arriving: LaneArray, gradient: LaneArray
) -> None:
    for row in range(start, stop):
        total = gradient[row]
        for axis in range(4):
            current = arriving[4 * behind[row, axis, 0] + axis]
            total = total + flipped(current, behind[row, axis, 1] % LANES)
        gradient[row] = total


@kernel
def _move(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    gauge: LaneArray,
    direction: LaneArray,
    step: float,
) -> None:
    for row in range(start, stop):
        gauge[sites[row, HELD]] = exp(step * direction[row]) @ gauge[sites[row, HELD]]


@kernel
def _apply(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    ahead: NDArray,
    links: LaneArray,
    gauge: LaneArray,
    centre: LaneArray,
) -> None:
    for row in range(start, stop):
        for axis in range(4):
            site, crosses = sites[row, HELD], ahead[row, axis, 1]
            u = _transformed(links, gauge, site, axis, ahead[row, axis, 0], crosses % LANES)
            links[4 * site + axis] = u @ dagger(centre[axis]) if crosses else u


def _neighbours(layout: Layout, sign: int) -> NDArray[np.int64]:
    """[site, axis] = (held index, 2^axis if the step leaves the cell, else 0).

    Modulo LANES the second is the lane bit to flip, which time does not have.
    """
    table = np.empty((len(layout.sites), 4, 2), np.int64)
    for axis in AXES:
        reached = layout.owned[axis][layout.sites[:, axis]] + sign
        table[:, axis, 0] = layout.shifted(sign * np.eye(4, dtype=int)[axis])
        table[:, axis, 1] = (reached % layout.cell[axis] != reached) << axis
    return table


class LandauFunctional:
    """F as a function of the transformation `gauge`, which `move` changes in place.

    `pause` is called before each evaluation.
    """

    def __init__(
        self,
        field: GaugeField,
        gauge: MatrixField,
        chi: float = 1.0,
        improved: bool = True,
        pause: Callable[[], None] = lambda: None,
    ) -> None:
        self._field, self._improved = field, improved
        layout = self._layout = field.layout
        self._weights = direction_weights(chi) / (_IMPROVED_CURVATURE if improved else 1)
        self._ahead, self._behind = _neighbours(layout, 1), _neighbours(layout, -1)
        self._gauge = gauge.matrices
        self._pause = pause
        self._arriving = layout.algebra(4 * layout.held_count)
        self._traces = np.empty((5, len(layout.sites)))
        gauges_read = np.zeros((layout.held_count, 1), bool)
        gauges_read[self._ahead[..., 0]] = True
        arrivals_read = np.zeros((layout.held_count, 4), bool)
        arrivals_read[self._behind[..., 0], np.arange(4)] = True
        self._gauge_halo = Halo(layout, gauges_read)
        self._arriving_halo = Halo(layout, arrivals_read)
        self.rotate_centre((0, 0, 0, 0))

    def rotate_centre(self, centre: Sequence[int]) -> None:
        """Take the last slice along each axis to be divided by exp(2πi centre/N)."""
        layout = self._layout
        unit = np.eye(layout.colours, dtype=complex)
        turns = np.array([last_slice_lanes(axis) * centre[axis] for axis in AXES])
        phases = np.exp(2j * np.pi * turns / layout.colours)[..., None, None]
        omegas = last_slice_matrices(layout) * phases
        self._centre = LaneArray.of(self._gauge.kind, unit * phases)
        self._omegas = LaneArray.of(self._gauge.kind, omegas)
        self._is_twisted = np.any(omegas != unit, axis=(1, 2, 3))

    def move(self, direction: LaneArray, step: float) -> None:
        """gauge → exp(step × direction) gauge."""
        sites = self._layout.sites
        self._layout.team.share(_move, len(sites), 4, sites, self._gauge, direction, step)

    def evaluate(self, gradient: LaneArray) -> float:
        """Return F, and store its gradient."""
        self._pause()
        layout, count = self._layout, len(self._layout.sites)
        self._gauge_halo.fill(self._gauge)
        layout.team.share(
            _leave_sites,
            count,
            12,
            *(layout.sites, self._ahead, self._field.links, self._gauge),
            *(self._omegas, self._is_twisted, self._weights, self._improved),
            *(gradient, self._arriving, self._traces),
        )
        self._arriving_halo.fill(self._arriving)
        layout.team.share(_arrive_at_sites, count, 2, self._behind, self._arriving, gradient)
        return 2 * layout.colours * layout.means(self._traces[4:])[0]

    def mean_links(self) -> tuple[float, float]:
        """The spatial and temporal ⟨Re tr U⟩ at the last evaluation."""
        links = self._layout.means(self._traces[:4])
        return sum(links[:TIME]) / 3, links[TIME]

    def apply_to_field(self) -> None:
        """Overwrite the field with its transform. Never do this to the field of a chain."""
        sites = self._layout.sites
        self._gauge_halo.fill(self._gauge)
        arguments = sites, self._ahead, self._field.links, self._gauge, self._centre
        self._layout.team.share(_apply, len(sites), 8, *arguments)
