"""Sets of parallel links that share no loop, and so can be updated together.

The colouring follows from the loops and the lattice alone, never from the ranks or threads.
"""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.lattice.layout import LANE_BITS
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES, links


class Colouring(NamedTuple):
    """`tile[x, y, z, t]` repeats over the cell. On a small lattice the lanes need colours too."""

    tile: NDArray[np.int64]
    lanes: NDArray[np.int64]

    def of(self, coordinates: Sequence[NDArray[np.int64]]) -> NDArray[np.int64]:
        """The colour of each site of a box, in the order of sites."""
        within = [line % period for line, period in zip(coordinates, self.tile.shape, strict=True)]
        return self.tile[np.ix_(*within)].T.ravel()


def separations(loops: Sequence[Loop], axis: int, size: Sequence[int]) -> NDArray[np.int64]:
    """How far apart two links along `axis` can be and still lie on one loop."""
    found = set()
    for path, _ in loops:
        sites = np.array([link.site for link in links(path) if link.axis == axis]).reshape(-1, 4)
        apart = (sites[:, None] - sites)[~np.eye(len(sites), dtype=bool)]
        if np.all(apart % size == 0, axis=1).any():
            raise InputError(
                f"The loop {list(path)} passes through a link twice on this lattice, which the "
                'heatbath cannot treat. Use algorithm = "langevin".'
            )
        found |= set(map(tuple, apart.tolist()))
    return np.array(sorted(found)).reshape(-1, 4)


def _greedy(shape: Sequence[int], offsets: NDArray[np.int64]) -> NDArray[np.int64]:
    """Colours on a torus that differ across each offset."""
    colours = np.full(shape, -1)
    for site in np.ndindex(*shape):
        taken = set(colours[tuple(((site + offsets) % shape).T)].tolist())
        colours[site] = next(colour for colour in count() if colour not in taken)
    return colours


def colouring(
    loops: Sequence[Loop], axis: int, size: Sequence[int], cell: Sequence[int]
) -> Colouring:
    apart = separations(loops, axis, size)
    between_lanes = np.all(apart % cell == 0, axis=1)
    lanes = _greedy((2, 2, 2, 1), apart[between_lanes] // cell)[tuple(LANE_BITS.T)]

    def tile(even: bool) -> NDArray[np.int64]:
        reach = np.abs(apart).max(axis=0, initial=0)
        periods = [
            min(
                (
                    p
                    for p in range(reach[a] + 1, cell[a])
                    if cell[a] % p == 0 and not (even and p % 2)
                ),
                default=cell[a],
            )
            for a in AXES
        ]
        return _greedy(periods, apart[~between_lanes])

    return Colouring(min(tile(False), tile(True), key=np.max), lanes)
