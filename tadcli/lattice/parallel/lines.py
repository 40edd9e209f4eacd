"""Work on whole lines of the cell, such as a Fourier transform, when ranks have split them."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from tadcli.lattice.lanes import LaneArray
from tadcli.lattice.layout import Layout
from tadcli.runtime.ranks import ALONE, Ranks

#: Changes in place an array whose items are ordered (outer, along the line, inner).
LineWork = Callable[[LaneArray, int, int], None]


def _sharing_lines(layout: Layout, axis: int) -> Ranks:
    """The ranks whose boxes lie in a row with this one along the axis."""
    if layout.grid[axis] == 1:
        return ALONE
    first = [0 if other == axis else place for other, place in enumerate(layout.position)]
    return layout.ranks.split(int(np.ravel_multi_index(first, layout.grid)))


class Lines:
    """The lines along an axis of one kind of array over the owned sites. All ranks must call."""

    def __init__(self, layout: Layout, axis: int) -> None:
        self._shape = (
            math.prod(layout.box[axis + 1 :]),
            layout.box[axis],
            math.prod(layout.box[:axis]),
        )
        self._cuts = layout.cuts[axis]
        self._buffers: tuple[np.ndarray, LaneArray] | None = None
        ranks = _sharing_lines(layout, axis)
        self._comm = ranks.comm
        self._dealt = np.arange(ranks.size + 1) * (self._shape[0] * self._shape[2]) // ranks.size
        #: The lines through the owned sites that this rank works on.
        self.mine = slice(*self._dealt[ranks.rank : ranks.rank + 2].tolist())

    def apply(self, work: LineWork, array: LaneArray) -> None:
        """Call work(lines, outer, inner). Split lines are dealt out whole, and then sent back."""
        outer, length, inner = self._shape
        if self._comm is None:
            work(array, outer, inner)
            return
        item, comm = array.data[0].size, self._comm
        dealt, mine = self._dealt, self.mine.stop - self.mine.start
        pieces = array.data.reshape(outer, length, inner, item).swapaxes(0, 1)
        # A copy, unless the axis is the slowest.
        by_line = pieces.reshape(length, -1, item)
        if self._buffers is None:
            self._buffers = (
                np.empty(array.data.size, array.data.dtype),
                LaneArray(array.kind, int(self._cuts[-1]) * mine),
            )
        packed, lines = self._buffers
        parcels = [
            (
                by_line[:, a:b],
                packed[a * length * item : b * length * item].reshape(length, b - a, item),
            )
            for a, b in pairwise(dealt)
        ]
        here = [packed, np.diff(dealt) * length * item]
        there = [lines.data, np.diff(self._cuts) * mine * item]

        for ours, parcel in parcels:
            parcel[:] = ours
        comm.Alltoallv(here, there)
        work(lines, 1, mine)
        comm.Alltoallv(there, here)
        for ours, parcel in parcels:
            ours[:] = parcel
        if not np.may_share_memory(by_line, pieces):
            pieces[:] = by_line.reshape(pieces.shape)
