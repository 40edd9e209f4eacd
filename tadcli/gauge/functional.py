"""The Landau functional on the gauge orbit of a field (hep-lat/0402033, section III C).

F = (2/κ) ⟨Σ_μ f_μ Re Tr Σ_n c_n U_μ^n⟩ over sites, with κ = Σ n² c_n and U = Û Ω† on the last
slice. In this normalisation the gradient is −Δ, with Δ the weighted divergence of log U to leading
order, and the Hessian of a smooth field is −k̂².

The field is only read: the gauge transformation is kept beside it. All ranks must call.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.gauge.link_terms import IMPROVED, improved_terms, standard_terms
from tadcli.lattice.field import GaugeField, last_slice_lanes, last_slice_matrices
from tadcli.lattice.group import adjoint, completed, dagger, exp, linear_map, prefetch_to_complete
from tadcli.lattice.halo import Halo
from tadcli.lattice.lanes import (
    LANES,
    LaneArray,
    Matrix,
    Memory,
    Real,
    Scalar,
    flipped,
    kernel,
    prefetch,
    traced,
)
from tadcli.lattice.layout import HELD, Layout
from tadcli.lattice.matrix_field import MatrixField
from tadcli.lattice.scatter import Tiles, on_grid, rounder_for, take
from tadcli.theory.paths import AXES, TIME
from tadcli.theory.quadratic import direction_weights

_IMPROVED_CURVATURE = sum(n * n * c for n, c in enumerate(IMPROVED, start=1))
_ROWS_AHEAD = 2


@traced
def _transformed(
    links: Memory, gauge: Memory, site: Scalar, axis: Scalar, ahead: Scalar, flip: Scalar
) -> Matrix:
    link, far = completed(links[4 * site + axis]), completed(flipped(gauge[ahead], flip))
    return completed(gauge[site] @ link @ far.H)


@traced
def _over_lanes(term: Real) -> Scalar:
    return term.total()


@kernel
def _add_currents(
    worker: int,
    start: int,
    stop: int,
    held: NDArray,
    ahead: NDArray,
    links: LaneArray,
    gauge: LaneArray,
    omegas: LaneArray,
    rotations: LaneArray,
    is_twisted: NDArray,
    weights: NDArray,
    improved: bool,
    divergence: LaneArray,
    rounder: float,
    traces: NDArray,
) -> None:
    """Each link's current leaves the site at its start, and arrives at the one at its end."""
    for row in range(start, stop):
        site, value = held[row], 0.0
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
            traces[axis, row] = _over_lanes(term)
            if improved:
                term, current = improved_terms(u)
            value += weights[axis] * _over_lanes(term)
            divergence[site] = divergence[site] - on_grid(current, weights[axis], rounder)
            if twisted:
                current = linear_map(rotations, axis, current)
            current = flipped(current, crosses % LANES)
            divergence[end] = divergence[end] + on_grid(current, weights[axis], rounder)
        traces[4, row] = value


@kernel
def _collect(
    worker: int, start: int, stop: int, sites: NDArray, divergence: LaneArray, gradient: LaneArray
) -> None:
    for row in range(start, stop):
        gradient[row] = take(divergence, sites[row, HELD])


@kernel
def _move(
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
        gauge[site] = exp(step * direction[row] + other_step * other[row]) @ gauge[site]


@kernel
def _apply(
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


def _sites_ahead(layout: Layout) -> NDArray[np.int64]:
    """[site, axis] = (held index, 2^axis if the step leaves the cell, else 0).

    Modulo LANES the second is the lane bit to flip, which time does not have.
    """
    table = np.empty((len(layout.sites), 4, 2), np.int64)
    for axis in AXES:
        reached = layout.owned[axis][layout.sites[:, axis]] + 1
        table[:, axis, 0] = layout.shifted(np.eye(4, dtype=int)[axis])
        table[:, axis, 1] = (reached == layout.cell[axis]) << axis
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
        self._gauge, self._pause = gauge.matrices, pause
        self._tiles = Tiles(layout, spans=(1, 1, 1, 1), products=10)
        self._held = layout.sites[self._tiles.order, HELD]
        self._ahead = _sites_ahead(layout)[self._tiles.order]
        self._divergence = layout.algebra(layout.held_count)
        # No coordinate of 𝒜[U] exceeds √(2N).
        largest_current = math.sqrt(2 * layout.colours) * np.abs(IMPROVED) @ range(1, 5)
        self._rounder = rounder_for(2 * self._weights.sum() * largest_current)
        self._traces = np.empty((5, len(layout.sites)))
        reached = np.zeros((layout.held_count, 1), bool)
        reached[self._ahead[..., 0]] = True
        self._halo = Halo(layout, reached)
        self._rotations = adjoint(last_slice_matrices(layout).conj().swapaxes(-1, -2))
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

    def move(
        self,
        direction: LaneArray,
        step: float,
        other: LaneArray | None = None,
        other_step: float = 0.0,
    ) -> None:
        """gauge → exp(step × direction + other_step × other) gauge."""
        sites = self._layout.sites
        moves = direction, step, other or direction, other_step
        self._layout.team.share(_move, len(sites), 4, sites, self._gauge, *moves)

    def evaluate(self, gradient: LaneArray) -> float:
        """Return F, and store its gradient."""
        self._pause()
        layout, sites = self._layout, self._layout.sites
        self._halo.fill(self._gauge)
        self._tiles.run(
            _add_currents,
            *(self._held, self._ahead, self._field.links, self._gauge),
            *(self._omegas, self._rotations, self._is_twisted, self._weights, self._improved),
            *(self._divergence, self._rounder, self._traces),
        )
        self._halo.add_to_owners(self._divergence)
        layout.team.share(_collect, len(sites), 1, sites, self._divergence, gradient)
        return 2 * layout.colours * layout.means(self._traces[4:])[0]

    def mean_links(self) -> tuple[float, float]:
        """The spatial and temporal ⟨Re tr U⟩ at the last evaluation."""
        links = self._layout.means(self._traces[:4])
        return sum(links[:TIME]) / 3, links[TIME]

    def apply_to_field(self) -> None:
        """Overwrite the field with its transform. Never do this to the field of a chain."""
        self._halo.fill(self._gauge)
        arguments = self._held, self._ahead, self._field.links, self._gauge, self._centre
        self._layout.team.share(_apply, len(self._held), 8, *arguments)
