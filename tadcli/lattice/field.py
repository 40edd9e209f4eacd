"""A gauge field. Under a twist its links are the periodic Û of hep-lat/0402033, section III B.

With several ranks, all of them must call each method.
"""

import hashlib
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.group import haar, reunitarised
from tadcli.lattice.lanes import LANES, LaneArray, Matrix, Scalar, kernel, traced
from tadcli.lattice.lanes.arrays import to_lanes, to_matrices
from tadcli.lattice.layout import HELD, LABEL, LANE_BITS, Layout
from tadcli.theory.paths import AXES, TIME

#: The links of one time, shaped (z, y, x, axis, N, N).
Timeslice = NDArray[np.complex128]


@kernel
def randomise(
    worker: int, start: int, stop: int, sites: NDArray, matrices: LaneArray, per_site: int, key: int
) -> None:
    """Draw the matrices of the owned sites from the Haar measure."""
    for row in range(start, stop):
        for item in range(per_site):
            index = per_site * sites[row, HELD] + item
            matrices[index] = haar(matrices[index], key, 4 * sites[row, LABEL] + item)


@traced
def _distance2(a: Matrix, b: Matrix) -> Scalar:
    return (a - b).norm2().total()


@kernel
def _reunitarise(
    worker: int, start: int, stop: int, sites: NDArray, links: LaneArray, moved: NDArray
) -> None:
    for row in range(start, stop):
        moved[row] = 0.0
        for link in range(4 * sites[row, HELD], 4 * sites[row, HELD] + 4):
            unitary = reunitarised(links[link])
            moved[row] += _distance2(unitary, links[link])
            links[link] = unitary


class GaugeField:
    """`links` has item 4 × held index + axis. Whoever reads the halo must fill it first."""

    def __init__(self, layout: Layout) -> None:
        """The vacuum: unit links, and Ω_μ on the last slice of each direction."""
        self.layout = layout
        self.links = layout.matrices(4 * layout.held_count)
        owned = layout.owned_part(self.links)
        owned[:] = to_lanes(np.tile(np.eye(layout.colours, dtype=complex), (1, LANES, 1, 1)))
        for axis, omega in enumerate(last_slice_matrices(layout)):
            last = np.flatnonzero(layout.owned[axis] == layout.cell[axis] - 1)
            np.moveaxis(owned, TIME - axis, 0)[last, ..., axis, :, :] = to_lanes(omega[None])

    def randomise(self, key: int) -> None:
        sites = self.layout.sites
        self.layout.team.share(randomise, len(sites), 40, sites, self.links, 4, key)

    def reunitarise(self) -> float:
        """Project the links back to SU(N), and return the r.m.s. distance that they had drifted."""
        sites = self.layout.sites
        moved = np.empty(len(sites))
        self.layout.team.share(_reunitarise, len(sites), 8, sites, self.links, moved)
        return (self.layout.means(moved[None])[0] / 4) ** 0.5

    def load(self, timeslice: Callable[[int], Timeslice]) -> None:
        """Take this rank's part of each timeslice that it shares in. Ranks act independently."""
        layout, n = self.layout, self.layout.colours
        x, y, z = (slice(owned[0], owned[-1] + 1) for owned in layout.owned[:TIME])
        for part, time in zip(layout.owned_part(self.links), layout.owned[TIME], strict=True):
            octants = timeslice(int(time)).reshape(*self._octant_shape(), 4, n, n)
            by_lane = octants[:, z, :, y, :, x].transpose(1, 3, 5, 6, 0, 2, 4, 7, 8)
            part[:] = to_lanes(by_lane.reshape(-1, LANES, n, n)).reshape(part.shape)

    def timeslices(self) -> Iterator[Timeslice]:
        """Each timeslice in turn, on the root. Other ranks exhaust this too, and get nothing."""
        layout, comm, n = self.layout, self.layout.ranks.comm, self.layout.colours
        parts = dict(zip(layout.owned[TIME].tolist(), layout.owned_part(self.links), strict=True))
        place = tuple(slice(owned[0], owned[-1] + 1) for owned in layout.owned[TIME - 1 :: -1])
        for time in range(layout.size[TIME]):
            mine = (place, parts[time]) if time in parts else None
            pieces = comm.gather(mine) if comm else [mine]
            if layout.ranks.is_root:
                octants = np.empty((*self._octant_shape(), 4, n, n), complex)
                for (z, y, x), part in filter(None, pieces):
                    by_lane = to_matrices(part, n).reshape(*part.shape[:4], 2, 2, 2, n, n)
                    octants[:, z, :, y, :, x] = by_lane.transpose(4, 0, 5, 1, 6, 2, 3, 7, 8)
                yield octants.reshape(*layout.size[TIME - 1 :: -1], 4, n, n)

    def stream(self, consume: Callable[[Iterator[Timeslice]], object]) -> None:
        """Give the timeslices to a function on the root. If it fails, every rank raises."""
        timeslices = self.timeslices()

        def work() -> None:
            try:
                if self.layout.ranks.is_root:
                    consume(timeslices)
            finally:
                for _ in timeslices:
                    pass

        self.layout.ranks.together(work)

    def sha256(self) -> str:
        """Of the links as little-endian complex doubles, in order (t, z, y, x, axis, row, col)."""
        digest = hashlib.sha256()
        for timeslice in self.timeslices():
            digest.update(timeslice.astype("<c16", copy=False).data)
        return self.layout.ranks.broadcast(digest.hexdigest())

    def _octant_shape(self) -> tuple[int, ...]:
        x, y, z, _ = self.layout.cell
        return 2, z, 2, y, 2, x


def last_slice_lanes(axis: int) -> NDArray[np.bool_]:
    """The lanes in which the cell's last slice along an axis is also the lattice's."""
    return (LANE_BITS[:, axis] == 1) | (axis == TIME)


def last_slice_matrices(layout: Layout) -> NDArray[np.complex128]:
    """Û/U on the cell's last slice, shaped (axis, lane, N, N): Ω_μ in some lanes, else 1."""
    unit, omegas = np.eye(layout.colours), layout.twist.matrices
    return np.array([np.where(last_slice_lanes(a)[:, None, None], omegas[a], unit) for a in AXES])
