"""SU(N) matrices on the sites, and their passage to and from plain arrays.

With several ranks, all of them must call each method.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.lattice.arguments import (
    require_integer,
)
from tadcli.lattice.group import haar, reunitarised
from tadcli.lattice.lanes import LANES, LaneArray, Matrix, Scalar, kernel, traced
from tadcli.lattice.lanes.arrays import to_lanes, to_matrices
from tadcli.lattice.layout import HELD, LABEL, Layout
from tadcli.theory.paths import TIME

#: The matrices of one time, shaped (z, y, x, per_site, N, N).
Timeslice = NDArray[np.complex128]


@kernel
def _randomise(
    worker: int, start: int, stop: int, sites: NDArray, matrices: LaneArray, per_site: int, key: int
) -> None:
    for row in range(start, stop):
        for item in range(per_site):
            index = per_site * sites[row, HELD] + item
            matrices[index] = haar(matrices[index], key, 4 * sites[row, LABEL] + item)


@traced
def _distance2(a: Matrix, b: Matrix) -> Scalar:
    return (a - b).norm2().total()


@kernel
def _reunitarise(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    matrices: LaneArray,
    per_site: int,
    moved: NDArray,
) -> None:
    for row in range(start, stop):
        moved[row] = 0.0
        for index in range(per_site * sites[row, HELD], per_site * (sites[row, HELD] + 1)):
            unitary = reunitarised(matrices[index])
            moved[row] += _distance2(unitary, matrices[index])
            matrices[index] = unitary


class MatrixField:
    """`matrices` has item per_site × held index + i. Whoever reads the halo must fill it first."""

    def __init__(self, layout: Layout, per_site: int = 1) -> None:
        require_integer("per_site", per_site, 1)
        self.layout, self._per_site = layout, per_site
        self.matrices = layout.matrices(per_site * layout.held_count)
        self.set_to_unit()

    def set_to_unit(self) -> None:
        self.matrices.data[:] = (
            np.eye(self.layout.colours, dtype=complex).view(float).reshape(-1, 1)
        )

    def randomise(self, key: int) -> None:
        """Draw the matrices from the Haar measure."""
        sites = self.layout.sites
        self.layout.team.share(
            _randomise, len(sites), 10, sites, self.matrices, self._per_site, key
        )

    def reunitarise(self) -> float:
        """Project the matrices back to SU(N), and return the r.m.s. distance that they moved."""
        sites, moved = self.layout.sites, np.empty((1, len(self.layout.sites)))
        arguments = sites, self.matrices, self._per_site, moved[0]
        self.layout.team.share(_reunitarise, len(sites), 2 * self._per_site, *arguments)
        return (self.layout.means(moved)[0] / self._per_site) ** 0.5

    def load(self, timeslice: Callable[[int], Timeslice]) -> None:
        """Take this rank's part of each timeslice that it shares in. Ranks act independently."""
        layout, n = self.layout, self.layout.colours
        x, y, z = (slice(owned[0], owned[-1] + 1) for owned in layout.owned[:TIME])
        for time, part in self._by_time().items():
            octants = self._checked(timeslice(time)).reshape(
                *self._octant_shape(), self._per_site, n, n
            )
            by_lane = octants[:, z, :, y, :, x].transpose(1, 3, 5, 6, 0, 2, 4, 7, 8)
            part[:] = to_lanes(by_lane.reshape(-1, LANES, n, n)).reshape(part.shape)

    def timeslices(self) -> Iterator[Timeslice]:
        """Each timeslice in turn, on the root. Other ranks exhaust this too, and get nothing."""
        return (each for each in self._gathered() if each is not None)

    def _gathered(self) -> Iterator[Timeslice | None]:
        """`timeslices`, with None on the other ranks, which can so keep in step with the root."""
        layout, comm, n = self.layout, self.layout.ranks.comm, self.layout.colours
        parts = self._by_time()
        place = tuple(slice(owned[0], owned[-1] + 1) for owned in layout.owned[TIME - 1 :: -1])
        for time in range(layout.size[TIME]):
            mine = (place, parts[time]) if time in parts else None
            pieces = comm.gather(mine) if comm else [mine]
            if not layout.ranks.is_root:
                yield None
            else:
                octants = np.empty((*self._octant_shape(), self._per_site, n, n), complex)
                for (z, y, x), part in filter(None, pieces):
                    by_lane = to_matrices(part, n).reshape(*part.shape[:4], 2, 2, 2, n, n)
                    octants[:, z, :, y, :, x] = by_lane.transpose(4, 0, 5, 1, 6, 2, 3, 7, 8)
                yield octants.reshape(*layout.size[TIME - 1 :: -1], self._per_site, n, n)

    def copy_from(self, other: "MatrixField") -> None:
        """Take the values of a field of the same lattice, in any layout."""
        ranks = other.layout.ranks
        if ranks.size == self.layout.ranks.size == 1:
            theirs = other._by_time()
            for time, part in self._by_time().items():
                part[:] = theirs[time]
            return
        parts: dict[int, Any] = {}
        for time, gathered in enumerate(other._gathered()):
            timeslice = ranks.broadcast(gathered)
            if time % self.layout.cell[TIME] in self.layout.owned[TIME]:
                parts[time] = timeslice
        self.load(parts.__getitem__)

    def _by_time(self) -> dict[int, NDArray]:
        """Views (z, y, x, item, real, octant) of this rank's part of each timeslice."""
        layout = self.layout
        return {
            time + half * layout.cell[TIME]: part[..., half * LANES : (half + 1) * LANES]
            for half in range(layout.parts[TIME])
            for time, part in zip(
                layout.owned[TIME].tolist(), layout.owned_part(self.matrices), strict=True
            )
        }

    def _checked(self, matrices: Timeslice) -> Timeslice:
        layout, matrices = self.layout, np.asarray(matrices, complex)
        sites, matrix = layout.size[TIME - 1 :: -1], (layout.colours, layout.colours)
        shape = (*sites, self._per_site, *matrix)
        if matrices.shape != shape and (matrices.shape, self._per_site) != (sites + matrix, 1):
            raise InputError(
                f"A timeslice of this field has the shape {shape}, for (z, y, x, matrix of the "
                f"site, row, column), not {matrices.shape}."
            )
        return matrices

    def _octant_shape(self) -> tuple[int, ...]:
        x, y, z, _ = self.layout.cell
        return 2, z, 2, y, 2, x


def stream(consume: Callable[..., object], *fields: MatrixField) -> None:
    """Call a function on the root with each field's timeslices, which it must take in that order.

    If it fails, every rank raises.
    """
    ranks, streams = fields[0].layout.ranks, [field.timeslices() for field in fields]

    def work() -> None:
        try:
            if ranks.is_root:
                consume(*streams)
        finally:
            for _ in chain(*streams):
                pass

    ranks.together(work)
