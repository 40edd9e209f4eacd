"""The order in which a heatbath sweep visits the links, derived from the loops and the lattice.

Along each of t, z and y, coordinates that a loop can join get different colours. Sites are visited
by colour of t, then of z, then of y, and then along x; a site's four links follow one another.
Two sites that share no loop commute, so many schedules give that same sweep, bit for bit. Each
thread takes its part in nearly the order of memory, and leaves to a later *phase* only the sites
that must wait for another thread or rank.
"""

import math
from collections.abc import Sequence
from itertools import count, pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.lattice.layout import HELD, LANE_BITS, Layout
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES, TIME, links

_COLOURED_AXES = (TIME, 2, 1)
# Handing work to a thread takes about as long as updating this many sites.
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


def _axes_to_split(layout: Layout, colours: Sequence[NDArray], threads: int) -> tuple[int, ...]:
    """As few as the ranks and threads need. All ranks choose alike."""
    depth = max((n for n, a in enumerate(_COLOURED_AXES, 1) if layout.grid[a] > 1), default=0)
    box = [extent // parts for extent, parts in zip(layout.cell, layout.grid, strict=True)]
    for axis in _COLOURED_AXES[depth:]:
        arcs = math.prod(box[a] // (colours[a].max() + 1) for a in _COLOURED_AXES[:depth])
        if arcs >= threads or math.prod(box[:axis]) * arcs < _FEWEST_SITES_PER_THREAD:
            break
        depth += 1
    return _COLOURED_AXES[:depth]


def _owners(
    layout: Layout, colours: Sequence[NDArray], split: Sequence[int], threads: int
) -> NDArray[np.int64]:
    """threads × rank + thread, over the split axes. A thread has whole arcs that lie together."""
    rank, place, arcs = (np.zeros((), int) + start for start in (0, 0, 1))
    for axis in split:
        cuts = layout.cuts[axis]
        box, arc = np.repeat(np.arange(len(cuts) - 1), np.diff(cuts)), np.cumsum(colours[axis] == 0)
        in_box = arc[cuts[1:] - 1] - arc[cuts[:-1]] + 1
        rank = rank[..., None] * layout.grid[axis] + box
        place = place[..., None] * in_box[box] + arc - arc[cuts[box]]
        arcs = arcs[..., None] * in_box[box]
    return threads * rank + place * np.minimum(arcs, threads) // arcs


def _earliest_phases(
    owners: NDArray[np.int64], colours: Sequence[NDArray], reach: Sequence[int]
) -> NDArray[np.int64]:
    """A piece waits for its neighbours of lower colour: a phase longer, if another has them."""
    phase = np.full(owners.shape, -1)
    for chosen in product(*(range(each.max() + 1) for each in colours)):
        places = [np.flatnonzero(each == c) for each, c in zip(colours, chosen, strict=True)]
        here = np.ix_(*places)
        around = [
            (at[:, None] + np.arange(-far, far + 1)) % len(each)
            for at, far, each in zip(places, reach, colours, strict=True)
        ]
        # The axes are (place, offset) in turn. A neighbour that comes later still has phase −1.
        near = np.ix_(*(each.ravel() for each in around))
        shape = [side for each in around for side in each.shape]
        offsets = tuple(range(1, len(shape), 2))
        is_anothers = owners[near].reshape(shape) != np.expand_dims(owners[here], offsets)
        phase[here] = (phase[near].reshape(shape) + is_anothers).max(axis=offsets, initial=0)
    return phase


def phases(layout: Layout, reach: Sequence[int]) -> list[Phase]:
    """`reach` is the largest distance along each axis between two links of a loop."""
    colours = [_ring_colours(layout.cell[axis], reach[axis]) for axis in AXES]
    useful = min(layout.team.size, max(len(layout.sites) // (2 * _FEWEST_SITES_PER_THREAD), 1))
    threads = min(layout.ranks.allgather(useful))
    split = _axes_to_split(layout, colours, threads)
    owners = _owners(layout, colours, split, threads)
    phase = _earliest_phases(owners, [colours[a] for a in split], [reach[a] for a in split])

    def on_held_sites(values: NDArray[np.int64]) -> NDArray[np.int64]:
        held = values[np.ix_(*(layout.held[axis] for axis in split))]
        return np.repeat(np.ravel(held), layout.held_count // np.size(held))

    held_phase, held_thread = on_held_sites(phase), on_held_sites(owners % threads)
    coordinates = [layout.owned[axis][layout.sites[:, axis]] for axis in AXES]
    turns = [_turns(colours[a], reach[a])[coordinates[a]] if a else coordinates[a] for a in AXES]
    sites = layout.sites[np.lexsort([*turns, held_thread[layout.sites[:, HELD]]])]
    found = []
    for number in range(phase.max() + 1):
        chosen = sites[held_phase[sites[:, HELD]] == number]
        counts = np.bincount(held_thread[chosen[:, HELD]])
        cuts = [0, *np.cumsum(counts[counts > 0]).tolist()]
        found.append(Phase(chosen, list(pairwise(cuts)) or [(0, 0)], held_phase == number))
    return found
