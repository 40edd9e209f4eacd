"""Copying halo items from the ranks that own them. Every rank must make the same calls."""

import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes import Kind, LaneArray, kernel
from tadcli.lattice.layout import HELD, LABEL, Strides
from tadcli.lattice.parallel.scatter import take
from tadcli.lattice.parallel.team import Transfer
from tadcli.runtime.ranks import Ranks

Items = dict[int, NDArray[np.int64]]


class HeldSites(Protocol):
    """What a halo needs to know of a `Layout`, or of another order of the sites."""

    ranks: Ranks

    @property
    def sites(self) -> NDArray[np.int64]: ...
    @property
    def held_labels(self) -> NDArray[np.int64]: ...
    @property
    def held_owners(self) -> NDArray[np.int64]: ...


@kernel
def _add(array: LaneArray, items: NDArray, terms: LaneArray) -> None:
    for index, item in enumerate(items):
        array[item] = array[item] + terms[index]


@kernel
def _clear(array: LaneArray, items: NDArray) -> None:
    for item in items:
        take(array, item)


class Halo:
    """A fixed exchange for arrays with `wanted.shape[1]` items per held site.

    `wanted[site, item]` marks what this rank reads; its own items among them are ignored.
    """

    def __init__(
        self, layout: HeldSites, wanted: NDArray[np.bool_], strides: Strides | None = None
    ) -> None:
        self._comm = layout.ranks.comm
        self._theirs: Items = {}
        self._ours: Items = {}
        self._datatypes: dict[tuple[Kind, bool], dict[int, Any]] = {}
        self._arrivals: dict[Kind, dict[int, LaneArray]] = {}
        if self._comm is None:
            return
        per_site, per_item = strides or (wanted.shape[1], 1)
        sites, items = np.nonzero(wanted & (layout.held_owners != layout.ranks.rank)[:, None])
        requests: list[Any] = [None] * layout.ranks.size
        for owner in np.unique(layout.held_owners[sites]).tolist():
            chosen = layout.held_owners[sites] == owner
            self._theirs[owner] = per_site * sites[chosen] + per_item * items[chosen]
            requests[owner] = layout.held_labels[sites[chosen]], items[chosen]
        for asker, request in enumerate(self._comm.alltoall(requests)):
            if request is not None:
                rows = np.searchsorted(layout.sites[:, LABEL], request[0])
                self._ours[asker] = per_site * layout.sites[rows, HELD] + per_item * request[1]

    def fill(self, array: LaneArray) -> None:
        """Bring the halo up to date."""
        if self._comm is not None:
            with self.filling(array):
                pass

    def add_to_owners(self, array: LaneArray) -> None:
        """Add what has accumulated in the halo to the owners' items, and clear it."""
        if self._comm is not None:
            with self.adding_to_owners(array):
                pass

    def filling(self, array: LaneArray) -> AbstractContextManager[Transfer | None]:
        """`fill`, beside work that neither reads the halo nor changes what is sent."""
        return self._swap(self._in_place(array, self._ours), self._in_place(array, self._theirs))

    @contextmanager
    def adding_to_owners(self, array: LaneArray) -> Iterator[Transfer | None]:
        """`add_to_owners`, beside work that leaves the halo alone."""
        if array.kind not in self._arrivals:
            self._arrivals[array.kind] = {
                rank: LaneArray(array.kind, len(items)) for rank, items in self._ours.items()
            }
        arrivals = self._arrivals[array.kind]
        buffers = {rank: arrival.data.view(np.uint8) for rank, arrival in arrivals.items()}
        with self._swap(self._in_place(array, self._theirs), buffers) as transfer:
            yield transfer
        for rank, items in self._ours.items():
            _add(array, items, arrivals[rank])
        for items in self._theirs.values():
            _clear(array, items)

    @contextmanager
    def _swap(self, sent: dict[int, Any], received: dict[int, Any]) -> Iterator[Transfer | None]:
        requests = [self._comm.Irecv(message, rank) for rank, message in received.items()]
        requests += [self._comm.Isend(message, rank) for rank, message in sent.items()]
        try:
            yield partial(requests[0].Testall, requests) if requests else None
        finally:
            # Even if the work is abandoned, MPI must be done with the array.
            for request in requests:
                request.Wait()

    def _in_place(self, array: LaneArray, side: Items) -> dict[int, Any]:
        """Messages that MPI takes from, or puts into, the array itself. That saves two copies."""
        key = array.kind, side is self._ours
        if key not in self._datatypes:
            size = array.data.strides[0]
            self._datatypes[key] = {r: self._datatype(items, size) for r, items in side.items()}
        return {rank: (array.data, 1, datatype) for rank, datatype in self._datatypes[key].items()}

    def _datatype(self, items: NDArray[np.int64], size: int) -> Any:
        from mpi4py import MPI

        datatype = MPI.BYTE.Create_hindexed_block(size, (size * items).tolist()).Commit()
        weakref.finalize(self, datatype.free)
        return datatype
