"""Where each site of the lattice lives: in which lane, on which rank, at which index.

The eight lanes are the eight octants of space: lane b_x + 2 b_y + 4 b_z holds the sites shifted by
b L/2. One octant, for all times, is the *cell*, and a site of the cell stands for its eight copies.
Leaving the cell through a spatial face re-enters it with that direction's lane bit flipped.

A `paired` layout also halves time, and has sixteen lanes in single precision. Only the heatbath,
the Wilson flow and the small loops work on one, at up to twice the speed.

Ranks split the cell along y, z and t, so the lanes are the same for any number of them. Each holds
its own box and a halo. Arrays over sites are ordered (t, z, y, x), with x fastest.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli import limits
from tadcli.errors import InputError
from tadcli.lattice.arguments import (
    require_integer,
    require_per_axis,
)
from tadcli.lattice.lanes import LANES, Kind, LaneArray
from tadcli.lattice.parallel.sums import exact_sums
from tadcli.lattice.parallel.team import Team
from tadcli.runtime.ranks import ALONE, Ranks
from tadcli.theory import paths
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES, TIME
from tadcli.theory.twist import Twist

#: The columns of `Layout.sites`, after the four coordinates within the rank's box.
HELD, LABEL = 4, 5

#: Whether each lane lies in the upper half of each axis.
LANE_BITS = np.array([[lane >> axis & 1 for axis in AXES] for lane in range(LANES)])


class Strides(NamedTuple):
    """An array has a site's item i at site × the site's held index + item × i."""

    site: int
    item: int


LINK_STRIDES = Strides(4, 1)


def cell_of(size: Sequence[int], paired: bool = False) -> tuple[int, ...]:
    return tuple(n // 2 if paired or axis != TIME else n for axis, n in enumerate(size))


def rank_grid(cell: Sequence[int], ranks: int) -> tuple[int, ...]:
    """The number of boxes along each axis that gives the least work and surface to any rank."""

    def cost(grid: tuple[int, ...]) -> int:
        sides = [-(-extent // parts) for extent, parts in zip(cell, grid, strict=True)]
        return math.prod(side + (parts > 1) for side, parts in zip(sides, grid, strict=True))

    choices = [[n for n in range(1, min(ranks, extent) + 1) if ranks % n == 0] for extent in cell]
    grids = [grid for grid in product([1], *choices[1:]) if math.prod(grid) == ranks]
    if not grids:
        raise InputError(
            f"This lattice cannot be split among {ranks} ranks. Use a number of ranks that is a "
            f"product of three factors up to {cell[1]}, {cell[2]} and {cell[3]}."
        )
    return min(grids, key=cost)


def can_split(cell: Sequence[int], ranks: int) -> bool:
    try:
        rank_grid(cell, ranks)
    except InputError:
        return False
    return True


def halo_reach(loops: Sequence[Loop]) -> list[int]:
    """A halo deep enough for the staples of these loops, and for measuring rectangles."""
    return [max(width, 2) for width in paths.reach(loop.path for loop in loops)]


def require_loops(loops: Sequence[Loop]) -> None:
    """Refuse what is not an action's `weighted()` loops."""
    if not isinstance(loops, Sequence) or not loops:
        raise InputError("An update needs at least one loop, as from Action.weighted().")
    for path, coefficient in loops:
        if fault := paths.fault(tuple(path)):
            raise InputError(f"The loop {list(path)} {fault}.")
        if not (coefficient and math.isfinite(coefficient)):
            raise InputError(
                f"The loop {list(path)} has the coefficient {coefficient}. Leave it out."
            )


def _over_sites(per_axis: Sequence[NDArray[np.int64]], extents: Sequence[int]) -> NDArray[np.int64]:
    """The flat index, in a box of these extents, of every combination of coordinates."""
    return np.ravel_multi_index(np.ix_(*per_axis[::-1]), tuple(extents[::-1])).ravel()


class Layout:
    """One rank's share of a lattice. `reach` is how far along each axis its halo extends."""

    def __init__(
        self,
        size: Sequence[int],
        twist: Twist,
        reach: Sequence[int] = (2, 2, 2, 2),
        ranks: Ranks = ALONE,
        threads: int = 1,
        paired: bool = False,
    ) -> None:
        require_per_axis("size", size)
        require_per_axis("reach", reach)
        require_integer("reach", min(reach), 0)
        if not isinstance(twist, Twist):
            raise InputError(f"twist = {twist!r} is not a Twist, such as Twist(4, colours=3).")
        self.size, self.twist, self.ranks = tuple(size), twist, ranks
        self.colours = twist.colours
        if any(extent < 2 or extent % 2 for extent in size):
            raise InputError(f"A lattice needs four even extents, not {list(size)}.")
        if not 2 <= self.colours <= limits.SIMULATED_COLOURS:
            raise InputError(
                f"Fields can have 2 to {limits.SIMULATED_COLOURS} colours, not {self.colours}."
            )
        self.volume = math.prod(size)
        self.paired, self.lanes = paired, 2 * LANES if paired else LANES
        #: Whether each lane lies in the upper half of each axis, and the parts of each axis.
        self.lane_bits = np.arange(self.lanes)[:, None] >> np.arange(4) & 1
        self.parts = 1 + self.lane_bits[-1]
        self.cell = cell_of(size, paired)
        self.team = Team(threads)
        #: All ranks call this in step during long work. It may raise, to abandon that work.
        self.pause: Callable[[], None] = lambda: None
        self.grid = rank_grid(self.cell, ranks.size)
        self.position = np.unravel_index(ranks.rank, self.grid[::-1])[::-1]
        #: Along each axis: where each box starts; the cell coordinates owned here; those held here.
        self.cuts = [
            np.arange(n + 1) * extent // n for extent, n in zip(self.cell, self.grid, strict=True)
        ]
        self.owned = [
            np.arange(*cuts[i : i + 2]) for cuts, i in zip(self.cuts, self.position, strict=True)
        ]
        self.held = [self._with_halo(axis, reach[axis]) for axis in AXES]
        self.box = tuple(map(len, self.owned))
        self.held_box = tuple(map(len, self.held))
        self.held_count = math.prod(self.held_box)

    def _with_halo(self, axis: int, reach: int) -> NDArray[np.int64]:
        owned = self.owned[axis]
        nearby = np.arange(owned[0] - reach, owned[-1] + reach + 1) % self.cell[axis]
        return np.concatenate([owned, np.setdiff1d(nearby, owned)])

    @cached_property
    def sites(self) -> NDArray[np.int64]:
        """A row per owned site: its coordinates in the box, held index, and label in the cell."""
        in_box = [np.arange(side) for side in self.box]
        coordinates = np.indices(self.box[::-1]).reshape(4, -1)[::-1]
        columns = _over_sites(in_box, self.held_box), _over_sites(self.owned, self.cell)
        return np.ascontiguousarray(np.vstack([coordinates, *columns]).T)

    @cached_property
    def held_labels(self) -> NDArray[np.int64]:
        return _over_sites(self.held, self.cell)

    @cached_property
    def held_owners(self) -> NDArray[np.int64]:
        """The rank that owns each held site."""
        boxes = [np.searchsorted(self.cuts[a], self.held[a], side="right") - 1 for a in AXES]
        return _over_sites(boxes, self.grid)

    def held_offsets(self, axis: int, shift: NDArray[np.int64] | int) -> NDArray[np.int64]:
        """An axis's term in the held index of each owned coordinate (first index), once shifted."""
        place = np.full(self.cell[axis], -1)
        place[self.held[axis]] = np.arange(self.held_box[axis])
        places = place[np.add.outer(self.owned[axis], shift) % self.cell[axis]]
        if places.min() < 0:
            raise InputError("A loop reaches beyond the halo. Give the Layout halo_reach(loops).")
        return places * math.prod(self.held_box[:axis])

    def shifted(self, offset: Sequence[int]) -> NDArray[np.int64]:
        """The held index of each owned site after a shift."""
        x, y, z, t = (self.held_offsets(axis, offset[axis]) for axis in AXES)
        return sum(np.ix_(t, z, y, x), np.zeros((), int)).ravel()

    def owned_part(self, array: LaneArray) -> NDArray[np.float64]:
        """A view (t, z, y, x, item, real, lane) of an array over the held sites."""
        x, y, z, t = self.box
        return array.data.reshape(*self.held_box[::-1], -1, *array.data.shape[1:])[:t, :z, :y, :x]

    def as_paired(self, reach: Sequence[int] = (2, 2, 2, 2)) -> "Layout":
        """The same lattice. If these ranks cannot split its smaller cell, each holds all of it."""
        ranks = self.ranks if can_split(cell_of(self.size, True), self.ranks.size) else ALONE
        paired = Layout(self.size, self.twist, reach, ranks, paired=True)
        paired.team, paired.pause = self.team, lambda: self.pause()
        return paired

    def kind(self, name: str, size: int = 1, single: bool = False) -> Kind:
        return Kind(name, size, single or self.paired, self.paired)

    def matrices(self, count: int, single: bool = False) -> LaneArray:
        return LaneArray(self.kind("matrix", self.colours, single), count)

    def algebra(self, count: int, single: bool = False) -> LaneArray:
        return LaneArray(self.kind("vector", self.colours**2 - 1, single), count)

    def means(self, rows: NDArray[np.float64]) -> list[float]:
        """The mean over the lattice of each row of terms, one per owned site and summed over lanes.

        All ranks must call.
        """
        sums = exact_sums(rows, self.volume // self.lanes, self.ranks)
        return [total / self.volume for total in sums.tolist()]
