"""The Landau functional on the gauge orbit of a field (hep-lat/0402033, section III C).

F = (2/κ) ⟨Σ_μ f_μ Re Tr Σ_n c_n U_μ^n⟩ over sites, with κ = Σ n² c_n and U = Û Ω† on the last
slice. In this normalisation the gradient is −Δ, with Δ the weighted divergence of log U to leading
order, and the Hessian of a smooth field is −k̂².

The field is only read: the gauge transformation is kept beside it. All ranks must call.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.gauge import kernels
from tadcli.gauge.link_terms import IMPROVED
from tadcli.lattice.arguments import (
    require_per_axis,
    require_positive,
)
from tadcli.lattice.field import GaugeField, last_slice_lanes, last_slice_matrices
from tadcli.lattice.group import adjoint, packed_kind
from tadcli.lattice.lanes import Kind, LaneArray, bundled
from tadcli.lattice.layout import HELD
from tadcli.lattice.matrix_field import MatrixField
from tadcli.lattice.parallel.halo import Halo
from tadcli.lattice.parallel.scatter import Tiles, rounder_for
from tadcli.theory.paths import AXES
from tadcli.theory.quadratic import direction_weights

_IMPROVED_CURVATURE = sum(n * n * c for n, c in enumerate(IMPROVED, start=1))
#: The error of F, relative to F, and of each coordinate of a link's current, in single precision.
SINGLE_ROUNDING = 2e-7


class _Copies(NamedTuple):
    """The links and the gauge in one precision, and bundled for the kernels."""

    links: LaneArray
    gauge: LaneArray
    orbit: kernels.Orbit
    owned: tuple[NDArray, LaneArray]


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
        require_positive("chi", chi)
        layout = self._layout = field.layout
        if gauge.matrices.data.shape != (layout.held_count, *field.links.data.shape[1:]):
            raise InputError(
                "The gauge transformation must be a MatrixField on the field's layout."
            )
        self._field, self._improved = field, improved
        self._weights = direction_weights(chi) / (_IMPROVED_CURVATURE if improved else 1)
        self._transformation, self._pause = gauge, pause
        self._has_moved = False
        self._tiles = Tiles(layout, spans=(1, 1, 1, 1), products=10)
        self._held = layout.sites[self._tiles.order, HELD]
        self._ahead = kernels.sites_ahead(layout)[self._tiles.order]
        self._divergence = layout.algebra(layout.held_count)
        # No coordinate of 𝒜[U] exceeds √(2N).
        largest_current = math.sqrt(2 * layout.colours) * np.abs(IMPROVED) @ range(1, 5)
        rounder = rounder_for(2 * self._weights.sum() * largest_current)
        self._traces = np.empty((3, len(layout.sites)))
        self._totals = bundled(
            kernels.Totals(self._weights, self._divergence, rounder, self._traces)
        )
        self._current = self._doubles = self._copies(field.links, gauge.matrices)
        self._means = [math.nan] * 3
        reached = np.zeros((layout.held_count, 1), bool)
        reached[self._ahead[..., 0]] = True
        self._halo = Halo(layout, reached)
        inverses = last_slice_matrices(layout).conj().swapaxes(-1, -2)
        self._rotations = {single: adjoint(inverses, single) for single in (False, True)}
        self._scratch = {s: layout.matrices(2 * layout.team.size, s) for s in (False, True)}
        self._centre_sector: tuple[int, ...] | None = None
        self.rotate_centre((0, 0, 0, 0))

    def rotate_centre(self, centre: Sequence[int]) -> None:
        """Take the last slice along each axis to be divided by exp(2πi centre/N)."""
        require_per_axis("centre", centre)
        if tuple(centre) == self._centre_sector:
            return
        layout, self._centre_sector = self._layout, tuple(centre)
        unit = np.eye(layout.colours, dtype=complex)
        turns = np.array([last_slice_lanes(axis) * centre[axis] for axis in AXES])
        phases = np.exp(2j * np.pi * turns / layout.colours)[..., None, None]
        omegas = last_slice_matrices(layout) * phases
        self._centre = LaneArray.of(self._field.links.kind, unit * phases)
        self._boundaries = {
            single: bundled(
                kernels.Boundary(
                    np.any(omegas != unit, axis=(1, 2, 3)),
                    LaneArray.of(Kind("matrix", layout.colours, single), omegas),
                    rotations,
                    self._scratch[single],
                )
            )
            for single, rotations in self._rotations.items()
        }

    @property
    def single_noise(self) -> float:
        """The squared norm of the gradient's rounding errors in single precision."""
        coordinates = self._layout.colours**2 - 1
        return 2 * coordinates * float(self._weights @ self._weights) * SINGLE_ROUNDING**2

    def _copies(self, links: LaneArray, gauge: LaneArray) -> _Copies:
        orbit = kernels.Orbit(self._held, self._ahead, links, gauge)
        return _Copies(links, gauge, bundled(orbit), bundled((self._layout.sites, gauge)))

    @cached_property
    def _singles(self) -> _Copies:
        layout = self._layout
        links = LaneArray(packed_kind(layout.colours, single=True), len(self._field.links))
        return self._copies(links, layout.matrices(layout.held_count, single=True))

    @contextmanager
    def in_single_precision(self) -> Iterator[None]:
        """Move and evaluate on rounded copies, at about twice the speed. Then update `gauge`."""
        exact, rounded = self._doubles, self._singles
        self._layout.team.share(kernels.pack, len(exact.links), 1, exact.links, rounded.links)
        rounded.gauge.data[:] = exact.gauge.data
        self._current, self._has_moved = rounded, False
        try:
            yield
        finally:
            self._current = exact
        if self._has_moved:
            exact.gauge.data[:] = rounded.gauge.data
            self._transformation.reunitarise()

    def move(
        self,
        direction: LaneArray,
        step: float,
        other: LaneArray | None = None,
        other_step: float = 0.0,
    ) -> None:
        """gauge → exp(step × direction + other_step × other) gauge."""
        sites, self._has_moved = self._layout.sites, True
        moves = direction, other or direction, (float(step), float(other_step))
        self._layout.team.share(kernels.move, len(sites), 4, self._current.owned, *moves)

    def evaluate(self, gradient: LaneArray) -> float:
        """Return F, and store its gradient."""
        self._pause()
        self._layout.pause()
        layout, sites, current = self._layout, self._layout.sites, self._current
        self._halo.fill(current.gauge)
        boundary = self._boundaries[current.gauge.kind.single]
        self._tiles.run(kernels.add_currents(self._improved), current.orbit, boundary, self._totals)
        self._halo.add_to_owners(self._divergence)
        layout.team.share(kernels.collect, len(sites), 1, sites, self._divergence, gradient)
        self._means = layout.means(self._traces)
        return 2 * layout.colours * self._means[kernels.VALUE]

    def mean_links(self) -> tuple[float, float]:
        """The spatial and temporal ⟨Re tr U⟩ at the last evaluation."""
        return self._means[kernels.SPATIAL_LINKS] / 3, self._means[kernels.TEMPORAL_LINK]

    def apply_to_field(self) -> None:
        """Overwrite the field with its transform. Never do this to the field of a chain."""
        self._halo.fill(self._doubles.gauge)
        arguments = self._doubles.orbit, self._centre
        self._layout.team.share(kernels.apply, len(self._held), 8, *arguments)
