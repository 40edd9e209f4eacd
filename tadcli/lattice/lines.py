"""Work on whole lines of the cell, such as a Fourier transform, when ranks have split them."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from tadcli.lattice.lanes import LaneArray
from tadcli.lattice.layout import Layout
from tadcli.runtime.ranks import ALONE, Ranks

#: Changes in place an array whose items are ordered (outer, along the line, inner).
LineWork = Callable[[LaneArray, int, int], None]


@cache
def _sharing_lines(
    ranks: Ranks, grid: tuple[int, ...], position: tuple[int, ...], axis: int
) -> Ranks:
    """Kept, as MPI allows few communicators and a job may go through thousands of fields."""
    if grid[axis] == 1:
        return ALONE
    first = [0 if other == axis else place for other, place in enumerate(position)]
    return ranks.split(int(np.ravel_multi_index(first, grid)))


class Lines:
    """The lines along one axis, of arrays with one item per owned site. All ranks must call."""

    def __init__(self, layout: Layout, axis: int) -> None:
        self._shape = (
            math.prod(layout.box[axis + 1 :]),
            layout.box[axis],
            math.prod(layout.box[:axis]),
        )
        self._cuts = layout.cuts[axis]
        self._comm = _sharing_lines(layout.ranks, layout.grid, layout.position, axis).comm

    def apply(self, work: LineWork, array: LaneArray) -> None:
        """Call work(lines, outer, inner). Split lines are dealt out whole, and then sent back."""
        outer, length, inner = self._shape
        if self._comm is None:
            work(array, outer, inner)
            return
        item = array.data[0].size
        pieces = array.data.reshape(outer, length, inner, item).swapaxes(1, 2)
        dealt = np.arange(self._comm.size + 1) * (outer * inner) // self._comm.size
        mine = int(dealt[self._comm.rank + 1] - dealt[self._comm.rank])
        by_line = np.ascontiguousarray(pieces).reshape(-1, length, item)
        by_rank = [
            np.ascontiguousarray(by_line[start:stop].swapaxes(0, 1)).ravel()
            for start, stop in pairwise(dealt)
        ]
        outgoing = [np.concatenate(by_rank), np.diff(dealt) * length * item]
        lines = LaneArray(array.kind, int(self._cuts[-1]) * mine)
        incoming = [lines.data, np.diff(self._cuts) * mine * item]

        self._comm.Alltoallv(outgoing, incoming)
        work(lines, 1, mine)
        self._comm.Alltoallv(incoming, outgoing)

        for start, stop in pairwise(dealt):
            returned = outgoing[0][start * length * item : stop * length * item]
            by_line[start:stop] = returned.reshape(length, stop - start, item).swapaxes(0, 1)
        pieces[:] = by_line.reshape(pieces.shape)
