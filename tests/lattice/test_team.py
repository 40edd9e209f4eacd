import gc
import threading
import time
import weakref
from types import SimpleNamespace

import numpy as np
import pytest

from tadcli.lattice import team as team_module
from tadcli.lattice.parallel.team import Team

COSTLY = 10**6


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Time that passes only when a test says so, whatever else the machine is doing."""
    clock = SimpleNamespace(wall=0.0, work=0.0)
    fake = SimpleNamespace(perf_counter=lambda: clock.wall, thread_time=lambda: clock.work)
    monkeypatch.setattr(team_module, "time", fake)
    return clock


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


def test_a_team_that_loses_time_works_alone_for_a_while(clock):
    team = Team(2)

    def workers(wait):
        marks = np.zeros(2)

        def kernel(worker, start, stop):
            mark(worker, start, stop, marks)
            clock.wall += wait * worker

        team.share(kernel, 2, COSTLY)
        return marks.tolist()

    assert workers(wait=0.001) == workers(wait=0.01) == [1, 2]
    assert workers(wait=0.01) == [1, 1]
    clock.wall += 0.1
    assert workers(wait=0) == [1, 1]
    clock.wall += 0.1
    assert workers(wait=0) == [1, 2]


@pytest.mark.parametrize("calls_needed", [1, 3, 1000])
def test_work_beside_a_transfer_is_done_once_and_keeps_it_moving(calls_needed):
    marks, done_at_call = np.zeros(100), []

    def transfer():
        done_at_call.append(np.count_nonzero(marks))
        return len(done_at_call) == calls_needed

    Team(2).run(mark, [(0, 63), (63, 100)], marks, during=transfer)
    assert marks.tolist() == [1] * 63 + [2] * 37
    assert len(set(done_at_call)) == min(calls_needed, 15)
