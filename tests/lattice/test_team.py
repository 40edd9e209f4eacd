import gc
import threading
import time
import weakref

import numpy as np
import pytest

from tadcli.lattice.team import Team

COSTLY = 10**6


def mark(worker, start, stop, marks):
    marks[start:stop] += worker + 1


@pytest.mark.parametrize("pause", [0.0, 0.2], ids=["polling", "asleep"])
def test_every_item_is_done_once_by_its_worker(pause):
    team, marks = Team(3), np.zeros(6)
    for _ in range(2):
        team.share(mark, 6, COSTLY, marks)
        time.sleep(pause)
    assert marks.tolist() == [2, 2, 4, 4, 6, 6]


def test_a_workers_failure_reaches_the_caller_and_the_team_goes_on():
    team, marks = Team(2), np.zeros(2)
    with pytest.raises(ZeroDivisionError):
        team.share(lambda worker, start, stop: 1 / (1 - worker), 2, COSTLY)
    team.share(mark, 2, COSTLY, marks)
    assert marks.tolist() == [1, 2]


def test_threads_keep_no_arrays_and_end_with_their_team():
    before, team, marks = set(threading.enumerate()), Team(3), np.zeros(3)
    team.share(mark, 3, COSTLY, marks)
    team.share(mark, 3, COSTLY, np.zeros(3))
    hired, array = set(threading.enumerate()) - before, weakref.ref(marks)
    del marks
    assert array() is None
    del team
    gc.collect()
    assert [thread.is_alive() for thread in hired] == [False, False]
