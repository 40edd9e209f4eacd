"""However ranks and threads share a sweep, it is the sweep that one thread would do."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from tadcli.lattice.layout import LABEL, Layout
from tadcli.runtime.ranks import Ranks
from tadcli.simulation.sweep_phases import phases
from tadcli.theory.twist import Twist


def schedule(size, reach, ranks, threads):
    """[phase, worker, turn] of each site of the cell, indexed (t, z, y, x)."""
    x, y, z, t = Layout(size, Twist(0)).cell
    found = np.full((x * y * z * t, 3), -1)
    for rank in range(ranks):
        comm = SimpleNamespace(size=ranks, rank=rank, allgather=lambda _: [threads])
        layout = Layout(size, Twist(0), reach, Ranks(comm), threads)
        for number, phase in enumerate(phases(layout, reach)):
            for thread, (start, stop) in enumerate(phase.ranges):
                for turn in range(start, stop):
                    assert found[phase.sites[turn, LABEL], 0] == -1
                    found[phase.sites[turn, LABEL]] = number, threads * rank + thread, turn
    assert found.min() == 0
    return found.reshape(t, z, y, x, 3)


@pytest.mark.parametrize("reach", [(1, 1, 1, 1), (2, 2, 2, 2), (2, 2, 2, 1)])
@pytest.mark.parametrize(("ranks", "threads"), [(1, 2), (1, 7), (2, 2), (3, 1), (12, 3), (60, 1)])
@pytest.mark.parametrize("size", [(8, 12, 16, 16), (8, 10, 14, 6)])
def test_neighbours_keep_their_order_and_never_meet(size, ranks, threads, reach):
    alone, shared = schedule(size, reach, 1, 1), schedule(size, reach, ranks, threads)
    ranks_of = shared[..., 1] // threads
    for offset in product(*(range(-far, far + 1) for far in reach[:0:-1])):
        comes_first = alone[..., 2] < np.roll(alone[..., 2], offset, (0, 1, 2))
        phase, worker, turn = (np.roll(shared, offset, (0, 1, 2)) - shared)[comes_first].T
        other_rank = np.roll(ranks_of, offset, (0, 1, 2)) != ranks_of
        assert np.all(phase[other_rank[comes_first]] > 1)
        assert np.all((phase > 0) | ((phase == 0) & (worker == 0) & (turn > 0)))


def test_two_threads_meet_twice_a_sweep_and_share_it_evenly():
    for reach in (1, 2):
        found = phases(Layout((16,) * 4, Twist(0), threads=2), [reach] * 4)
        assert [np.ptp(np.diff(phase.ranges)) for phase in found] == [0, 0]
        assert [len(phase.ranges) for phase in found] == [2, 2]


def test_ranks_keep_their_interior_for_while_links_travel():
    found = schedule((16,) * 4, [1] * 4, 2, 1)
    by_time = found[:8, 0, 0, 0, 0]
    assert (by_time[0], by_time[7]) == (0, 2)
    assert np.bincount(by_time)[1::2].min() >= 2
