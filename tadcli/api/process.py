"""What a call borrows from the user's process, and gives back: BLAS's threads, and Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

from threadpoolctl import threadpool_limits

from tadcli.errors import Interrupted
from tadcli.runtime.stopping import Stop

_lock, _limit, _calls = threading.Lock(), ExitStack(), 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """tadcli runs its own threads. Of calls that overlap, the last to end restores BLAS's."""
    global _calls
    with _lock:
        if not _calls:
            _limit.enter_context(threadpool_limits(1, "blas"))
        _calls += 1
    try:
        yield
    finally:
        with _lock:
            _calls -= 1
            if not _calls:
                _limit.close()


@contextmanager
def saving_on_interrupt(has_folder: bool) -> Iterator[Stop]:
    """A stop through which Ctrl-C lets work save before `KeyboardInterrupt` is raised.

    A second Ctrl-C does not wait. A handler that the user has installed is left alone.
    """
    stop, asked = Stop(), list[int]()

    def on_interrupt(number: int, frame: FrameType | None) -> None:
        if asked or not stop.has_unsaved_work:
            raise KeyboardInterrupt
        asked.append(number)
        stop.request("Ctrl-C")

    is_main = threading.current_thread() is threading.main_thread()
    if not (
        has_folder and is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    ):
        yield stop
        return
    signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield stop
    except Interrupted as stopped:
        raise KeyboardInterrupt(
            str(stopped).replace("run the same command", "call it again")
        ) from None
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if asked:
        raise KeyboardInterrupt
