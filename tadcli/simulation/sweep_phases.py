"""A sweep shared among ranks and threads, with the same bits as on one thread.

Two sites that share no loop commute, so many schedules give the sweep that `ordering` defines. Each
thread takes its part in nearly the order of memory, and leaves to a later *phase* only the sites
that must wait for another thread or rank.
"""

import math
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.layout import HELD, Layout
from tadcli.simulation.ordering import ring_colours, turns_along
from tadcli.theory.paths import AXES, TIME

_COLOURED_AXES = (TIME, 2, 1)
# Handing work to a thread takes about as long as updating this many sites.
_FEWEST_SITES_PER_THREAD = 32


class Phase(NamedTuple):
    """Rows of `Layout.sites` in order, a range of them for each thread, and the held sites that
    any rank changes."""

    sites: NDArray[np.int64]
    ranges: list[tuple[int, int]]
    changed: NDArray[np.bool_]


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
    colours = [ring_colours(layout.cell[axis], reach[axis]) for axis in AXES]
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
    turns = [
        turns_along(colours[a], reach[a])[coordinates[a]] if a else coordinates[a] for a in AXES
    ]
    sites = layout.sites[np.lexsort([*turns, held_thread[layout.sites[:, HELD]]])]
    found = []
    for number in range(phase.max() + 1):
        chosen = sites[held_phase[sites[:, HELD]] == number]
        counts = np.bincount(held_thread[chosen[:, HELD]])
        cuts = [0, *np.cumsum(counts[counts > 0]).tolist()]
        found.append(Phase(chosen, list(pairwise(cuts)) or [(0, 0)], held_phase == number))
    return found
