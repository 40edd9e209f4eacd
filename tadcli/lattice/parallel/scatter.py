"""Kernels in which each site adds to the items of its neighbours.

Threads must then keep apart, and the sums must not depend on the order of the sites.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes import Memory, Real, Scalar, traced
from tadcli.lattice.lanes.symbols import side_by_side
from tadcli.lattice.lanes.tensors import each_real, flatten
from tadcli.lattice.layout import Layout
from tadcli.lattice.parallel.team import Kernel, Transfer
from tadcli.theory.paths import AXES, TIME

_COLUMN_SIDE = 2


def rounder_for(largest_sum: float) -> float:
    """A number whose last bit is a grid on which sums up to this size are exact."""
    return 3 * 2.0 ** math.ceil(math.log2(1.01 * largest_sum))


@traced
def on_grid(term: Any, scale: Real, rounder: Real) -> Any:
    """scale × term, rounded to the last bit of `rounder`."""
    if flatten(term)[0].paired:
        scale, rounder = side_by_side(scale, scale), side_by_side(rounder, rounder)
    return each_real(lambda part: (part * scale + rounder) - rounder, term)


@traced
def take(sums: Memory, item: Scalar) -> Any:
    """A finished sum, which is cleared for the next time."""
    total, sums[item] = sums[item], sums.zero()
    return total


def _columns(layout: Layout) -> NDArray[np.int64]:
    return layout.sites[:, 1:TIME].T // _COLUMN_SIDE


def column_order(layout: Layout) -> NDArray[np.int64]:
    """The owned sites in columns, narrow in y and z, so that neighbours in time stay cached."""
    return np.lexsort(_columns(layout))


class Tiles:
    """Rounds of ranges of `layout.sites[order]`, in which no two threads touch one item.

    A site's items lie within `spans` along each axis, and it costs about `products` products.
    Each axis that is cut has an even number of tiles, none thinner than its span, and a round takes
    every other tile. A tile is visited in the order of memory, or else `in_columns`. Only the
    `chosen` sites are visited, which by default are all.
    """

    def __init__(
        self,
        layout: Layout,
        spans: Sequence[int],
        products: int,
        in_columns: bool = False,
        chosen: NDArray[np.bool_] | None = None,
    ) -> None:
        sites, self._team = layout.sites, layout.team
        threads = self._team.worth_waking(len(sites) * products // 2)
        rounds, tiles, tiles_per_round = np.zeros(len(sites), int), np.zeros(len(sites), int), 1
        for axis in reversed(AXES):
            wanted = math.ceil(threads / tiles_per_round)
            pairs = min(wanted, layout.box[axis] // (2 * max(spans[axis], 1)))
            if pairs > 1:
                tile = sites[:, axis] * 2 * pairs // layout.box[axis]
                rounds, tiles = 2 * rounds + tile % 2, pairs * tiles + tile // 2
                tiles_per_round *= pairs
        workers = min(threads, tiles_per_round)
        shares = rounds * workers + tiles * workers // tiles_per_round
        chosen = np.ones(len(sites), bool) if chosen is None else chosen
        ends = np.cumsum(np.bincount(shares[chosen], minlength=shares.max() + 1)).tolist()
        ranges = list(zip([0, *ends], ends, strict=False))
        self._rounds = [ranges[first : first + workers] for first in range(0, len(ranges), workers)]
        order = np.lexsort([*(_columns(layout) if in_columns else ()), shares])
        self.order = order[chosen[order]]

    def run(self, kernel: Kernel, *arguments: Any, during: Transfer | None = None) -> None:
        for ranges in self._rounds:
            self._team.run(kernel, ranges, *arguments, during=during)
