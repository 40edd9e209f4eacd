"""Threads that share the range of a kernel's loop.

Waking a sleeping core can take a millisecond, most of all in a virtual machine, and that is as long
as many a kernel. So a thread that waits first polls for a while, without the GIL.
"""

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

# Handing work to a thread takes about as long as this many matrix products.
_PRODUCTS_PER_WAKING = 2000
# About ten milliseconds.
_POLLS = 20_000
# The sender still holds the GIL for some microseconds, and asking for it would put us to sleep.
_POLLS_AFTER = 25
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


def _serve(inbox: _Channel) -> None:
    while order := inbox.receive():
        work, reply = order
        try:
            work()
            reply.send(None)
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

    def worth_waking(self, products: int) -> int:
        """How many threads should share work that costs this many matrix products."""
        return max(min(self.size, products // _PRODUCTS_PER_WAKING), 1)

    def share(self, kernel: Kernel, count: int, products: int, *arguments: Any) -> None:
        """Run `count` independent items, each about as costly as `products` matrix products."""
        workers = self.size > 1 and min(self.worth_waking(count * products), count)
        if workers <= 1:
            kernel(0, 0, count, *arguments)
        else:
            cuts = [count * worker // workers for worker in range(workers + 1)]
            self.run(kernel, list(pairwise(cuts)), *arguments)

    def run(self, kernel: Kernel, ranges: Sequence[tuple[int, int]], *arguments: Any) -> None:
        """Run one range on each worker."""
        if len(ranges) == 1:
            kernel(0, *ranges[0], *arguments)
            return
        while len(self._inboxes) < len(ranges) - 1:
            self._hire()
        replies = [_Channel() for _ in ranges[1:]]
        for worker, reply in enumerate(replies, start=1):
            work = partial(kernel, worker, *ranges[worker], *arguments)
            self._inboxes[worker - 1].send((work, reply))
        try:
            kernel(0, *ranges[0], *arguments)
        finally:
            errors = [reply.receive() for reply in replies]
        for error in filter(None, errors):
            raise error

    def _hire(self) -> None:
        inbox = _Channel()
        thread = Thread(target=_serve, args=(inbox,), name="tadcli", daemon=True)
        thread.start()
        weakref.finalize(self, _dismiss, inbox, thread)
        self._inboxes.append(inbox)
