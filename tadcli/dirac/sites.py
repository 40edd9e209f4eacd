"""Where each site of a quark field lives, so that its eight lanes have one parity.

The links' lanes are translations by half of a spatial extent, and on 6⁴ those change the parity.
Here such a translation also moves half way along the *pivot*, an axis whose half is odd too. The
pivot has no lane bit of its own. It is time where possible, and otherwise changes places with time,
so that for the kernels axes 0, 1 and 2 flip their lane bit, and axis 3 none. No result depends on
that renaming, as all sets of γ matrices are equivalent.

Each site of the links' cell gives its label and its rank to one quark site. A field holds the
owned even sites, then the owned odd ones, then the halo.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.lattice.lanes import LANES
from tadcli.lattice.layout import HELD, LABEL, LANE_BITS, Layout
from tadcli.lattice.parallel.halo import Halo
from tadcli.lattice.parallel.sums import exact_sums
from tadcli.lattice.parallel.team import Team
from tadcli.theory.paths import AXES, TIME

EVEN, ODD = 0, 1

# Below this many sites, a hop is over before a second thread has begun.
_SMALL_VOLUME = 12_000


class QuarkSites:
    """One rank's share of the sites, for hops over these distances. All ranks must construct it.

    `neighbours[site, distance, axis, 0 ahead or 1 behind]` is 8 × the neighbour's index + the lane
    bits that the hop flips.
    """

    def __init__(self, layout: Layout, distances: Sequence[int] = (1,)) -> None:
        if layout.twist.directions:
            raise InputError("Quarks need a periodic lattice. Use twist = 0.")
        self.layout, self.ranks, self.distances = layout, layout.ranks, tuple(distances)
        self.is_small = layout.volume < _SMALL_VOLUME and self.ranks.size == 1
        #: The threads that share each kernel.
        self.team = Team(1) if self.is_small else layout.team
        self._size = np.array(layout.size)
        self._halves = self._size // 2
        odd = [axis for axis in AXES if self._halves[axis] % 2]
        self._pivot = odd[-1] if odd else TIME
        #: The lattice's axis for each of the kernels'.
        self.axes = [TIME if axis == self._pivot else axis for axis in range(TIME)] + [self._pivot]
        generators = np.diag(self._halves)
        generators[odd, self._pivot] = self._halves[self._pivot]
        self._lane_shifts = LANE_BITS[:, :TIME] @ generators[self.axes[:TIME]]

        parities = self._points(layout.sites[:, LABEL]).sum(axis=-1) % 2
        #: The row of `layout.sites` for each owned site.
        self.rows = np.argsort(parities, kind="stable")
        self.labels = layout.sites[self.rows, LABEL]
        self.owned_count = len(self.rows)
        self.even_count = self.owned_count - int(parities.sum())

        steps = np.einsum("d,ax,s->dasx", distances, np.eye(4, dtype=int)[self.axes], [1, -1])
        labels, lanes = self._locate(self._points(self.labels)[:, None, None, None] + steps)
        self.held_labels = np.concatenate([self.labels, np.setdiff1d(labels, self.labels)])
        self.held_count = len(self.held_labels)
        order = np.argsort(self.held_labels)
        indices = order[np.searchsorted(self.held_labels, labels, sorter=order)]
        self.neighbours = np.ascontiguousarray(LANES * indices + lanes, np.int32)

        self.sites = layout.sites.copy()
        self.sites[self.rows, HELD] = np.arange(self.owned_count)
        self.held_owners = self._owners(self.held_labels)
        held_parities = self._points(self.held_labels).sum(axis=-1, keepdims=True) % 2
        self.halos = [Halo(self, held_parities == parity) for parity in (EVEN, ODD)]

    def span(self, parity: int) -> tuple[int, int]:
        """The first owned site of a parity, and how many there are."""
        odd_count = self.owned_count - self.even_count
        return (self.even_count, odd_count) if parity else (0, self.even_count)

    def coordinates(self) -> NDArray[np.int64]:
        """On the lattice, shaped (owned site, lane, axis)."""
        return (self._points(self.labels)[:, None] + self._lane_shifts) % self._size

    def total(self, terms: NDArray[np.float64]) -> float:
        """The sum of up to one term per owned site, the same on any ranks. All must call."""
        return float(exact_sums(terms[None], self.layout.volume // LANES, self.ranks)[0])

    def _cell_coordinates(self, labels: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.stack(np.unravel_index(labels, self.layout.cell[::-1])[::-1], axis=-1)

    def _points(self, labels: NDArray[np.int64]) -> NDArray[np.int64]:
        """The coordinates of lane 0."""
        points = self._cell_coordinates(labels)
        late, points[:, TIME] = np.divmod(points[:, TIME], self._halves[TIME])
        points[:, self._pivot] += late * self._halves[self._pivot]
        return points

    def _locate(self, points: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The label and the lane of each point."""
        lanes = (points % self._size // self._halves)[..., self.axes[:TIME]] @ [1, 2, 4]
        upper, cell = np.divmod((points - self._lane_shifts[lanes]) % self._size, self._halves)
        cell[..., TIME] += upper[..., self._pivot] * self._halves[TIME]
        return np.ravel_multi_index(tuple(cell.T[::-1]), self.layout.cell[::-1]).T, lanes

    def _owners(self, labels: NDArray[np.int64]) -> NDArray[np.int64]:
        layout, cell = self.layout, self._cell_coordinates(labels)
        boxes = [np.searchsorted(layout.cuts[a], cell[:, a], side="right") - 1 for a in AXES]
        return np.ravel_multi_index(boxes[::-1], layout.grid[::-1])
