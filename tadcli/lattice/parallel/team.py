"""Threads that share the range of a kernel's loop.

Waking a sleeping core can take a millisecond, most of all in a virtual machine, and that is as long
as many a kernel. So a thread that waits first polls for a while, without the GIL.

On a busy machine each wait costs a whole time slice instead. So the team times itself, and leaves
all the work to the calling thread for as long as sharing it does not pay.
"""

import time
import weakref
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from queue import SimpleQueue
from threading import Thread, current_thread
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from tadcli.lattice.arguments import (
    require_integer,
)
from tadcli.lattice.lanes import kernel

Kernel = Callable[..., None]
#: Moves messages along, and says whether they have all arrived.
Transfer = Callable[[], bool]

# Handing work to a thread takes about as long as this many matrix products.
_PRODUCTS_PER_WAKING = 2000
# Polls before a waiting thread goes to sleep, which take about ten milliseconds.
_POLLS = 20_000
# Polls after a message has come. Its sender holds the GIL for some microseconds more, and a
# thread that asks for the GIL in that time is put to sleep.
_POLLS_AFTER = 25
# The team keeps a balance of the seconds that sharing has saved over one thread. The balance is
# capped, so that it covers one slow kernel but not a machine that has become busy. Sharing stops
# once it is negative by more than the time that sleeping threads take to wake.
_MOST_SAVINGS, _TOLERATED_LOSS = 0.05, 0.003
# The caller then works alone for this multiple of the loss, up to so many seconds, which bounds
# the share of the time that is lost in trying the threads again.
_REST_PER_LOSS, _LONGEST_REST = 15, 5.0
# MPI moves a long message only while it is called, so work beside one is cut into parts.
_PARTS_DURING_TRANSFER = 16
_yield_core = types.ExternalFunction("sched_yield", types.int32())


@kernel
def _poll(count: NDArray, wanted: int) -> None:
    for _ in range(_POLLS):
        if count[0] >= wanted:
            break
        _yield_core()
    for _ in range(_POLLS_AFTER):
        _yield_core()


class _Channel:
    """A queue from one thread to one other."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[Any] = SimpleQueue()
        self._sent, self._received = np.zeros(1, np.int64), 0

    def send(self, item: Any) -> None:
        self._queue.put(item)
        self._sent[0] += 1

    def receive(self) -> Any:
        self._received += 1
        if self._queue.empty():
            _poll(self._sent, self._received)
        return self._queue.get()


def part_of(
    ranges: Sequence[tuple[int, int]], first: int, end: int, parts: int
) -> list[tuple[int, int]]:
    """The parts from `first` up to `end` of each range, when each is cut into so many."""
    return [(a + (b - a) * first // parts, a + (b - a) * end // parts) for a, b in ranges]


def _seconds_of(kernel: Kernel, *arguments: Any) -> float:
    """Run a kernel, and return the time for which it had a core."""
    start = time.thread_time()
    kernel(*arguments)
    return time.thread_time() - start


class _Savings:
    """The seconds that sharing has saved, which decide whether to go on with it."""

    def __init__(self) -> None:
        self._balance, self._alone_until = 0.0, 0.0

    def allow_sharing(self) -> bool:
        return time.perf_counter() >= self._alone_until

    def add(self, seconds: float) -> None:
        self._balance = min(self._balance + seconds, _MOST_SAVINGS)
        if self._balance < -_TOLERATED_LOSS:
            rest = min(-self._balance * _REST_PER_LOSS, _LONGEST_REST)
            self._balance, self._alone_until = 0.0, time.perf_counter() + rest


def _serve(inbox: _Channel) -> None:
    while order := inbox.receive():
        work, reply = order
        try:
            reply.send(work())
        except Exception as error:
            reply.send(error)
        # Or they would keep the caller's fields alive while this thread waits.
        del order, work


def _dismiss(inbox: _Channel, thread: Thread) -> None:
    inbox.send(None)
    if thread is not current_thread():
        thread.join()


class Team:
    """A kernel's first arguments are (worker, start, stop). No result depends on the split."""

    def __init__(self, size: int = 1) -> None:
        require_integer("threads", size, 1)
        self.size = size
        self._inboxes: list[_Channel] = []
        self._savings = _Savings()

    def worth_waking(self, products: int) -> int:
        """How many threads should share work that costs this many matrix products."""
        return max(min(self.size, products // _PRODUCTS_PER_WAKING), 1)

    def ranges(self, count: int, products: int) -> list[tuple[int, int]]:
        """An even split of `count` items, each about as costly as `products` matrix products."""
        workers = max(min(self.worth_waking(count * products), count), 1)
        return list(pairwise(count * worker // workers for worker in range(workers + 1)))

    def share(self, kernel: Kernel, count: int, products: int, *arguments: Any) -> None:
        """Run `count` independent items, split into their `ranges`."""
        if self.size == 1:
            kernel(0, 0, count, *arguments)
        else:
            self.run(kernel, self.ranges(count, products), *arguments)

    def run(
        self,
        kernel: Kernel,
        ranges: Sequence[tuple[int, int]],
        *arguments: Any,
        during: Transfer | None = None,
    ) -> None:
        """Run ranges that do not depend on each other: one on each worker, if that pays."""
        if during:
            done, parts = 0, _PARTS_DURING_TRANSFER
            while done < parts - 1 and not during():
                self.run(kernel, part_of(ranges, done, done + 1, parts), *arguments)
                done += 1
            ranges = part_of(ranges, done, parts, parts)
        if len(ranges) > 1 and self._savings.allow_sharing():
            self._run_at_once(kernel, ranges, arguments)
        else:
            for start, stop in ranges:
                kernel(0, start, stop, *arguments)

    def _run_at_once(
        self, kernel: Kernel, ranges: Sequence[tuple[int, int]], arguments: Sequence[Any]
    ) -> None:
        while len(self._inboxes) < len(ranges) - 1:
            self._hire()
        began, replies = time.perf_counter(), [_Channel() for _ in ranges[1:]]
        for worker, reply in enumerate(replies, start=1):
            work = partial(_seconds_of, kernel, worker, *ranges[worker], *arguments)
            self._inboxes[worker - 1].send((work, reply))
        try:
            own = _seconds_of(kernel, 0, *ranges[0], *arguments)
        finally:
            outcomes = [reply.receive() for reply in replies]
        for outcome in outcomes:
            if isinstance(outcome, Exception):
                raise outcome
        self._savings.add(own + sum(outcomes) - (time.perf_counter() - began))

    def _hire(self) -> None:
        inbox = _Channel()
        thread = Thread(target=_serve, args=(inbox,), name="tadcli", daemon=True)
        thread.start()
        weakref.finalize(self, _dismiss, inbox, thread)
        self._inboxes.append(inbox)
