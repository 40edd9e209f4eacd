"""The order in which a heatbath sweep visits the links, derived from the loops and the lattice.

Along each of t, z and y, coordinates that a loop can join get different colours. Sites are visited
by colour of t, then of z, then of y, and then along x; a site's four links follow one another.
"""

from collections.abc import Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.lattice.layout import Layout
from tadcli.theory.actions import Loop
from tadcli.theory.paths import links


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
    return np.array(sorted(found), int).reshape(-1, 4)


def _greedy(shape: Sequence[int], offsets: NDArray[np.int64]) -> NDArray[np.int64]:
    """Colours on a torus that differ across each offset."""
    colours = np.full(shape, -1)
    for site in np.ndindex(*shape):
        taken = set(colours[tuple(((site + offsets) % shape).T)].tolist())
        colours[site] = next(colour for colour in count() if colour not in taken)
    return colours


def lane_colours(loops: Sequence[Loop], axis: int, layout: Layout) -> NDArray[np.int64]:
    """On a small lattice a loop can join two lanes of one link, which must then take turns."""
    apart = separations(loops, axis, layout.size)
    between_lanes = apart[np.all(apart % layout.cell == 0, axis=1)] // layout.cell
    return _greedy(layout.parts.tolist(), between_lanes)[tuple(layout.lane_bits.T)]


def ring_colours(length: int, reach: int) -> NDArray[np.int64]:
    """0, 1, 2, ... along each of several arcs that are longer than the reach.

    Equal arcs share out evenly, so they are preferred unless they need far more colours.
    """
    equal = [length // side for side in range(reach + 1, 2 * reach + 3) if length % side == 0]
    arcs = max(equal, default=max(length // (reach + 1), 1))
    cuts = np.arange(arcs + 1) * length // arcs
    return np.concatenate([np.arange(side) for side in np.diff(cuts)])


def turns_along(colours: NDArray[np.int64], reach: int) -> NDArray[np.int64]:
    """When each coordinate is visited: as early as its neighbours of lower colour allow."""
    order: list[int] = []

    def visit(place: int) -> None:
        if place not in order:
            for other in np.arange(place - reach, place + reach + 1) % len(colours):
                if colours[other] < colours[place]:
                    visit(int(other))
            order.append(place)

    for place in range(len(colours)):
        visit(place)
    return np.argsort(order)


def suits_heatbath(loops: Sequence[Loop], size: Sequence[int]) -> bool:
    """Whether the action is linear in each link of this lattice."""
    try:
        for axis in range(4):
            separations(loops, axis, size)
    except InputError:
        return False
    return True
