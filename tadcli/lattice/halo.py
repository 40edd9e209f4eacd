"""Copying halo items from the ranks that own them. Every rank must make the same calls."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes import LaneArray
from tadcli.lattice.layout import HELD, LABEL, Layout

Items = dict[int, NDArray[np.int64]]


class Halo:
    """A fixed exchange for arrays with `wanted.shape[1]` items per held site.

    `wanted[site, item]` marks what this rank reads; its own items among them are ignored.
    """

    def __init__(self, layout: Layout, wanted: NDArray[np.bool_]) -> None:
        self._comm = layout.ranks.comm
        self._theirs: Items = {}
        self._ours: Items = {}
        self._buffers: dict[tuple[int, bool], NDArray[np.float64]] = {}
        if self._comm is None:
            return
        per_site = wanted.shape[1]
        sites, items = np.nonzero(wanted & (layout.held_owners != layout.ranks.rank)[:, None])
        requests: list[Any] = [None] * layout.ranks.size
        for owner in np.unique(layout.held_owners[sites]).tolist():
            chosen = layout.held_owners[sites] == owner
            self._theirs[owner] = per_site * sites[chosen] + items[chosen]
            requests[owner] = layout.held_labels[sites[chosen]], items[chosen]
        for asker, request in enumerate(self._comm.alltoall(requests)):
            if request is not None:
                rows = np.searchsorted(layout.sites[:, LABEL], request[0])
                self._ours[asker] = per_site * layout.sites[rows, HELD] + request[1]

    def fill(self, array: LaneArray) -> None:
        """Bring the halo up to date."""
        for items, values in self._swap(array, self._ours, self._theirs):
            array.data[items] = values

    def add_to_owners(self, array: LaneArray) -> None:
        """Add what has accumulated in the halo to the owners' items, and clear it."""
        for items, values in self._swap(array, self._theirs, self._ours):
            array.data[items] += values
        for items in self._theirs.values():
            array.data[items] = 0

    def _swap(self, array: LaneArray, sent: Items, received: Items) -> list[tuple[Any, Any]]:
        requests = [self._comm.Irecv(self._buffer(array, received, r), r) for r in received]
        for rank, items in sent.items():
            packed = np.take(array.data, items, 0, self._buffer(array, sent, rank), "clip")
            requests.append(self._comm.Isend(packed, rank))
        for request in requests:
            request.Wait()
        return [(items, self._buffer(array, received, r)) for r, items in received.items()]

    def _buffer(self, array: LaneArray, side: Items, rank: int) -> NDArray[np.float64]:
        key = rank, side is self._ours
        if key not in self._buffers:
            self._buffers[key] = np.empty((len(side[rank]), *array.data.shape[1:]))
        return self._buffers[key]
