"""Ending a process that is told to stop while it is busy in code that cannot ask whether to.

Python runs a signal handler only between the main thread's instructions, so one long array
operation or a compilation would outlast a batch system's patience. Files are replaced whole or not
at all, so ending the process damages nothing.
"""

import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable

from tadcli.errors import Interrupted
from tadcli.runtime.stopping import SIGNALS, Stop

GRACE_SECONDS = 3.0
_POLL_SECONDS = 0.25


def is_compiling() -> bool:
    """Whether another thread is in the compiler."""
    # Importing numba to ask would take a second.
    module = sys.modules.get("numba.core.compiler_lock")
    lock = getattr(getattr(module, "global_compiler_lock", None), "_lock", None)
    if lock is None:
        return False
    if is_free := lock.acquire(blocking=False):
        lock.release()
    return not is_free


def _watch(signals: int, report: Callable[[Interrupted], None], dismissed: threading.Event) -> None:
    last_excused = time.monotonic()
    while not dismissed.is_set():
        has_news, _, _ = select.select([signals], [], [], _POLL_SECONDS)
        stop = Stop.listening or Stop()
        for number in os.read(signals, 64) if has_news else ():
            if number in SIGNALS:
                stop.request(signal.Signals(number).name)
        # Unsaved work is waited for, unless it is itself waiting for the compiler.
        if not stop.due() or (stop.has_unsaved_work and not is_compiling()):
            last_excused = time.monotonic()
        elif time.monotonic() > last_excused + GRACE_SECONDS and not dismissed.is_set():
            report(stop.interruption())
            os._exit(Interrupted.exit_code)


def watch(report: Callable[[Interrupted], None]) -> Callable[[], None]:
    """Start watching, from the main thread. Return the function that ends the watch."""
    signals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
    dismissed = threading.Event()
    threading.Thread(target=_watch, args=(signals, report, dismissed), daemon=True).start()
    return dismissed.set
