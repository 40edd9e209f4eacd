"""The order in which a heatbath sweep visits the links, derived from the loops and the lattice.

Along each of t, z and y, coordinates that a loop can join get different colours. Sites are visited
by colour of t, then of z, then of y, and then along x; a site's four links follow one another.
Two sites that share no loop commute, so many schedules give that same sweep, bit for bit. One
thread takes a schedule that is nearly the order of memory, and ranks and threads take ones in which
they meet only between *phases*.
"""

import math
from collections.abc import Sequence
from itertools import count, pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.lattice.layout import LANE_BITS, Layout
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES, TIME, links

_COLOURED_AXES = (TIME, 2, 1)
# Waking a thread takes about as long as updating this many sites.
_FEWEST_SITES_PER_THREAD = 32


class Phase(NamedTuple):
    """Rows of `Layout.sites` in order, a range of them for each thread, and the held sites that
    any rank changes."""

    sites: NDArray[np.int64]
    ranges: list[tuple[int, int]]
    changed: NDArray[np.bool_]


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
    return _greedy((2, 2, 2, 1), between_lanes)[tuple(LANE_BITS.T)]


def _ring_colours(length: int, reach: int) -> NDArray[np.int64]:
    """0, 1, 2, ... along each of several arcs that are longer than the reach.

    Equal arcs share out evenly, so they are preferred unless they need far more colours.
    """
    equal = [length // side for side in range(reach + 1, 2 * reach + 3) if length % side == 0]
    arcs = max(equal, default=max(length // (reach + 1), 1))
    cuts = np.arange(arcs + 1) * length // arcs
    return np.concatenate([np.arange(side) for side in np.diff(cuts)])


def _turns(colours: NDArray[np.int64], reach: int) -> NDArray[np.int64]:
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


def phases(layout: Layout, reach: Sequence[int]) -> list[Phase]:
    """`reach` is the largest distance along each axis between two links of a loop."""
    colours = [_ring_colours(layout.cell[axis], reach[axis]) for axis in AXES]
    # Split along as few axes as the ranks and threads need.
    depth = max((n for n, a in enumerate(_COLOURED_AXES, 1) if layout.grid[a] > 1), default=0)
    for axis in _COLOURED_AXES[depth:]:
        side_by_side = math.prod(
            layout.box[a] // (colours[a].max() + 1) for a in _COLOURED_AXES[:depth]
        )
        is_too_fine = math.prod(layout.box[:axis]) * side_by_side < _FEWEST_SITES_PER_THREAD
        # Every rank must choose alike, as they exchange halos after each phase.
        if not layout.ranks.any(side_by_side < layout.team.size and not is_too_fine):
            break
        depth += 1
    split = _COLOURED_AXES[:depth]

    coordinates = [layout.owned[axis][layout.sites[:, axis]] for axis in AXES]
    turns = [
        coordinates[a] if a in split or a == 0 else _turns(colours[a], reach[a])[coordinates[a]]
        for a in AXES
    ]
    order = np.lexsort(turns)
    held = [colours[axis][layout.held[axis]] for axis in AXES]
    found = []
    for chosen in product(*(range(colours[axis].max() + 1) for axis in split)):
        rows, changed = order, np.ones(layout.held_box[::-1], bool)
        for axis, colour in zip(split, chosen, strict=True):
            rows = rows[colours[axis][coordinates[axis][rows]] == colour]
            changed &= np.expand_dims(held[axis] == colour, tuple(range(1, axis + 1)))
        piece = math.prod(layout.box[: 4 - depth])
        pieces = len(rows) // piece
        workers = max(min(layout.team.size, pieces, len(rows) // _FEWEST_SITES_PER_THREAD), 1)
        cuts = [piece * (pieces * worker // workers) for worker in range(workers + 1)]
        found.append(Phase(layout.sites[rows], list(pairwise(cuts)), changed.ravel()))
    return found
