"""Where the links around a site are, and what happens to them on the way.

A link beyond a spatial face of the cell is in other lanes. Under a twist, a link on the last slice
in direction μ that is reached by going w times round direction ν > μ also gains the phase
z^(w n_μν). That gives every loop round a corner of the lattice its factor z^(−c). The lane flip
and the phase together are the link's *seam*; most links have none.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.field import last_slice_lanes
from tadcli.lattice.lanes import LaneArray
from tadcli.lattice.layout import LINK_STRIDES, Layout, Strides
from tadcli.lattice.programs.products import Leaf
from tadcli.theory.paths import AXES

#: A place is an item of the field in its low bits, and an index into `seams` above them.
ITEM_BITS = 32
ITEM_MASK = 2**ITEM_BITS - 1


class Stencil(NamedTuple):
    """`places[axis, coordinate, leaf]`, summed over the axes, is the place of a site's leaf.

    A seam is the number of lanes × an index into `phases`, of which the first is 1, plus the lane
    bits to flip.
    """

    places: NDArray[np.int64]
    seams: NDArray[np.int64]
    phases: LaneArray


def _seams(layout: Layout, most_wraps: int) -> tuple[NDArray[np.int64], LaneArray]:
    """For each axis whose last slice a link is on (or none), and each way round the cell."""
    wraps = np.indices((2 * most_wraps + 1,) * 4).reshape(4, -1)[::-1].T - most_wraps
    lanes = layout.lanes
    flips = (wraps % layout.parts) @ (1 << np.arange(4))
    windings = (wraps[:, None, :] + layout.lane_bits) // layout.parts
    powers = np.zeros((5, len(wraps), lanes), int)
    for axis in AXES:
        on_last_slice = last_slice_lanes(axis, layout.lane_bits)[np.arange(lanes) ^ flips[:, None]]
        powers[axis + 1] = on_last_slice * (windings @ np.triu(layout.twist.tensor)[axis])
    patterns, index = np.unique(powers.reshape(-1, lanes) % layout.colours, True, True, axis=0)[::2]
    phases = LaneArray.of(layout.kind("complex"), np.exp(2j * np.pi * patterns / layout.colours))
    return lanes * index.ravel() + np.tile(flips, 5), phases


def stencil(layout: Layout, leaves: Sequence[Leaf], strides: Strides = LINK_STRIDES) -> Stencil:
    """The place of each of these leaves, seen from any site that this rank owns.

    On a periodic lattice a site may hold further matrices after its links, as leaves of axis 4 on.
    """
    offsets = np.array([leaf.site for leaf in leaves])
    axes = np.array([leaf.axis for leaf in leaves])
    most_wraps = math.ceil(np.max(np.abs(offsets) / layout.cell))
    base = 2 * most_wraps + 1
    places = np.zeros((4, max(layout.box), len(leaves)), np.int64)
    for axis in AXES:
        wraps, coordinate = np.divmod(
            layout.owned[axis][:, None] + offsets[:, axis], layout.cell[axis]
        )
        on_last_slice = (axes == axis) & (coordinate == layout.cell[axis] - 1)
        seam = (wraps + most_wraps) * base**axis + on_last_slice * (axis + 1) * base**4
        item = strides.site * layout.held_offsets(axis, offsets[:, axis])
        item += (axis == 0) * strides.item * axes
        places[axis, : layout.box[axis]] = item + (seam << ITEM_BITS)
    return Stencil(places, *_seams(layout, most_wraps))


def links_read(layout: Layout, leaves: Sequence[Leaf], per_site: int = 4) -> NDArray[np.bool_]:
    """Which (held site, axis) the leaves of the owned sites cover, as a `Halo` wants it."""
    read = np.zeros((layout.held_count, per_site), bool)
    if layout.ranks.size > 1:
        for leaf in set(leaves):
            read[layout.shifted(leaf.site), leaf.axis] = True
    return read


def reads_halo(layout: Layout, leaves: Sequence[Leaf]) -> NDArray[np.bool_]:
    """Which of `layout.sites` have a leaf that another rank owns."""
    found = np.zeros(len(layout.sites), bool)
    if layout.ranks.size > 1:
        for offset in {leaf.site for leaf in leaves}:
            found |= layout.held_owners[layout.shifted(offset)] != layout.ranks.rank
    return found
