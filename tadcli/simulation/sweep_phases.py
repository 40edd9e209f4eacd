"""A sweep shared among ranks and threads, with the same bits as on one thread.

Two sites that share no loop commute, so many schedules give the sweep that `ordering` defines. Each
thread takes its part in nearly the order of memory, and leaves to a later *phase* only the sites
that must wait for another thread or rank. The links that a phase changes have all of the next phase
in which to reach the other ranks. A *block* is the sites that agree along the axes that are split.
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
# The phase of a block that is still to be placed, and so delays no other.
_NOT_YET = -2


class Phase(NamedTuple):
    """Rows of `Layout.sites` in order, a range of them for each thread, and the held sites that
    any rank changes."""

    sites: NDArray[np.int64]
    ranges: list[tuple[int, int]]
    changed: NDArray[np.bool_]


class Blocks(NamedTuple):
    """Flat indices: of some blocks, and [shift, block] of all that are within reach of each."""

    here: NDArray[np.int64]
    near: NDArray[np.int64]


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


def _by_colour(colours: Sequence[NDArray], reach: Sequence[int]) -> list[Blocks]:
    """The blocks that have the same colours, in the order of a sweep."""
    shape, found = [len(each) for each in colours], []
    shifts = np.array(list(product(*(range(-far, far + 1) for far in reach))))
    for chosen in product(*(range(each.max() + 1) for each in colours)):
        places = [np.flatnonzero(each == c) for each, c in zip(colours, chosen, strict=True)]
        near = np.array(list(product(*places)))[:, None] + shifts
        neighbours = np.ravel_multi_index(tuple(near.T), shape, mode="wrap")
        found.append(Blocks(neighbours[len(shifts) // 2], neighbours))
    return found


def _earliest_phases(
    owners: NDArray, threads: int, sweep: Sequence[Blocks], not_before: NDArray
) -> NDArray[np.int64]:
    """A block follows its neighbours of lower colour.

    If another thread has one, it waits a phase. If another rank has, it waits a second, in which
    the links travel.
    """
    phase, ranks = np.full(len(owners), _NOT_YET), owners // threads
    for here, near in sweep:
        delay = 1 * (owners[near] != owners[here]) + (ranks[near] != ranks[here])
        phase[here] = np.maximum(not_before[here], (phase[near] + delay).max(axis=0))
    return phase


def _urgent(ranks: NDArray, sweep: Sequence[Blocks]) -> NDArray[np.bool_]:
    """The blocks that another rank reads, and those that must come before them."""
    urgent = np.zeros(len(ranks), bool)
    for here, near in reversed(sweep):
        urgent[here] = (urgent[near] | (ranks[near] != ranks[here])).any(axis=0)
    return urgent


def _overlapped_phases(
    grid: NDArray, threads: int, colours: Sequence[NDArray], reach: Sequence[int]
) -> NDArray[np.int64]:
    """For a grid of owners. Blocks that are not urgent fill the phases in which links travel."""
    if not grid.any():
        return np.zeros_like(grid)
    owners, sweep, not_before = grid.ravel(), _by_colour(colours, reach), np.zeros(grid.size, int)
    urgent = _urgent(owners // threads, sweep)
    if urgent.any():
        travelling = np.unique(_earliest_phases(owners, threads, sweep, not_before)[urgent]) + 1
        turns = [turns_along(each, far) for each, far in zip(colours, reach, strict=True)]
        order = np.lexsort([np.ravel_multi_index(np.ix_(*turns), grid.shape).ravel(), owners])
        spare = order[~urgent[order]]
        _, first, count = np.unique(owners[spare], return_index=True, return_counts=True)
        place = np.arange(len(spare)) - np.repeat(first, count)
        not_before[spare] = travelling[place * len(travelling) // np.repeat(count, count)]
    return _earliest_phases(owners, threads, sweep, not_before).reshape(grid.shape)


def phases(layout: Layout, reach: Sequence[int]) -> list[Phase]:
    """`reach` is the largest distance along each axis between two links of a loop."""
    colours = [ring_colours(layout.cell[axis], reach[axis]) for axis in AXES]
    useful = min(layout.team.size, max(len(layout.sites) // (2 * _FEWEST_SITES_PER_THREAD), 1))
    threads = min(layout.ranks.allgather(useful))
    split = _axes_to_split(layout, colours, threads)
    owners = _owners(layout, colours, split, threads)
    phase = _overlapped_phases(
        owners, threads, [colours[a] for a in split], [reach[a] for a in split]
    )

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
