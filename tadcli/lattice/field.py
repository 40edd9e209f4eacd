"""A gauge field. Under a twist its links are the periodic Û of hep-lat/0402033, section III B.

With several ranks, all of them must call each method.
"""

import hashlib

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes.arrays import to_lanes
from tadcli.lattice.layout import LANE_BITS, Layout
from tadcli.lattice.matrix_field import MatrixField
from tadcli.theory.paths import AXES, TIME


class GaugeField(MatrixField):
    """`links` has item 4 × held index + axis."""

    def __init__(self, layout: Layout) -> None:
        """The vacuum: unit links, and Ω_μ on the last slice of each direction."""
        super().__init__(layout, per_site=4)
        self.links = self.matrices
        owned = layout.owned_part(self.links)
        for axis, omega in enumerate(last_slice_matrices(layout)):
            last = np.flatnonzero(layout.owned[axis] == layout.cell[axis] - 1)
            np.moveaxis(owned, TIME - axis, 0)[last, ..., axis, :, :] = to_lanes(omega[None])

    def sha256(self) -> str:
        """Of the links as little-endian complex doubles, in order (t, z, y, x, axis, row, col)."""
        digest = hashlib.sha256()
        for timeslice in self.timeslices():
            digest.update(timeslice.astype("<c16", copy=False).data)
        return self.layout.ranks.broadcast(digest.hexdigest())


def last_slice_lanes(axis: int, lane_bits: NDArray[np.int64] = LANE_BITS) -> NDArray[np.bool_]:
    """The lanes in which the cell's last slice along an axis is also the lattice's."""
    return lane_bits[:, axis] == lane_bits[-1, axis]


def last_slice_matrices(layout: Layout) -> NDArray[np.complex128]:
    """Û/U on the cell's last slice, shaped (axis, lane, N, N): Ω_μ in some lanes, else 1."""
    unit, omegas = np.eye(layout.colours), layout.twist.matrices
    is_last = [last_slice_lanes(axis, layout.lane_bits) for axis in AXES]
    return np.where(np.array(is_last)[..., None, None], np.array(omegas)[:, None], unit)
